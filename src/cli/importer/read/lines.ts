import { FileError } from '../problems.ts'

/** The most characters that one account may take. It keeps memory flat whatever the file holds. */
export const MAX_ROW_LENGTH = 1024 * 1024

/** Splits text into lines. */
export function* lines(text: Iterable<string>): Generator<string> {
  let unfinished = ''
  let line = 1
  for (const piece of text) {
    const parts = piece.split('\n')
    parts[0] = unfinished + parts[0]
    unfinished = parts.pop() ?? ''
    yield* parts
    line += parts.length
    if (unfinished.length > MAX_ROW_LENGTH) throw new FileError(`line ${line} is longer than 1 MiB`)
  }
  if (unfinished) yield unfinished
}

/** Whether a line is a comment, a Markdown fence, or what `npm run` prints before a command's output. */
export function isRemark(line: string): boolean {
  return /^\s*(#|\/\/|```|> )/.test(line)
}
