import { randomBytes } from 'node:crypto'
import { resolve } from 'node:path'
import { afterAll, beforeAll } from 'vitest'
import { bundleWorker } from '../../src/local/bundle.ts'
import { freePort, serve } from '../../src/local/http.ts'
import { migrate, openDatabase } from '../../src/local/migrate.ts'
import { packageFile, stockWorker } from '../../src/local/package.ts'
import { generateSecrets } from '../../src/local/secrets.ts'
import { webhookReceiver } from '../../src/local/webhook.ts'
import { startWorker } from '../../src/local/workerd.ts'
import { createInbox } from './inbox.ts'
import { interceptableStores } from './intercept.ts'
import { type RequestOptions, send } from './request.ts'
import { emptyDatabase, emptyRedis } from './stores.ts'

export { freshAddress } from './request.ts'

export interface ServiceOptions {
  /** Variables to add or replace; `undefined` removes one. */
  env?: Record<string, string | undefined>
  /** Another source file whose default export is the Worker: absolute, or from the project's root. */
  entry?: string
  /** The path of the issuer. It goes before the path of each request, while `url` stays the origin. */
  path?: string
  /** SQL to load before the database is migrated. */
  dump?: string
}

export type Service = Awaited<ReturnType<typeof startService>>

/**
 * A service for the tests of this file or `describe` block, started before the first and stopped after the last.
 *
 * @example
 * const service = useService({ env: { SMS_PROVIDER: undefined } })
 * test('is up', async () => expect((await service.get('/health')).status).toBe(200))
 */
export function useService(options?: ServiceOptions) {
  const service = {} as Service
  beforeAll(async () => void Object.assign(service, await startService(options)))
  afterAll(() => service.stop?.())
  return service
}

/** The real Worker in workerd, on an empty migrated database and an empty Redis. End it with `stop()`. */
export async function startService(options: ServiceOptions = {}) {
  const cleanup = new AsyncDisposableStack()
  try {
    return await addWorker(await startSurroundings(cleanup, options), cleanup, options)
  } catch (error) {
    await cleanup.disposeAsync()
    throw error
  }
}

/** What all Workers of one service share. */
async function startSurroundings(cleanup: AsyncDisposableStack, options: ServiceOptions) {
  const [database, redis, secrets] = await Promise.all([emptyDatabase(cleanup), emptyRedis(cleanup), generateSecrets()])
  const client = openDatabase(database.variables.DATABASE_URL)
  for (const statement of options.dump?.split(/;$/m) ?? []) if (statement.trim()) await client.execute(statement)
  await migrate(client)

  const clock = { offset: 0, urls: new Set<string>() }
  const inbox = createInbox()
  const receiver = webhookReceiver(
    options.env?.WEBHOOK_SECRET ?? secrets.WEBHOOK_SECRET,
    (payload) => inbox.messages.push(payload),
    () => Date.now() + clock.offset,
  )
  const { url: receiverUrl } = cleanup.use(await serve(receiver))
  const env = {
    ...secrets,
    BCRYPT_COST: '4',
    SMS_PROVIDER: 'webhook',
    EMAIL_PROVIDER: 'webhook',
    WEBHOOK_URL: receiverUrl,
    // A test that turns on `breachCheck` must never reach the real service.
    PWNED_PASSWORDS_URL: receiverUrl,
    ...options.env,
  }
  return { database, redis, client, clock, inbox, env, entry: options.entry, path: options.path ?? '' }
}

async function addWorker(shared, cleanup: AsyncDisposableStack, options: ServiceOptions) {
  const { variables, intercept } = await interceptableStores(cleanup, shared.database, shared.redis)
  const modules = await bundle(options.entry ?? shared.entry ?? stockWorker())
  const logs: string[] = []
  const { url, env } = await listen(
    cleanup,
    modules,
    { ...variables, ...shared.env, ...options.env },
    logs,
    shared.path,
  )
  // Further Workers are isolates of the same service, so they share its issuer.
  shared.env = { ISSUER: url + shared.path, ...shared.env }

  const { clock } = shared
  const setClock = (at: string) => send(at, 'GET', '/', { headers: { 'x-test-clock-offset': `${clock.offset}` } })
  clock.urls.add(url)
  cleanup.defer(() => void clock.urls.delete(url))
  await setClock(url)

  return {
    url,
    env,
    /** The lines that this Worker wrote to its console. They arrive a moment after the response. */
    logs,
    ...shared.inbox,
    ...requests(url, shared.path, env.ADMIN_TOKEN),
    /** Sees the store calls of this Worker alone, until the returned function is called. */
    intercept,
    /** The rows, as the PlanetScale driver gives them: BIGINT and COUNT(*) are strings. */
    sql: async (text: string, parameters?: unknown[]) => (await shared.client.execute(text, parameters)).rows,
    /** The reply as Upstash gives it: HGETALL is a flat array. */
    async redis(...command: (string | number)[]) {
      const { UPSTASH_REDIS_REST_URL, UPSTASH_REDIS_REST_TOKEN: token } = shared.redis.variables
      const { body } = await send(UPSTASH_REDIS_REST_URL, 'POST', '/', { json: command, token })
      if (body.error) throw new Error(body.error)
      return body.result
    },
    /** Moves `Date` in every Worker of the service. The stores' clocks, and so Redis's expiries, do not move. */
    async advanceClock(ms: number) {
      clock.offset += ms
      await Promise.all([...clock.urls].map(setClock))
    },
    /** The time on the Workers' clock. */
    now: () => Date.now() + clock.offset,
    async runCron() {
      succeeded(await send(url, 'GET', '/cdn-cgi/local/scheduled'))
    },
    /** Another isolate on the same stores, with the same variables unless given. It stops with this one. */
    addWorker: (more: ServiceOptions = {}) => addWorker(shared, cleanup.use(new AsyncDisposableStack()), more),
    stop: () => cleanup.disposeAsync(),
  }
}

function requests(url: string, base: string, adminToken: string) {
  const request = (method: string, path: string, options?: RequestOptions) => send(url, method, base + path, options)
  const admin = (method: string, path: string, json?: unknown) => request(method, path, { json, token: adminToken })
  return {
    request,
    admin,
    get: (path: string, options?: RequestOptions) => request('GET', path, options),
    post: (path: string, json?: unknown, options?: RequestOptions) => request('POST', path, { json, ...options }),
    /** Writes a `_system` row: a string as it is, anything else as JSON. Throws if it is refused. */
    async setSetting(key: string, value: unknown) {
      const body = typeof value === 'string' ? value : JSON.stringify(value)
      return succeeded(await request('PUT', `/admin/storage/_system/${key}`, { body, token: adminToken }))
    },
    /** Makes an account, and returns it with its `password`. Throws if it is refused. */
    async createUser(fields = {}) {
      const password = 'passwordHash' in fields ? undefined : `lantern-${randomBytes(6).toString('hex')}`
      const input = { name: `user-${randomBytes(6).toString('hex')}`, password, ...fields }
      return { ...succeeded(await admin('POST', '/admin/users', input)).body, password: input.password }
    },
  }
}

function succeeded(response) {
  if (response.status >= 300) throw new Error(`HTTP ${response.status}: ${response.text}`)
  return response
}

// The issuer names the port, so the port is chosen first, and another process may take it in between.
async function listen(cleanup: AsyncDisposableStack, modules, given, logs: string[], path: string, tries = 3) {
  const port = await freePort()
  const url = `http://localhost:${port}`
  const env = Object.fromEntries(
    Object.entries({ ISSUER: url + path, ...given }).filter(([, value]) => value !== undefined),
  )
  try {
    cleanup.use(await startWorker({ modules, variables: env, port, log: (line) => logs.push(line) }))
    return { url, env }
  } catch (error) {
    if (tries === 1 || !/address already in use/i.test(error.message)) throw error
    return listen(cleanup, modules, given, logs, path, tries - 1)
  }
}

/** Puts the capped PBKDF2 in the place of `node:crypto`'s. */
const cappedCrypto = {
  name: 'capped-crypto',
  setup({ onResolve }) {
    const path = packageFile('test/support/pbkdf2-cap.ts')
    onResolve({ filter: /^(node:)?crypto$/ }, ({ importer }) => (importer === path ? undefined : { path }))
  },
}

const bundles = new Map()

function bundle(entry: string) {
  if (!bundles.has(entry)) {
    const alias = { 'worker-under-test': resolve(packageFile(), entry) }
    const options = { alias, minify: false, plugins: [cappedCrypto] }
    bundles.set(entry, bundleWorker(packageFile('test/support/clock-worker.ts'), options))
  }
  return bundles.get(entry)
}
