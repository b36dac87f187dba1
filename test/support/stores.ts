import { randomUUID } from 'node:crypto'
import { Client } from '@planetscale/database'
import { afterAll } from 'vitest'
import { serveDatabase, startDatabase, startRedis } from '../../src/local/stores.ts'
import { connectRedis } from '../../src/local/upstash/connection.ts'
import { embeddedSchema } from './embedded-schema.ts'

const { TEST_MYSQL_URL, TEST_REDIS_URL } = process.env

/** An empty database behind its gateway: embedded, or a new one on the server at TEST_MYSQL_URL. */
export async function emptyDatabase(cleanup: AsyncDisposableStack) {
  const name = `postern_test_${randomUUID().replaceAll('-', '')}`
  if (!TEST_MYSQL_URL) return cleanup.use(await serveDatabase(await embeddedSchema(name)))
  return cleanup.use(await startDatabase({ url: await createDatabase(cleanup, name) }))
}

/** An empty Redis behind its gateway: embedded, or an unused database number on the server at TEST_REDIS_URL. */
export async function emptyRedis(cleanup: AsyncDisposableStack) {
  return cleanup.use(await startRedis(TEST_REDIS_URL && (await claimRedisNumber(cleanup))))
}

/** The driver on an empty database that lasts for the tests of this file. Await it at the top level. */
export async function useDatabase() {
  const cleanup = new AsyncDisposableStack()
  afterAll(() => cleanup.disposeAsync())
  const url = (await emptyDatabase(cleanup)).variables.DATABASE_URL
  return { url, db: new Client({ url }) }
}

async function createDatabase(cleanup: AsyncDisposableStack, name: string) {
  const { createConnection } = await import('mysql2/promise')
  const server = cleanup.adopt(await createConnection(TEST_MYSQL_URL), (connection) => connection.end())
  await server.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4`)
  cleanup.defer(() => server.query(`DROP DATABASE ${name}`))
  return new URL(`/${name}`, TEST_MYSQL_URL).href
}

// Database 0 holds the claims, so that test files running at once never share a number.
async function claimRedisNumber(cleanup: AsyncDisposableStack) {
  const claims = cleanup.use(await connectRedis(new URL('/0', TEST_REDIS_URL).href))
  for (let number = 1; number < 16; number++) {
    const claim = `postern-test:${number}`
    if (!(await claims.send(['SET', claim, '1', 'NX', 'EX', '1800']))) continue
    cleanup.defer(() => claims.send(['DEL', claim]))
    await Promise.all([['SELECT', `${number}`], ['FLUSHDB'], ['SELECT', '0']].map(claims.send))
    return new URL(`/${number}`, TEST_REDIS_URL).href
  }
  throw new Error('Every database number at TEST_REDIS_URL is taken.')
}
