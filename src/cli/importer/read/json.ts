import { type ParsedTokenInfo, Tokenizer, TokenParser, TokenType } from '@streamparser/json'
import { Cells, type Row } from '../cells.ts'
import type { KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { isObject } from '../values.ts'
import { isContent, MAX_ROW_LENGTH, split } from './text.ts'

const MAX_DEPTH = 64
const WRAPPED = '$.users.* $.Users.* $.items.* $.data.*'

/** How a file begins, and the paths at which it then keeps its accounts. The first that fits counts. */
const LAYOUTS: [RegExp, string][] = [
  [/^\[\s*\{\s*"type":\s*"header"/, '$.*.data.*'], // phpMyAdmin
  [/^\[(?=.*"realm"\s*:)(?=.*"(users|sslRequired)"\s*:)/s, '$.*.users.*'], // Keycloak's realms
  [/^\[\s*([[\]{"\n]|null|$)/, '$.*'],
  [/^\{[^\n]*(?<!\[)\n\{/, 'lines'],
  [/^\{.*"(realm|keycloakVersion)"\s*:/s, `${WRAPPED} $.roles $.groups`],
  [/^\{.*"([uU]sers|items|data)"\s*:\s*\[/s, WRAPPED],
  [/^\{\s*"(\w*users?|select\b.*?)"\s*:\s*\[/i, '$.*.*'], // DBeaver names the list after its table or its query.
  [/^\{/, '$'],
]

type Found = { line: number; value: unknown }

/** Reads a file that begins with `head` as JSON, if it is. */
export function readJsonFile(head: string, text: () => Iterable<string>, keyOf: KeyOf) {
  const content = head.split('\n').flatMap((line) => (isContent(line) ? line.trim() : []))
  const [, paths] = LAYOUTS.find(([start]) => start.test(content.join('\n'))) ?? []
  if (!paths) return undefined
  /** What a Keycloak realm has beside its accounts, once they have been read through. */
  const beside: Record<string, unknown> = {}

  /** In JSON Lines a syntax error costs its line. Elsewhere nothing after it can be trusted. */
  const rows = function* (): Generator<Row> {
    let isEmpty = true
    for (const { line, value } of paths === 'lines' ? lineValues(text()) : documentValues(text(), paths, beside)) {
      if (isObject(value)) yield new Cells(line, Object.entries(value), keyOf)
      else yield { line, cause: value === undefined ? 'it is not valid JSON' : 'it is not a JSON object' }
      isEmpty = false
    }
    if (isEmpty && paths.startsWith(WRAPPED))
      throw new FileError('it has no accounts in a list called users, items or data')
  }
  return { format: paths === 'lines' ? 'JSON Lines' : 'JSON', rows, beside }
}

function lineValues(text: Iterable<string>): Iterable<Found> {
  const toValue = (content: string) => parseLine(content.trim().replace(/,$/, ''))
  return split(text).flatMap((content, i) => (isContent(content) ? [{ line: i + 1, value: toValue(content) }] : []))
}

/** JSON.parse is much the faster, but it rounds long numbers, refuses a last comma, and nests without limit. */
function parseLine(text: string): unknown {
  try {
    if (text.length < 2000 && !/[:,[]\s*-?\d{16}|,\s*[}\]]/.test(text)) return JSON.parse(text)
    const [only, another] = documentValues([text], '$')
    return another ? undefined : only?.value
  } catch {
    return undefined
  }
}

/** Keeps the digits of a number that a double would round, such as an id of 21 digits. */
class ExactTokenizer extends Tokenizer {
  protected override parseNumber(digits: string): number {
    const number = Number(digits)
    const isRounded = Math.abs(number) > Number.MAX_SAFE_INTEGER && String(number) !== digits
    return isRounded ? (digits as unknown as number) : number
  }
}

function* documentValues(text: Iterable<string>, layout: string, beside = {}): Generator<Found> {
  const paths = layout.split(' ')
  const rowDepth = paths[0]?.match(/\./g)?.length ?? 0
  const tokenizer = new ExactTokenizer()
  const parser = new TokenParser({ paths, keepStack: false, separator: '' })
  const found: Found[] = []
  const at = { line: 1, depth: 0, rowLine: 1, rowLength: 0 }
  let comma: ParsedTokenInfo | undefined

  tokenizer.onEnd = () => parser.isEnded || parser.end()
  parser.onValue = ({ value, key = '', stack }) =>
    void (stack.length < rowDepth ? Object.assign(beside, { [key]: value }) : found.push({ line: at.rowLine, value }))
  tokenizer.onToken = (info) => {
    const closes = info.token === TokenType.RIGHT_BRACE || info.token === TokenType.RIGHT_BRACKET
    // A comma is held back for one token, so that one left after the last item can be dropped.
    if (comma && !closes) parser.write(comma)
    comma = info.token === TokenType.COMMA ? info : undefined
    if (at.depth <= rowDepth) Object.assign(at, { rowLine: at.line, rowLength: 0 })
    if (info.token === TokenType.LEFT_BRACE || info.token === TokenType.LEFT_BRACKET) at.depth++
    if (closes) at.depth--
    if (at.depth > MAX_DEPTH) throw new RangeError('nested too deep')
    if (!comma) parser.write(info)
  }

  for (const { line, part } of linePieces(text)) {
    at.line = line
    at.rowLength += part.length
    attempt(() => tokenizer.write(part), `line ${line} is not valid JSON`)
    // A wrapper's other members, such as a Keycloak realm's roles, may be far longer than an account.
    if (at.rowLength > 16 * MAX_ROW_LENGTH) throw new FileError(`the value at line ${at.rowLine} is too long`)
    yield* found.splice(0)
  }
  attempt(() => tokenizer.end(), `its JSON breaks off at line ${at.line}, so the file is incomplete`)
  yield* found
}

/** Text by line, less remarks, without holding a whole line: minified JSON has only one. */
function* linePieces(text: Iterable<string>): Generator<{ line: number; part: string }> {
  let line = 1
  let start = ''
  for (const piece of text) {
    for (const part of piece.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      start = (start + part).trimStart().slice(0, 3)
      if (!/^[#/`>]/.test(start)) yield { line, part }
      if (!part.endsWith('\n')) continue
      line++
      start = ''
    }
  }
}

/** The parser's own message is dropped, because it quotes the file. */
function attempt(step: () => void, failure: string): void {
  try {
    step()
  } catch {
    throw new FileError(failure)
  }
}
