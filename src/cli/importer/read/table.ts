import { restoreCell } from '../../export/cell.ts'
import { Cells, type Row } from '../cells.ts'
import { type KeyOf, keysOf } from '../columns.ts'
import { csvRecords } from './csv.ts'
import { findHeader } from './header.ts'
import { isContent, split } from './text.ts'

// biome-ignore lint/suspicious/noControlCharactersInRegex: old Windows tools end a file with Ctrl-Z.
const RULE = /^[\s+:=\x1a-]*$/
const APOSTROPHE = /^\s*['’]/
const COUNT = /^\(?\d+ rows?\b/
/** Columns in which `null` and `1.0` are what somebody chose, and not a database's or a spreadsheet's doing. */
const [PASSWORDS, NAMES] = [new Set(keysOf('password')), new Set(keysOf('userName', 'name', 'displayName'))]

/** Reads a file that begins with `head` as a table. */
export function readTable(head: string, text: () => Iterable<string>, keyOf: KeyOf) {
  const header = findHeader(head, keyOf)
  const { names, fewest, apostrophes } = header
  const keys = names.map(keyOf)
  const expected = fewest ? `such a row has ${fewest} or more` : `the header has ${keys.length}`

  function toRow(line: number, values?: string[]): Row | undefined {
    if (!values) return { line, cause: 'a quotation mark is not closed' }
    // Exports that were joined end to end repeat their header.
    const isHeader = !/\d\d/.test(values[0] ?? '') && keys.every((key, column) => keyOf(values[column] ?? '') === key)
    if (isFiller(values) || (isHeader && keys.length > 1)) return undefined
    if (fewest ? values.length < fewest : values.length > keys.length || keys.slice(values.length).some(Boolean)) {
      return { line, cause: `it has ${values.length} cells, and ${expected}` }
    }
    // One `null` may be somebody's password. Several in a row are how the file writes an empty cell.
    const hasNulls = values.indexOf('null') !== values.lastIndexOf('null')
    const entries = names.map((name, i) => [name, cellValue(values[i], keys[i], apostrophes, hasNulls)] as const)
    return new Cells(line, entries, keyOf)
  }

  function rows(): IteratorObject<Row> {
    // A title or a comment need not be valid CSV, but it still counts as a line.
    const lines = split(text()).map((line, index) => (index < header.line || (fewest && !isContent(line)) ? '' : line))
    const all = csvRecords(lines, header).map(({ line, values }) => toRow(line, values))
    return all.filter((row) => row !== undefined)
  }
  return { format: { '\t': 'TSV', ':': 'lines of name:hash' }[header.delimiter] ?? 'CSV', rows }
}

/** An empty row, a comment, or the rules and the count that database clients print around a table. */
function isFiller(values: string[]): boolean {
  const [first = '', second] = values
  return values.every((value) => RULE.test(value)) || (second === undefined && (!isContent(first) || COUNT.test(first)))
}

function cellValue(text = '', key = '', apostrophes = false, hasNulls = false): string | null {
  if (apostrophes && APOSTROPHE.test(text)) return text.replace(APOSTROPHE, '')
  if (text === '\\N' || text === 'NULL') return null
  if (PASSWORDS.has(key)) return hasNulls && text === 'null' ? null : text
  if (NAMES.has(key)) return restoreCell(text)
  // ="0042" is how a report keeps a spreadsheet from reading digits as a number.
  return text === 'null' ? null : restoreCell(text.replace(/^(\d+)\.0$|^="([+\d]+)"$/, '$1$2'))
}
