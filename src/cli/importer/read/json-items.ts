import { readJson } from '../../../worker/platform/json.ts'
import { FileError } from '../problems.ts'
import { MAX_ROW_LENGTH } from './text.ts'

const MAX_DEPTH = 64
/** A line that may be a remark, a bracket, or some of the text between those, with its strings whole. */
const TOKENS = /\n[ \t]*[#/`>][^\n]*|[{}[\]]|(?:[^"{}[\]\n]+|\n(?![ \t]*[#/`>])|"[^"\\\n]*(?:\\.?[^"\\\n]*)*"?){1,50}/g
const REMARK = /^\n[ \t]*(#|\/\/|```|> |\/\*[^{]*\*\/\s*$)/
const LAST_KEY = /"(\w+)":.$/
const PHPMYADMIN_TABLE = /"type":"table","name":"([^"]*)"[^{]*$/
const MAY_BE_AWKWARD = /,\s*[}\]]|[:,[]\s*-?(\d{16}|[\d.]+e)/i
/** A comma after the last item, or a number. Strings match too, so that their text is passed over. */
const AWKWARD = /"[^"\\]*(?:\\.[^"\\]*)*"|,(?=\s*[}\]])|-?\d[\d.e+-]*/gi

/** `place` marks a value that is no item: the one `around` a list, without its items, or one `outside` any list. */
export type Item = { line: number; value: unknown; place?: 'around' | 'outside'; table?: string }
type Part = Omit<Item, 'value'> & { text: string; most: number }

/**
 * Cuts a document at its brackets, and hands each item of a list to JSON.parse: streaming parsers take four times as
 * long. `list` matches the path to that list, such as `{users[`.
 */
export function* itemsAt(list: RegExp, text: Iterable<string>): Generator<Item> {
  const paths = ['']
  const item: Part = { line: 0, text: '', most: 16 * MAX_ROW_LENGTH }
  // This may be all of a Keycloak realm's clients, roles and groups.
  const rest: Part = { line: 0, text: '', most: 256 * MAX_ROW_LENGTH }
  let [line, recent] = [0, '']
  for (const token of tokens(text)) {
    if (token === '}' || token === ']') paths.pop()
    const path = paths.at(-1)
    if (path === undefined || paths.length > MAX_DEPTH) throw new FileError(`line ${line} is not valid JSON`)
    const within = list.exec(path)?.[0]
    const part = within === undefined ? rest : item
    if (part.text === '') Object.assign(part, { line, place: part === rest ? 'outside' : undefined })
    part.text += REMARK.test(token) ? '\n' : token
    line += linesIn(token)
    if (token.length > MAX_ROW_LENGTH || part.text.length > part.most) {
      throw new FileError(`the value at line ${part.line} is too long`)
    }

    recent = part === rest ? (recent + token.replace(/\s+/g, '')).slice(-200) : ''
    if (token === '{' || token === '[') paths.push(path + (LAST_KEY.exec(recent)?.[1] ?? '') + token)
    else if (path === (within ?? '')) yield* take(part)
    if (part !== rest || !list.test(paths.at(-1) ?? '')) continue
    rest.place = 'around'
    item.table = (PHPMYADMIN_TABLE.exec(recent) ?? LAST_KEY.exec(recent))?.[1]
  }
  if (paths.length > 1) throw new FileError(`its JSON breaks off at line ${line}, so the file is incomplete`)
}

/** The last two tokens of a piece may be cut otherwise once the next is there. They wait for it, unless too long. */
function* tokens(text: Iterable<string>): Generator<string> {
  let last = '\n'
  for (const piece of text) {
    const all = (last + piece).match(TOKENS) ?? []
    last = all.splice(-2).join('')
    yield* last.length > MAX_ROW_LENGTH ? [...all, last] : all
  }
  yield* last.match(TOKENS) ?? []
}

/** Empties a part, and gives its values. */
function take(part: Part): Item[] {
  const text = part.text.replace(/^[\s,]+/, '')
  const line = part.line + linesIn(part.text.slice(0, part.text.length - text.length))
  part.text = ''
  const values = text === '' ? [] : parse(`[${text}]`)
  if (Array.isArray(values)) return values.map((value) => ({ line, value, place: part.place, table: part.table }))
  throw new FileError(`line ${line} ${linesIn(text) > 0 ? 'begins a value that ' : ''}is not valid JSON`)
}

/** Allows a comma after the last item. A number that a double would round, such as an id, becomes its text. */
export function parse(text: string): unknown {
  const isRounded = (found: string) => Math.abs(+found) > Number.MAX_SAFE_INTEGER && String(+found) !== found
  const mend = (found: string) => (found === ',' ? '' : isRounded(found) ? `"${found}"` : found)
  return readJson(MAY_BE_AWKWARD.test(text) ? text.replace(AWKWARD, mend) : text)
}

const linesIn = (text: string): number => text.match(/\n/g)?.length ?? 0
