import { restoreCell } from '../../export/cell.ts'
import { Cells, type Row } from '../cells.ts'
import { COLUMNS, type KeyOf } from '../columns.ts'
import { csvRecords } from './csv.ts'
import type { Header } from './header.ts'
import { isRemark, lines } from './lines.ts'

// biome-ignore lint/suspicious/noControlCharactersInRegex: old Windows tools end a file with Ctrl-Z.
const RULE = /^[\s+:=\x1a-]*$/
const APOSTROPHE = /^\s*['’]/
const COUNT = /^\(?\d+ rows?\b/
/** Columns in which `null` and `1.0` are what somebody chose, and not a database's or a spreadsheet's doing. */
const CHOSEN_TEXT = [...COLUMNS.userName, ...COLUMNS.name, ...COLUMNS.displayName, ...COLUMNS.password]

/** The rows below the header. */
export function* tableRows(text: Iterable<string>, header: Header, keyOf: KeyOf): Generator<Row> {
  const { names, fewest, apostrophes } = header
  const keys = names.map(keyOf)
  const readers = keys.map(readerOf)
  for (const record of csvRecords(rowLines(header, lines(text)), header)) {
    if ('cause' in record) {
      yield record
      continue
    }
    const { line, values } = record
    // Exports that were joined end to end repeat their header.
    const isHeader =
      keys.length > 1 &&
      !/\d\d/.test(values[0] ?? '') &&
      keys.every((key, column) => keyOf(values[column] ?? '') === key)
    if (isFiller(values) || isHeader) continue

    if (fewest ? values.length < fewest : values.length > keys.length || keys.slice(values.length).some(Boolean)) {
      const expected = fewest ? `such a row has ${fewest} or more` : `the header has ${keys.length}`
      yield { line, cause: `it has ${values.length} cells, and ${expected}` }
    } else {
      const entries = readers.map((read, i) => [names[i] ?? '', cellValue(values[i] ?? '', read, apostrophes)] as const)
      yield { line, cells: new Cells(entries, keyOf) }
    }
  }
}

/** An empty row, a comment, or the rules and the count that database clients print around a table. */
function isFiller(values: string[]): boolean {
  const [first = '', second] = values
  return values.every((value) => RULE.test(value)) || (second === undefined && (isRemark(first) || COUNT.test(first)))
}

/** A title or a comment need not be valid CSV, but it still counts as a line. */
function* rowLines(header: Header, all: Iterable<string>): Generator<string> {
  let line = 0
  for (const text of all) yield ++line <= header.line || (header.fewest && isRemark(text)) ? '' : text
}

function cellValue(text: string, read: (text: string) => string | null, apostrophes?: boolean): string | null {
  if (apostrophes && APOSTROPHE.test(text)) return text.replace(APOSTROPHE, '')
  return text === '\\N' || text === 'NULL' ? null : read(text)
}

function readerOf(key: string): (text: string) => string | null {
  if (COLUMNS.password.includes(key)) return String
  if (CHOSEN_TEXT.includes(key)) return restoreCell
  // ="0042" is how a report keeps a spreadsheet from reading digits as a number.
  return (text) => (text === 'null' ? null : restoreCell(text.replace(/^(\d+)\.0$|^="([+\d]+)"$/, '$1$2')))
}
