import { CsvError, parse } from 'csv-parse/sync'
import type { BadRow } from '../problems.ts'
import { MAX_ROW_LENGTH } from './lines.ts'

const BLOCK_LINES = 256
const LAYOUT = { record_delimiter: '\n', relax_column_count: true }

export interface Dialect {
  delimiter: string
  /** Whether spaces around a delimiter are layout, as in `a, b`. Otherwise they may belong to a password. */
  trim: boolean
}

type CsvRecord = { line: number; values: string[] }

/**
 * Parses CSV a block of lines at a time. A streaming parser would let one stray quote swallow the rest of the file;
 * this way it costs its own line, and reading goes on with the next.
 */
export function* csvRecords(lines: Iterable<string>, dialect: Dialect): Generator<CsvRecord | BadRow> {
  const block: string[] = []
  let line = 1

  function* drain(moreFollows: boolean): Generator<CsvRecord | BadRow> {
    while (block.length > 0) {
      const { records, linesRead, error } = parseBlock(block, line, dialect)
      yield* records
      block.splice(0, linesRead)
      line += linesRead
      if (!error) return
      const mayCloseLater = moreFollows && error.code === 'CSV_QUOTE_NOT_CLOSED'
      if (mayCloseLater && block.length < 4 * BLOCK_LINES && block.join('').length < MAX_ROW_LENGTH) return

      const values = parseLine(block.shift() ?? '', dialect)
      yield values ? { line, values } : { line, cause: 'a quotation mark is not closed' }
      line++
    }
  }

  let fresh = { lines: 0, length: 0 }
  for (const text of lines) {
    block.push(text)
    fresh.length += text.length
    if (++fresh.lines < BLOCK_LINES && fresh.length < MAX_ROW_LENGTH) continue
    yield* drain(true)
    fresh = { lines: 0, length: 0 }
  }
  yield* drain(false)
}

/** The cells of a line read alone, where a quote in mid-cell (`O"Brien`) can only be text. */
export function parseLine(text: string, { delimiter, trim }: Dialect): string[] | undefined {
  try {
    return parse(text, { ...LAYOUT, delimiter, trim, relax_quotes: true })[0]
  } catch (error) {
    if (error instanceof CsvError) return undefined
    throw error
  }
}

function parseBlock(block: string[], firstLine: number, { delimiter, trim }: Dialect) {
  const records: CsvRecord[] = []
  let linesRead = 0
  const collect = (values: string[], { lines }: { lines: number }) => {
    records.push({ line: firstLine + linesRead, values })
    linesRead = lines
    return null
  }
  try {
    parse(`${block.join('\n')}\n`, { ...LAYOUT, delimiter, trim, on_record: collect })
    return { records, linesRead: block.length }
  } catch (error) {
    if (error instanceof CsvError) return { records, linesRead, error }
    throw error
  }
}
