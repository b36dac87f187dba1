import type { Row } from '../cells.ts'
import type { KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { decode, type Encoding, findEncoding } from './encoding.ts'
import { findHeader } from './header.ts'
import type { Bytes } from './input.ts'
import { findJsonLayout, jsonRows } from './json.ts'
import { tableRows } from './table.ts'

const HEAD_LENGTH = 64 * 1024
const OTHER_FORMATS: [RegExp, string][] = [
  [
    /^(INSERT INTO \S+ (\(|VALUES)|CREATE TABLE .*\(|COPY .* FROM stdin;)/im,
    'it is SQL; load it into a database, and export the table as CSV',
  ],
  [/^\s*<[?!a-z]/i, 'it is XML or HTML; export the accounts as CSV or JSON'],
  [/^(dn::? \S+=|- model: )/m, 'it is LDIF or YAML; export the accounts as CSV or JSON'],
  [/^hash_config/m, "it holds Firebase's hash parameters; give it as --firebase-config, beside the file of users"],
]

export interface RowFile {
  format: string
  encoding: Encoding
  /** Each call reads the file again. */
  rows(): Iterable<Row>
}

/** Recognises a file by its content, whatever its name. */
export function readRows(bytes: Bytes, keyOf: KeyOf, statedEncoding?: string): RowFile {
  const encoding = findEncoding(bytes, statedEncoding)
  const text = () => decode(bytes, encoding.label)

  let head = ''
  for (const piece of text()) {
    head += piece
    if (head.length >= HEAD_LENGTH) break
  }
  if (head.trim() === '') throw new FileError('it is empty')

  const layout = findJsonLayout(head)
  if (layout) {
    return { format: layout === 'lines' ? 'JSON Lines' : 'JSON', encoding, rows: () => jsonRows(text(), layout, keyOf) }
  }
  for (const [pattern, refusal] of OTHER_FORMATS) if (pattern.test(head)) throw new FileError(refusal)
  const header = findHeader(head, keyOf)
  const format = { '\t': 'TSV', ':': 'lines of name:hash' }[header.delimiter] ?? 'CSV'
  return { format, encoding, rows: () => tableRows(text(), header, keyOf) }
}
