import { Client } from '@planetscale/database'
import { DrizzleQueryError } from 'drizzle-orm'
import { drizzle, type PlanetScaleDatabase } from 'drizzle-orm/planetscale-serverless'
import { fetchWithin, STORE_TIMEOUT_MS } from './deadline.ts'

export type Database = PlanetScaleDatabase

/** The driver has no timeout of its own. It never retries, which is right for writes. */
export const connectDatabase = (url: string, timeoutMs = STORE_TIMEOUT_MS): Database =>
  drizzle(
    new Client({
      url,
      fetch: async (input, init) => {
        const { ok, status, text } = await fetchWithin(timeoutMs, input, init ?? {})
        return { ok, status, statusText: '', text: async () => text, json: async () => JSON.parse(text) }
      },
    }),
  )

/** Vitess gives the number only inside the message, after any value that the message quotes. */
function errno(error: unknown): string | undefined {
  if (!(error instanceof DrizzleQueryError)) return undefined
  const [cause = ''] = (error.cause?.message ?? '').split(/\(CallerID|: Sql: "/)
  return [...cause.matchAll(/\(errno (\d+)\)/g)].at(-1)?.[1]
}

export const isDuplicateKey = (error: unknown): boolean => errno(error) === '1062'

export const isMissingTable = (error: unknown): boolean => errno(error) === '1146'

export const isDeadlock = (error: unknown): boolean => errno(error) === '1213'

/** Describes a failed query for the log. Drizzle's own message lists every parameter. */
export function databaseFailure(error: unknown): string | undefined {
  if (!(error instanceof DrizzleQueryError)) return undefined
  const number = errno(error)
  return `mysql: ${number ? `errno ${number}` : error.cause?.name}`
}
