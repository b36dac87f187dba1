import type { KeyOf } from '../columns.ts'
import { FileError } from '../problems.ts'
import { findEncoding } from './encoding.ts'
import type { Bytes } from './input.ts'
import { readJsonFile } from './json.ts'
import { readTable } from './table.ts'
import { decode } from './text.ts'

const HEAD_LENGTH = 64 * 1024

/** Each call of its `rows` reads the file again. */
export type RowFile = ReturnType<typeof readRows>

/** Recognises a file by its content, whatever its name. */
export function readRows(bytes: Bytes, keyOf: KeyOf, statedEncoding?: string) {
  const encoding = findEncoding(bytes, statedEncoding)
  const text = () => decode(bytes, encoding.label)
  let head = ''
  for (const piece of text()) {
    head += piece
    if (head.length >= HEAD_LENGTH) break
  }
  if (head.trim() === '') throw new FileError('it is empty')
  return { encoding, ...(readJsonFile(head, text, keyOf) ?? readTable(head, text, keyOf)) }
}
