// Neither message ever quotes a cell: in a row whose columns have slipped, any cell may be a hash or a secret.

/** The file cannot be read as a whole. Found before the first account is sent. */
export class FileError extends Error {}

/** One row cannot be loaded. The others still are, unless it is a row that they all depend on. */
export class RowError extends FileError {}

/** Where a row is, with the account's name once it is read that far. */
export type Place = { line: number; name?: string }

/** A row that is not loaded. One that stands for nobody who could log in is skipped, and any other has failed. */
export type BadRow = Place & { cause: string; status?: 'skipped' }

/** A name as a message may show it: not one with a run of characters that could be part of a hash. */
export function shown(whole = ''): string | undefined {
  const name = whole.slice(0, 254)
  const isEmail = /^[\w.+'-]+@[a-z\d.-]+$/.test(name)
  return name && (isEmail || !/^(?=.*\d).*[a-z\d./]{28}/is.test(name)) ? name : undefined
}

/** Runs `read` on a row that is good so far, and gives its refusal as a value. */
export function orBadRow<Row extends Place, T>(row: Row | BadRow, read: (row: Row) => T): T | BadRow {
  try {
    return 'cause' in row ? row : read(row)
  } catch (error) {
    if (error instanceof RowError) return { line: row.line, name: shown(row.name), cause: error.message }
    throw error
  }
}

/** How often each kind of thing occurs in a file, and its first occurrence. */
export type Tally = Record<string, { count: number; line: number; text?: string }>

export function tally(kinds: Tally, kind: string, line: number, text?: string): void {
  kinds[kind] ??= { count: 0, line, text }
  kinds[kind].count++
}
