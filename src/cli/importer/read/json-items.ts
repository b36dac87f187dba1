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
const LAST_KEY = /"(\w+)"\s*:\s*.$/

export type Item = { line: number; value: unknown }
type Part = { line: number; text: string }

/**
 * Cuts a document at its brackets, and hands each item of a list to JSON.parse: streaming parsers take four times as
 * long. `list` matches the path to that list, such as `{users[`. The rest of the document goes to `beside`.
 */
export function* itemsAt(list: RegExp, text: Iterable<string>, beside = {}): Generator<Item> {
  const paths = ['']
  const item: Part = { line: 0, text: '' }
  const around = { ...item }
  let [line, recent] = [0, '']
  for (const token of tokens(text)) {
    if (token === '}' || token === ']') paths.pop()
    const path = paths.at(-1)
    if (path === undefined || paths.length > MAX_DEPTH) throw new FileError(`line ${line} is not valid JSON`)
    const within = list.exec(path)?.[0]
    const part = within === undefined ? around : item
    if (part.text === '') part.line = line
    part.text += /^\n[ \t]*[#/`>]/.test(token) ? '\n' : token
    line += linesIn(token)
    if (token.length > MAX_ROW_LENGTH || part.text.length > MAX_LENGTH) {
      throw new FileError(`the value at line ${part.line} is too long`)
    }

    recent = part === around ? (recent + token).slice(-200) : ''
    if (token === '{' || token === '[') paths.push(path + (LAST_KEY.exec(recent)?.[1] ?? '') + token)
    else if (path === within) yield* take(item)
    else if (path === '') for (const { value } of take(around)) Object.assign(beside, value)
  }
  if (paths.length > 1) throw new FileError(`its JSON breaks off at line ${line}, so the file is incomplete`)
}

/** The last token of a piece may go on in the next, so it waits for that, unless it is too long already. */
function* tokens(text: Iterable<string>): Generator<string> {
  let last = '\n'
  for (const piece of text) {
    const all = (last + piece).match(TOKENS) ?? []
    last = all.pop() ?? ''
    yield* last.length > MAX_ROW_LENGTH ? [...all, last] : all
  }
  yield last
}

/** Empties a part, and gives its values. */
function take(part: Part): Item[] {
  const text = part.text.replace(/^[\s,]+/, '')
  const line = part.line + linesIn(part.text) - linesIn(text)
  part.text = ''
  const values = text === '' ? [] : parse(`[${text}]`)
  if (Array.isArray(values)) return values.map((value) => ({ line, value }))
  throw new FileError(`line ${line} ${linesIn(text) > 0 ? 'begins a value that ' : ''}is not valid JSON`)
}

/** Allows a comma after the last item. A number that a double would round, such as an id, becomes its digits. */
export function parse(text: string): unknown {
  const mend = (found: string) => (found[0] === '"' || String(Number(found)) === found ? found : `"${found}"`)
  if (!/,\s*[}\]]|\d{16}/.test(text)) return readJson(text)
  return readJson(text.replace(AWKWARD, (found) => (found === ',' ? '' : mend(found))))
}

const linesIn = (text: string): number => text.match(/\n/g)?.length ?? 0
