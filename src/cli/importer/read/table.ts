import { restoreCell } from '../../export/cell.ts'
import { Cells, type Row } from '../cells.ts'
import { COLUMNS, isKnownColumn, type KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { csvRecords, type Dialect, parseLine } from './csv.ts'
import { isRemark, lines } from './lines.ts'

const DELIMITERS = [',', ';', '\t', '|']
const HEADER_SEARCH_LINES = 50
const BCRYPT = /\$2[aby]\$\d\d\$[\w./]{53}/
// biome-ignore lint/suspicious/noControlCharactersInRegex: old Windows tools end a file with Ctrl-Z.
const RULE = /^[\s+:=\x1a-]*$/
const COUNT = /^\(?\d+ rows?\b/
const IDENTIFYING: string[] = [...COLUMNS.userName, ...COLUMNS.name, ...COLUMNS.email, ...COLUMNS.phone, ...COLUMNS.id]
/** Columns in which `null` and `1.0` are what somebody chose, and not a database's or a spreadsheet's doing. */
const CHOSEN_TEXT: string[] = [...COLUMNS.userName, ...COLUMNS.name, ...COLUMNS.password]

export interface Header extends Dialect {
  line: number
  keys: string[]
}

/** Finds the header and the delimiter together: the pair that gives the most known column names. */
export function findHeader(head: string, keyOf: KeyOf): Header {
  let best: { header: Header; known: number } | undefined
  for (const [index, text] of head.split('\n', HEADER_SEARCH_LINES).entries()) {
    // An account is never the header, nor a title above a later one, whatever words its cells hold.
    if (BCRYPT.test(text)) break
    for (const delimiter of DELIMITERS) {
      const dialect = { delimiter, trim: text.includes(`${delimiter} `) }
      const keys = parseLine(text, dialect)?.map(keyOf) ?? []
      const known = new Set(keys.filter(isKnownColumn)).size
      if (known <= (best?.known ?? 0) || !keys.some((key) => IDENTIFYING.includes(key))) continue
      best = { header: { ...dialect, line: index + 1, keys }, known }
    }
  }
  if (best) return best.header
  throw new FileError(
    'it has no header with a column such as name, username or email; add one, or name yours with --map "Login ID=name"',
  )
}

/** The rows below the header. */
export function* tableRows(text: Iterable<string>, header: Header, keyOf: KeyOf): Generator<Row> {
  const { keys } = header
  for (const record of csvRecords(blankUpTo(header.line, lines(text)), header)) {
    if ('cause' in record) {
      yield record
      continue
    }
    const { line, values } = record
    // Exports that were joined end to end repeat their header.
    const isHeader = keys.length > 1 && keys.every((key, column) => keyOf(values[column] ?? '') === key)
    if (isFiller(values) || isHeader) continue

    if (values.length > keys.length || keys.slice(values.length).some(Boolean)) {
      yield { line, cause: `it has ${values.length} cells, and the header has ${keys.length}` }
    } else {
      yield { line, cells: new Cells(keys.map((key, column) => [key, cellValue(key, values[column] ?? '')])) }
    }
  }
}

/** An empty row, a comment, or the rules and the count that database clients print around a table. */
function isFiller(values: string[]): boolean {
  const [first = '', second] = values
  return values.every((value) => RULE.test(value)) || (second === undefined && (isRemark(first) || COUNT.test(first)))
}

/** A title need not be valid CSV, but it still counts as a line. */
function* blankUpTo(last: number, all: Iterable<string>): Generator<string> {
  let line = 0
  for (const text of all) yield ++line > last ? text : ''
}

function cellValue(key: string, text: string): string | null {
  if (text === '\\N' || text === 'NULL') return null
  if (COLUMNS.password.includes(key)) return text
  if (CHOSEN_TEXT.includes(key)) return restoreCell(text)
  // ="0042" is how a report keeps a spreadsheet from reading digits as a number.
  return text === 'null' ? null : restoreCell(text.replace(/^(\d+)\.0$|^="([+\d]+)"$/, '$1$2'))
}
