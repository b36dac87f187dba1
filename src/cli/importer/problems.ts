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

/** Runs `read` on one row, and gives its refusal as a value. */
export function orBadRow<T>(where: Omit<BadRow, 'cause'>, read: () => T): T | BadRow {
  try {
    return read()
  } catch (error) {
    if (error instanceof RowError) return { ...where, cause: error.message }
    throw error
  }
}
