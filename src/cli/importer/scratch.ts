import { DatabaseSync, type StatementSync } from 'node:sqlite'

/**
 * Opens a database for this run alone, so that memory stays flat however long the files are. Its file has no name, so
 * no hash is left on disk however the run ends. Gives the function that prepares a statement, once.
 */
export function scratch(schema: string): (sql: string) => StatementSync {
  const database = new DatabaseSync('')
  database.exec(`PRAGMA journal_mode = OFF; PRAGMA cache_size = -6000; ${schema}; BEGIN`)
  const prepared = new Map<string, StatementSync>()
  return (sql) => {
    const statement = prepared.get(sql) ?? database.prepare(sql)
    prepared.set(sql, statement)
    return statement
  }
}

export const isScratchError = (error: unknown): error is Error =>
  (error as { code?: string }).code === 'ERR_SQLITE_ERROR'
