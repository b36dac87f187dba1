import { createPool, type FieldPacket, type PoolConnection, type ResultSetHeader } from 'mysql2/promise'
import { type Engine, type Result, SqlError } from './engine.ts'

/**
 * A real MySQL or MariaDB server. It counts the rows that an UPDATE matched, where the embedded one counts those it
 * changed. Which PlanetScale does is not documented, so the two are left to differ and the tests run on both.
 */
export async function serverEngine(url: string): Promise<Engine> {
  if (!URL.parse(url)?.pathname.slice(1))
    throw new Error('MYSQL_URL must look like mysql://user:password@host/database.')
  const pool = createPool({
    uri: url,
    charset: 'utf8mb4',
    connectionLimit: 20,
    supportBigNumbers: true,
    rowsAsArray: true,
    typeCast: (field) => field.buffer(),
  })
  pool.pool.on('connection', (connection) => connection.query("SET time_zone = '+00:00'", () => {}))
  await pool.query('SELECT 1').catch(async (error: NodeJS.ErrnoException) => {
    await pool.end().catch(() => {})
    throw new Error(`Cannot use the database at MYSQL_URL: ${error.message || error.code}`)
  })
  return {
    idleTransactionMs: 20_000,
    async acquire() {
      const connection = await pool.getConnection()
      return { query: (sql) => run(connection, sql), release: () => connection.release() }
    },
    [Symbol.asyncDispose]: () => pool.end(),
  }
}

async function run(connection: PoolConnection, sql: string): Promise<Result> {
  const [answer, fields] = await connection.query(sql).catch((error) => {
    throw error.sqlState ? new SqlError(error.message, error.errno, error.sqlState) : error
  })
  if (!Array.isArray(answer)) {
    const { affectedRows, insertId } = answer as ResultSetHeader
    return { columns: [], rows: [], rowsAffected: affectedRows, insertId: String(insertId) }
  }
  const columns = fields.map((field: FieldPacket) => ({
    name: field.name,
    type: field.columnType ?? 0,
    charset: field.characterSet ?? 0,
    flags: Number(field.flags),
  }))
  return { columns, rows: answer as Result['rows'], rowsAffected: 0, insertId: '0' }
}
