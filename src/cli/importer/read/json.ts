import { type ParsedTokenInfo, Tokenizer, TokenParser, TokenType } from '@streamparser/json'
import { Cells, type Row } from '../cells.ts'
import type { KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { isObject } from '../values.ts'
import { isRemark, lines, MAX_ROW_LENGTH } from './lines.ts'

const MAX_DEPTH = 64

/** Where a document keeps its accounts, and how deep that is. */
const LAYOUTS = {
  array: { paths: ['$.*'], depth: 1 },
  wrapped: { paths: ['$.users.*', '$.Users.*', '$.items.*', '$.data.*'], depth: 2 },
  dbeaver: { paths: ['$.*.*'], depth: 2 },
  phpMyAdmin: { paths: ['$.*.data.*'], depth: 3 },
  realms: { paths: ['$.*.users.*'], depth: 3 },
  objects: { paths: ['$'], depth: 0 },
}

export type JsonLayout = keyof typeof LAYOUTS | 'lines'

/** How a file that begins with `head` lays out its JSON, if it is JSON. */
export function findJsonLayout(head: string): JsonLayout | undefined {
  const content = head.split('\n').filter((line) => line.trim() !== '' && !isRemark(line))
  const [first = '', second = ''] = content.slice(0, 2).map((line) => line.trim())
  if (/^\[\s*\{\s*"type":\s*"header"/.test(first + second)) return 'phpMyAdmin'
  if (first.startsWith('[') && /"realm"\s*:/.test(head) && /"(users|sslRequired)"\s*:/.test(head)) return 'realms'
  if (/^\[\s*([[\]{"]|null|$)/.test(first)) return 'array'
  if (!first.startsWith('{')) return undefined
  if (second.startsWith('{') && !first.endsWith('[')) return 'lines'
  if (/"([uU]sers|items|data)"\s*:\s*\[|"(realm|keycloakVersion)"\s*:/.test(head)) return 'wrapped'
  // DBeaver names the list after its table or its query.
  return /^\{\s*"(\w*users?|select\b.*?)"\s*:\s*\[/i.test(first + second) ? 'dbeaver' : 'objects'
}

/** The accounts of a JSON file. In JSON Lines a syntax error costs its line; elsewhere nothing after it can be trusted. */
export function* jsonRows(text: Iterable<string>, layout: JsonLayout, keyOf: KeyOf): Generator<Row> {
  let isEmpty = true
  for (const { line, value } of layout === 'lines' ? lineValues(text) : documentValues(text, layout)) {
    if (isObject(value)) yield { line, cells: new Cells(Object.entries(value), keyOf) }
    else yield { line, cause: value === undefined ? 'it is not valid JSON' : 'it is not a JSON object' }
    isEmpty = false
  }
  if (isEmpty && layout === 'wrapped') throw new FileError('it has no accounts in a list called users, items or data')
}

type Found = { line: number; value: unknown }

function* lineValues(text: Iterable<string>): Generator<Found> {
  let line = 0
  for (const content of lines(text)) {
    line++
    if (content.trim() !== '' && !isRemark(content)) yield { line, value: parseLine(content.trim().replace(/,$/, '')) }
  }
}

/** JSON.parse is much the faster, but it rounds long numbers, refuses a last comma, and nests without limit. */
function parseLine(text: string): unknown {
  try {
    if (text.length < 2000 && !/[:,[]\s*-?\d{16}|,\s*[}\]]/.test(text)) return JSON.parse(text)
    const [only, another] = documentValues([text], 'objects')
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

function* documentValues(text: Iterable<string>, layout: keyof typeof LAYOUTS): Generator<Found> {
  const { paths, depth: rowDepth } = LAYOUTS[layout]
  const tokenizer = new ExactTokenizer()
  const parser = new TokenParser({ paths, keepStack: false, separator: '' })
  const found: Found[] = []
  const at = { line: 1, depth: 0, rowLine: 1, rowLength: 0 }
  let comma: ParsedTokenInfo | undefined

  tokenizer.onEnd = () => parser.isEnded || parser.end()
  parser.onValue = ({ value }) => void found.push({ line: at.rowLine, value })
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
