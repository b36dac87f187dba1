// Neither message ever quotes a cell: in a row whose columns have slipped, any cell may be a hash or a secret.

/** The file cannot be read as a whole. Found before the first account is sent. */
export class FileError extends Error {}

/** One row cannot be loaded. The others still are. */
export class RowError extends Error {}

/** A row that was refused, with the account's name if it was read that far. */
export interface BadRow {
  line: number
  name?: string
  cause: string
}

/** A name as a message may show it: not one with a run of characters that could be part of a hash. */
export function shown(whole = ''): string | undefined {
  const name = whole.slice(0, 254)
  return name && !/^(?=.*\d)[^@]*[a-z\d./]{28}[^@]*$/i.test(name) ? name : undefined
}

/** Runs `read` on one row, and gives its refusal as a value. */
export function orBadRow<T>(where: Omit<BadRow, 'cause'>, read: () => T): T | BadRow {
  try {
    return read()
  } catch (error) {
    if (error instanceof RowError) return { line: where.line, name: shown(where.name), cause: error.message }
    throw error
  }
}
