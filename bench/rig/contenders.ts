import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import type { Plugin } from 'esbuild'
import { bundleWorker, type WorkerModule } from '../../src/local/bundle.ts'
import { migrate, openDatabase } from '../../src/local/migrate.ts'
import { packageFile, stockWorker } from '../../src/local/package.ts'
import { generateSecrets, randomSecret, type Variables } from '../../src/local/secrets.ts'
import { ISSUER, send } from './http.ts'
import { openStores, type Stores } from './stores.ts'
import { anyOf, emailOf, fillPeer, fillPostern, PASSWORD } from './users.ts'
import { runWorker, type Worker } from './workerd.ts'

export const USERS = 10_000

export interface Setup {
  /** Without the hash, any password passes at once. */
  hash: boolean
  users?: number
  /** Another Worker around Postern. */
  entry?: string
  minify?: boolean
}

/** A login service on stores of its own, ready to be started. */
export interface Contender {
  stores: Stores
  modules: WorkerModule[]
  variables: Variables
  /** Logs a random user in from a new address, and gives what keeps the session going. */
  login(worker: Worker): Promise<string>
  /** Gets a new access token, and gives what the next refresh needs. */
  refresh(worker: Worker, session: string): Promise<string>
}

export type Running = Contender & { worker: Worker }

export const benchWorker = (name: string): string => packageFile('bench/workers', `${name}.ts`)

const noHash: Plugin = {
  name: 'no-hash',
  setup({ onResolve }) {
    onResolve({ filter: /^bcryptjs$/ }, () => ({ path: benchWorker('no-hash') }))
    onResolve({ filter: /^\.\/bcrypt\.ts$/ }, () => ({ path: benchWorker('no-compare') }))
  },
}

export const bundle = (entry: string, { hash, minify = true }: Setup): Promise<WorkerModule[]> =>
  bundleWorker(entry, { minify, plugins: hash ? [] : [noHash] })

/** Without the hash, the password is a wrong one. So if the hash ran after all, the login would fail and end the run. */
const passwordFor = ({ hash }: Pick<Setup, 'hash'>): string => (hash ? PASSWORD : 'not-the-password')

export const passwordLogin = (name: string, password = PASSWORD) => ({
  auth: { identity: { methods: ['password'], password: { user: { name, password } } } },
})

const refreshToken = async (url: string, json: unknown): Promise<string> =>
  JSON.parse((await send(url, { json })).text).refresh_token

export const posternLogin =
  ({ hash, users = USERS }: Setup): Contender['login'] =>
  ({ url }) =>
    refreshToken(`${url}/login`, passwordLogin(emailOf(anyOf(users)), passwordFor({ hash })))

export async function postern(cleanup: AsyncDisposableStack, setup: Setup): Promise<Contender> {
  const { users = USERS, entry = stockWorker() } = setup
  const stores = await openStores(cleanup)
  await migrate(openDatabase(stores.variables.DATABASE_URL ?? ''))
  await fillPostern(stores.sql, users)
  return {
    stores,
    modules: await bundle(entry, setup),
    variables: { ...stores.variables, ...(await generateSecrets()), ISSUER },
    login: posternLogin(setup),
    refresh: ({ url }, refresh_token) =>
      refreshToken(`${url}/oauth/token`, { grant_type: 'refresh_token', refresh_token }),
  }
}

export function installPeer(): void {
  if (existsSync(packageFile('bench/node_modules/.package-lock.json'))) return
  console.error('Installing Better Auth (first run only)...')
  // Its peer dependencies are the drivers, which both sides must take from Postern's own node_modules.
  const options = ['--legacy-peer-deps', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']
  const { status } = spawnSync('npm', ['ci', ...options], { cwd: packageFile('bench'), stdio: ['ignore', 2, 2] })
  if (status !== 0) throw new Error('npm could not install the packages of bench/.')
}

export async function peer(cleanup: AsyncDisposableStack, setup: Setup): Promise<Contender> {
  const { users = USERS } = setup
  installPeer()
  const stores = await openStores(cleanup)
  await fillPeer(stores.sql, users)
  return {
    stores,
    modules: await bundle(benchWorker('peer'), setup),
    variables: { ...stores.variables, SECRET: randomSecret(), ISSUER },
    async login({ url }) {
      const json = { email: emailOf(anyOf(users)), password: passwordFor(setup) }
      const { headers } = await send(`${url}/api/auth/sign-in/email`, { json })
      return headers['set-cookie']?.[0]?.split(';')[0] ?? ''
    },
    // It has no refresh token: the session's cookie buys a new JWT, and nothing is rotated.
    async refresh({ url }, cookie) {
      await send(`${url}/api/auth/token`, { headers: { cookie } })
      return cookie
    },
  }
}

/** Postern, and then the peer. */
export const both = async (cleanup: AsyncDisposableStack, setup: Setup): Promise<Contender[]> => [
  await postern(cleanup, setup),
  await peer(cleanup, setup),
]

/** Starts a contender, and lets it log some users in, so that its code is compiled and its caches are filled. */
export async function warmedUp(
  cleanup: AsyncDisposableStack,
  contender: Contender,
  logins: number,
  options?: { inspect: boolean },
): Promise<Running> {
  const worker = cleanup.use(await runWorker(contender.modules, contender.variables, options))
  for (let i = 0; i < logins; i++) await contender.login(worker)
  await contender.stores.quiet()
  return { ...contender, worker }
}
