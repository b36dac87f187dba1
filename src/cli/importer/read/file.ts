import type { Row } from '../cells.ts'
import type { KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { decode, type Encoding, findEncoding } from './encoding.ts'
import type { Bytes } from './input.ts'
import { findJsonLayout, jsonRows } from './json.ts'
import { findHeader, tableRows } from './table.ts'

const HEAD_LENGTH = 64 * 1024
const SQL_DUMP = /^(INSERT INTO \S+ (\(|VALUES)|CREATE TABLE .*\(|COPY .* FROM stdin;)/im

export interface RowFile {
  format: 'CSV' | 'TSV' | 'JSON' | 'JSON Lines'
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
  if (SQL_DUMP.test(head)) throw new FileError('it is SQL; load it into a database, and export the table as CSV')
  const header = findHeader(head, keyOf)
  return { format: header.delimiter === '\t' ? 'TSV' : 'CSV', encoding, rows: () => tableRows(text(), header, keyOf) }
}
