import { readFileSync } from 'node:fs'
import { type Command, InvalidArgumentError, Option } from 'commander'
import { fieldsOf, type RowField, readEntry } from '../../worker/core/settings/fields.ts'
import type { RowKind } from '../../worker/core/settings/kind.ts'
import { withoutBom } from '../../worker/platform/json.ts'
import { json } from './options.ts'
import { listed, readNumber, yesOrNo } from './typed.ts'

/** `client_id` is `--client-id`, and `emailDomains` is `--email-domains`. */
const flagOf = (name: string): string => name.replace(/_|(?=[A-Z])/g, '-').toLowerCase()

function entry(text: string, earlier: object = {}): object {
  const pair = readEntry(text)
  if (!pair) throw new InvalidArgumentError('Write it as key=text.')
  return { ...earlier, [pair[0]]: pair[1] }
}

function fromFile(file: string): string {
  try {
    return withoutBom(readFileSync(file === '-' ? 0 : file, 'utf8')).trim()
  } catch (error) {
    throw new InvalidArgumentError(`It cannot be read (${(error as NodeJS.ErrnoException).code}).`)
  }
}

function optionsOf({ name, shape, description, choices, isSecret, fallback }: RowField): Option[] {
  const flag = flagOf(name)
  const notes = [
    shape === 'list' && 'with commas, or repeated',
    shape === 'map' && 'repeatable',
    fallback !== undefined && `default: ${JSON.stringify(fallback)}`,
  ].filter(Boolean)
  const help = description.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase())
  const taking = (value: string): Option =>
    new Option(`--${flag} ${value}`, notes.length > 0 ? `${help} (${notes.join('; ')})` : help)
  if (shape === 'flag')
    return [taking('[yes|no]').argParser((text) => yesOrNo(text)), new Option(`--no-${flag}`, `set ${name} to false`)]
  if (shape === 'choice') return [taking('<choice>').choices(choices)]
  if (shape === 'list') return [taking('<item>').argParser(listed)]
  if (shape === 'map') return [taking('<key=text>').argParser(entry)]
  if (shape === 'number') return [taking('<number>').argParser((text) => readNumber(text, name))]
  if (shape === 'json') return [taking('<json>').argParser(json)]
  if (shape === 'text' && !isSecret) return [taking('<text>')]
  // A file keeps a secret out of the shell's history, and has room for a key of several lines.
  const text = taking('<text>')
  const file = new Option(`--${flag}-file <file>`, 'the same from a file, or - for standard input')
  return [text, file.argParser(fromFile).conflicts(text.attributeName())]
}

/** Adds a flag for each of a kind's fields. The result gives the fields that a command line has set. */
export function addRowFlags(command: Command, kind: RowKind): () => Record<string, unknown> {
  const options = fieldsOf(kind).flatMap((field) => optionsOf(field).map((option) => ({ field, option })))
  for (const { option } of options) command.addOption(option)
  return () => {
    const values = options.map(({ field, option }) => [field.name, command.getOptionValue(option.attributeName())])
    return Object.fromEntries(values.filter(([, value]) => value !== undefined))
  }
}
