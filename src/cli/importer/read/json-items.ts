import { readJson } from '../../../worker/platform/json.ts'
import { FileError } from '../problems.ts'
import { MAX_ROW_LENGTH } from './text.ts'

const MAX_DEPTH = 64
/** What stands around the accounts, such as a Keycloak realm's roles, may be far longer than one of them. */
const MAX_LENGTH = 16 * MAX_ROW_LENGTH
/** A line that is a remark, a bracket, or the text between those, with its strings whole. */
const TOKENS = /\n[ \t]*[#/`>].*|[{}[\]]|(?:[^"{}[\]\n]+|\n(?![ \t]*[#/`>])|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?){1,999}/g
/** A comma after the last item, or a number of many digits. Strings match too, so that their text is passed over. */
const AWKWARD = /"[^"\\]*(?:\\.[^"\\]*)*"|,(?=\s*[}\]])|(?<![\d.])-?\d{16,}(?![\d.e])/gi

export const MAY_BE_AWKWARD = /,\s*[}\]]|\d{16}/

export type Item = { line: number; value: unknown }

/**
 * Cuts a document at its brackets, and hands each item of a list to JSON.parse: streaming parsers take four times as
 * long. `list` matches the path to that list, such as `{users[`. The rest of the document goes to `beside`.
 */
export function* itemsAt(list: RegExp, text: Iterable<string>, beside = {}): Generator<Item> {
  const paths = ['']
  const [item, around] = [
    { line: 0, text: '' },
    { line: 0, text: '' },
  ]
  let line = 0
  for (const token of tokens(text)) {
    if (token === '}' || token === ']') paths.pop()
    const path = paths.at(-1)
    if (path === undefined || paths.length > MAX_DEPTH) throw new FileError(`line ${line} is not valid JSON`)
    const within = list.exec(path)?.[0]
    const part = within === undefined ? around : item
    if (part.text === '') part.line = line
    part.text += /^\n[ \t]*[#/`>]/.test(token) ? '\n' : token
    line += linesIn(token)
    if (part.text.length > MAX_LENGTH) throw new FileError(`the value at line ${part.line} is too long`)

    if (token === '{' || token === '[') paths.push(path + (part === around ? lastKey(part.text) : '') + token)
    else if (path === within) yield* take(item)
    else if (path === '') for (const { value } of take(around)) Object.assign(beside, value)
  }
  if (paths.length > 1) throw new FileError(`its JSON breaks off at line ${line}, so the file is incomplete`)
}

/** The last token of a piece may go on in the next, so it waits for that. */
function* tokens(text: Iterable<string>): Generator<string> {
  let last = '\n'
  for (const piece of text) {
    const all = (last + piece).match(TOKENS) ?? []
    last = all.pop() ?? ''
    yield* last.length > MAX_LENGTH ? [...all, last] : all
  }
  yield last
}

/** Empties a part, and gives its values. A number that a double would round, such as an id, keeps its digits. */
function take(part: { line: number; text: string }): Item[] {
  const text = part.text.replace(/^[\s,]+/, '')
  const line = part.line + linesIn(part.text.slice(0, part.text.length - text.length))
  part.text = ''
  if (text === '') return []
  const list = `[${text}]`
  const exact = (found: string) => (found[0] === '"' || String(Number(found)) === found ? found : `"${found}"`)
  const values = readJson(
    MAY_BE_AWKWARD.test(list) ? list.replace(AWKWARD, (found) => (found === ',' ? '' : exact(found))) : list,
  )
  if (Array.isArray(values)) return values.map((value) => ({ line, value }))
  throw new FileError(`line ${line} ${linesIn(text) > 0 ? 'begins a value that ' : ''}is not valid JSON`)
}

const linesIn = (text: string): number => text.match(/\n/g)?.length ?? 0
const lastKey = (text: string): string => /"(\w+)"\s*:\s*.$/.exec(text.slice(-200))?.[1] ?? ''
