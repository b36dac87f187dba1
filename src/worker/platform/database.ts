import { Client, DatabaseError } from '@planetscale/database'
import { DrizzleQueryError, getTableColumns, sql } from 'drizzle-orm'
import type { MySqlTable } from 'drizzle-orm/mysql-core'
import { drizzle, type PlanetScaleDatabase } from 'drizzle-orm/planetscale-serverless'
import { fetchWithin, STORE_TIMEOUT_MS } from './deadline.ts'
import { ApiError } from './errors.ts'
import { readJson } from './json.ts'
import { oncePer } from './memo.ts'

export type Database = PlanetScaleDatabase
export type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0]

const unavailable = (cause: string): ApiError => new ApiError('unavailable', { detail: `mysql: ${cause}` })

/** The driver has no timeout of its own. It never retries, which is right for writes. */
export const connectDatabase = (url: string): Database =>
  drizzle(
    new Client({
      url,
      fetch: async (input, init) => {
        const { ok, status, text } = await fetchWithin(STORE_TIMEOUT_MS, input, init ?? {}).catch((error: Error) => {
          throw unavailable(error.name)
        })
        const json = readJson(text)
        if (!json) throw unavailable(`HTTP ${status}`)
        return { ok, status, statusText: '', text: async () => text, json: async () => json }
      },
    }),
  )

/** Drizzle wraps the errors of its own statements, but not those of BEGIN, COMMIT and ROLLBACK. */
const unwrap = (error: unknown): unknown => (error instanceof DrizzleQueryError ? error.cause : error)

/** Inserts whole rows by a statement that is built once, for the tables that every login writes. */
export function inserter<Table extends MySqlTable>(table: Table) {
  const statement = oncePer((db: Database) => {
    const columns = Object.entries(getTableColumns(table)).filter(([, column]) => !column.hasDefault)
    const row = Object.fromEntries(columns.map(([name]) => [name, sql.placeholder(name)]))
    return db.insert<MySqlTable>(table).values(row).prepare()
  })
  return async (db: Database, row: Table['$inferInsert']): Promise<void> => void (await statement(db).execute(row))
}

/** Vitess gives the number only inside the message, after any value that the message quotes. */
function errno(error: unknown): string | undefined {
  const cause = unwrap(error)
  if (!(cause instanceof DatabaseError)) return undefined
  const [message = ''] = cause.message.split(/\(CallerID|: Sql: "/)
  return [...message.matchAll(/\(errno (\d+)\)/g)].at(-1)?.[1]
}

export const isDuplicateKey = (error: unknown): boolean => errno(error) === '1062'

export const isMissingTable = (error: unknown): boolean => errno(error) === '1146'

export const isDeadlock = (error: unknown): boolean => errno(error) === '1213'

/** A failed query as an error that is safe to log. The messages of Drizzle and the server quote the parameters. */
export function databaseFailure(error: unknown): ApiError | undefined {
  const cause = unwrap(error)
  if (cause instanceof ApiError) return cause
  if (!(error instanceof DrizzleQueryError || error instanceof DatabaseError)) return undefined
  const number = errno(error)
  return unavailable(number ? `errno ${number}` : (cause as Error).name)
}
