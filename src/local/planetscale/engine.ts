/** A column as the MySQL protocol describes it. */
export interface Column {
  name: string
  type: number
  charset: number
  flags: number
}

export interface Result {
  columns: Column[]
  rows: (Buffer | null)[][]
  rowsAffected: number
  insertId: string
}

/** A statement that the database refused, as opposed to a database that cannot be reached. */
export class SqlError extends Error {
  readonly errno: number
  readonly sqlState: string

  constructor(message: string, errno: number, sqlState: string) {
    super(message)
    this.errno = errno
    this.sqlState = sqlState
  }
}

export interface Connection {
  query(sql: string): Promise<Result>
  release(): void
}

/** The database behind the gateway. */
export interface Engine extends AsyncDisposable {
  /** Waits for a connection that nobody else is using. */
  acquire(): Promise<Connection>
  /** How long a transaction may wait for its next statement before it is rolled back. */
  idleTransactionMs: number
}
