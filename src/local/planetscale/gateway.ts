import { randomUUID } from 'node:crypto'
import { type Call, type Handler, json, type Reply } from '../http.ts'
import { type Engine, type Result, SqlError } from './engine.ts'
import { Transactions } from './transactions.ts'
import { outline, unsupportedFeature } from './unsupported.ts'
import { encodeError, encodeResult } from './wire.ts'

const MAX_ROWS = 100_000
const NOTHING: Result = { columns: [], rows: [], rowsAffected: 0, insertId: '0' }

/** Opaque to the driver, which sends it back with its next statement. */
interface Session {
  transaction?: string
  started?: boolean
}

/** PlanetScale's HTTP API in front of a MySQL engine. `credentials` is `user:password`. */
export function planetscaleGateway(engine: Engine, credentials: string): Handler {
  const transactions = new Transactions(engine)

  async function execute(sql: string, session: Session): Promise<Result> {
    const statement = outline(sql)
    const feature = unsupportedFeature(statement)
    if (feature) throw new SqlError(`VT12001: unsupported: ${feature}`, 1235, '42000')

    const { transaction, started = false } = session
    const verb = /^(begin|start transaction|commit|rollback)\b(?!.* to )/.exec(statement)?.[1]
    if (verb) {
      session.transaction = verb === 'commit' || verb === 'rollback' ? undefined : randomUUID()
      session.started = undefined
      if (transaction) await transactions.end(transaction, verb === 'rollback' ? 'ROLLBACK' : 'COMMIT', started)
      return NOTHING
    }
    if (transaction) {
      session.started = true
      return transactions.run(transaction, sql, started)
    }
    const connection = await engine.acquire()
    return connection.query(sql).finally(connection.release)
  }

  async function answer(sql: string, session: Session): Promise<Reply> {
    const start = performance.now()
    try {
      const result = await execute(sql, session)
      if (result.rows.length > MAX_ROWS) throw new SqlError(`Row count exceeded ${MAX_ROWS}`, 10001, 'HY000')
      return json(200, { session, result: encodeResult(result), timing: (performance.now() - start) / 1000 })
    } catch (error) {
      if (error instanceof SqlError) return json(200, { session, error: encodeError(error, sql) })
      return failure(503, 'unavailable', 'the database cannot be reached')
    }
  }

  return async (call) => {
    if (call.headers.authorization !== `Basic ${btoa(credentials)}`) {
      return failure(401, 'unauthenticated', 'invalid auth credentials')
    }
    const route = `${call.method} ${call.path}`
    if (route === 'POST /psdb.v1alpha1.Database/CreateSession') return json(200, { session: {} })
    if (route !== 'POST /psdb.v1alpha1.Database/Execute') return failure(404, 'not_found', 'no such method')
    const { query, session } = parseBody(call)
    if (typeof query !== 'string') return failure(400, 'invalid_argument', 'the body must be JSON with a query')
    return answer(query, { ...session })
  }
}

function parseBody(call: Call): { query?: unknown; session?: Session } {
  try {
    return JSON.parse(call.body) ?? {}
  } catch {
    return {}
  }
}

function failure(status: number, code: string, message: string): Reply {
  return json(status, { error: { code, message } })
}
