import { FileError } from '../problems.ts'
import type { Bytes } from './input.ts'

/** The most characters that one account may take. It keeps memory flat whatever the file holds. */
export const MAX_ROW_LENGTH = 1024 * 1024

/** The file's text in pieces, with every line end as `\n`. Bytes that do not fit the encoding become U+FFFD. */
export function* decode(bytes: Bytes, label: string): Generator<string> {
  const decoder = new TextDecoder(label)
  let afterReturn = false
  for (const chunk of bytes()) {
    const text = decoder.decode(chunk, { stream: true })
    yield (afterReturn ? text.replace(/^\n/, '') : text).replace(/\r\n?/g, '\n')
    if (text) afterReturn = text.endsWith('\r')
  }
  yield decoder.decode()
}

/** Splits text that comes in pieces, by default into lines. */
export function* split(text: Iterable<string>, separator: string | RegExp = '\n', unit = 'line'): Generator<string> {
  let [unfinished, count] = ['', 1]
  for (const piece of text) {
    const parts = piece.split(separator)
    parts[0] = unfinished + parts[0]
    unfinished = parts.pop() ?? ''
    yield* parts
    count += parts.length
    if (unfinished.length > MAX_ROW_LENGTH) throw new FileError(`${unit} ${count} is longer than 1 MiB`)
  }
  if (unfinished) yield unfinished
}

/** Whether a line is neither empty nor a comment, a Markdown fence, or what `npm run` prints before its output. */
export const isContent = (line: string): boolean => !/^\s*(#|\/\/|```|> |$)/.test(line)
