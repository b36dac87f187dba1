import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Connection, createConnection, type RowDataPacket } from 'mysql2/promise'
import { type Handler, serve } from '../../src/local/http.ts'
import { packageFile } from '../../src/local/package.ts'
import type { Variables } from '../../src/local/secrets.ts'
import { startDatabase, startRedis } from '../../src/local/stores.ts'

const { TEST_MYSQL_URL = '', TEST_REDIS_URL = '' } = process.env

export const redisUrl = TEST_REDIS_URL

/** A round trip to stores on another continent. */
export const DISTANCE_MS = 80

/** Returns only once a throwaway MySQL and Redis are running. Without them, it runs this command again beside them. */
export function needRealServers(): void {
  if (TEST_MYSQL_URL && TEST_REDIS_URL) return
  process.exit(spawnSync(packageFile('scripts/with-real-stores.sh'), process.argv, { stdio: 'inherit' }).status ?? 1)
}

export async function mysqlVersion(): Promise<string> {
  const sql = await createConnection(TEST_MYSQL_URL)
  const [[row]] = await sql.query<RowDataPacket[]>('SELECT VERSION() AS version').finally(() => sql.end())
  return row?.version
}

/** A new database on the throwaway server, and a connection to it that bypasses the gateway. */
export async function createDatabase(cleanup: AsyncDisposableStack): Promise<{ url: string; sql: Connection }> {
  const name = `postern_bench_${randomBytes(6).toString('hex')}`
  const sql = cleanup.adopt(await createConnection(TEST_MYSQL_URL), (connection) => connection.end())
  await sql.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4`)
  cleanup.defer(async () => void (await sql.query(`DROP DATABASE ${name}`)))
  await sql.query(`USE ${name}`)
  return { url: new URL(`/${name}`, TEST_MYSQL_URL).href, sql }
}

export interface StoreCall {
  store: 'mysql' | 'redis'
  start: number
  end: number
}

export interface Stores {
  sql: Connection
  /** The variables that lead a Worker to the gateways. */
  variables: Variables
  /** What each call takes on top of the store's own time. */
  distanceMs: number
  onCall?(call: StoreCall): void
  /** Waits until a Worker has stopped calling, as it may do for a moment after its reply. */
  quiet(): Promise<void>
}

let serial = 0

/** An empty database and an empty Redis, behind the gateways of the local stack. */
export async function openStores(cleanup: AsyncDisposableStack): Promise<Stores> {
  const { url, sql } = await createDatabase(cleanup)
  const database = cleanup.use(await startDatabase({ url }))
  const redis = cleanup.use(await startRedis(new URL(`/${serial++ % 16}`, redisUrl).href))
  const { UPSTASH_REDIS_REST_URL, UPSTASH_REDIS_REST_TOKEN } = redis.variables
  await fetch(`${UPSTASH_REDIS_REST_URL}/flushdb?_token=${UPSTASH_REDIS_REST_TOKEN}`)
  let running = 0

  async function watched(store: StoreCall['store'], gateway: Handler, gatewayUrl: string): Promise<string> {
    const server = await serve(async (call) => {
      const start = performance.now()
      running++
      if (stores.distanceMs > 0) await sleep(stores.distanceMs)
      const reply = await gateway(call)
      running--
      stores.onCall?.({ store, start, end: performance.now() })
      return reply
    })
    return Object.assign(new URL(gatewayUrl), { port: cleanup.use(server).port }).href.replace(/\/$/, '')
  }

  const stores: Stores = {
    sql,
    variables: {
      DATABASE_URL: await watched('mysql', database.handler, database.variables.DATABASE_URL),
      UPSTASH_REDIS_REST_URL: await watched('redis', redis.handler, UPSTASH_REDIS_REST_URL),
      UPSTASH_REDIS_REST_TOKEN,
    },
    distanceMs: 0,
    async quiet() {
      do await sleep(2)
      while (running > 0)
      await sleep(2)
    },
  }
  return stores
}
