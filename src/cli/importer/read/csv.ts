import { CsvError, type Options, parse } from 'csv-parse/sync'
import { MAX_ROW_LENGTH } from './text.ts'

/** Also the most lines that one record may take. */
const BLOCK_LINES = 1024
const QUOTE_IN_CELL = /^[^"]*[^\s",;|:]"/

/** `trim` says that spaces around a delimiter are layout, as in `a, b`. Otherwise they may belong to a password. */
export type Dialect = { delimiter: string; trim: boolean }

/** It has no values if a quotation mark is not closed. */
type CsvRecord = { line: number; values?: string[] }

/**
 * Parses CSV a block of lines at a time. A streaming parser would let one stray quote swallow the rest of the file;
 * this way it costs its own line, and reading goes on with the next.
 */
export function* csvRecords(lines: Iterable<string>, dialect: Dialect): Generator<CsvRecord> {
  const block: string[] = []
  let [line, length] = [1, 0]

  /** Takes the whole records that begin the block, or else its first line. */
  function* take(): Generator<CsvRecord> {
    const read = QUOTE_IN_CELL.test(block[0] ?? '') ? [] : parseUntilError(block.join('\n'), dialect)
    if (read.length === 0) read.push({ values: parseLine(block[0] ?? '', dialect), end: 1 })
    yield* read.map(({ values }, i) => ({ line: line + (read[i - 1]?.end ?? 0), values }))
    const taken = block.splice(0, read.at(-1)?.end)
    line += taken.length
    length -= taken.join('').length
  }

  for (const text of lines) {
    block.push(text)
    length += text.length
    while (block.length >= BLOCK_LINES || length > MAX_ROW_LENGTH) yield* take()
  }
  while (block.length > 0) yield* take()
}

/** The cells of a line read alone, where a quote in mid-cell (`O"Brien`) can only be text. */
export function parseLine(text: string, dialect: Dialect): string[] | undefined {
  return parseUntilError(text, dialect, { relax_quotes: true })[0]?.values
}

/** Each record comes with the line on which it ends. */
function parseUntilError(text: string, { delimiter, trim }: Dialect, more?: Options) {
  const records: { values?: string[]; end: number }[] = []
  const on_record = (values: string[], { lines }: { lines: number }) => void records.push({ values, end: lines })
  try {
    parse(`${text}\n`, { record_delimiter: '\n', relax_column_count: true, delimiter, trim, on_record, ...more })
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
  }
  return records
}
