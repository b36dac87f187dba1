import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { inject, onTestFinished } from 'vitest'
import { bundleWorker, type WorkerModule } from '../../src/local/bundle.ts'
import { freePort, json, serve } from '../../src/local/http.ts'
import { stockWorker } from '../../src/local/package.ts'
import { startWorker } from '../../src/local/workerd.ts'
import { runPostern } from './postern.ts'
import { emptyDatabase, emptyRedis } from './stores.ts'

/** Stands in for wrangler: it hands its arguments to the test, and prints what the test answers. */
const program = (url) => `#!${process.execPath}
const body = JSON.stringify({ args: process.argv.slice(2), records: process.env.WRANGLER_OUTPUT_FILE_PATH })
fetch('${url}', { method: 'POST', body }).then((reply) => reply.json()).then(({ out = '', error }) => {
  console.log(out)
  if (error) console.error(error)
  process.exitCode = error ? 1 : 0
})
`

let modules: WorkerModule[]

/** Empty stores, and an account with no Worker. A deploy starts the real Worker on loopback, a moment later. */
export async function useCloudflare() {
  const cleanup = new AsyncDisposableStack()
  onTestFinished(() => cleanup.disposeAsync())
  modules ??= await bundleWorker(stockWorker())
  const [database, redis, port] = await Promise.all([emptyDatabase(cleanup), emptyRedis(cleanup), freePort()])
  const account = {
    url: `http://127.0.0.1:${port}`,
    stores: { ...database.variables, ...redis.variables },
    /** The deployed Worker's secrets. */
    secrets: undefined,
    calls: [],
    /** Replies that replace wrangler's, by its first argument. */
    replies: {},
    /** Refuses the SQL that matches, as a branch with safe migrations does. */
    refusedSql: undefined,
  }
  const gateway = cleanup.use(
    await serve(async (call) =>
      account.refusedSql?.test(call.body)
        ? json(200, { error: { code: 'UNKNOWN', message: 'direct DDL is disabled' } })
        : database.handler(call),
    ),
  )
  account.stores.DATABASE_URL = account.stores.DATABASE_URL.replace(/:\d+$/, `:${gateway.port}`)

  let running = Promise.resolve(undefined)
  const stop = async () => (await running)?.[Symbol.asyncDispose]()
  cleanup.defer(stop)
  async function answer({ args, records }) {
    account.calls.push(args)
    if (account.replies[args[0]]) return account.replies[args[0]]
    if (args[0] === 'secret') {
      if (!account.secrets) return { error: '✘ [ERROR] Worker "login" not found.' }
      return {
        out: JSON.stringify(
          Object.keys(account.secrets).map((name) => ({ name })),
          null,
          2,
        ),
      }
    }
    if (args.includes('--dry-run')) return {}
    const variables = { ...account.secrets, ...JSON.parse(readFileSync(args[2], 'utf8')) }
    account.secrets = variables
    await stop()
    running = startWorker({ modules, variables, port, log() {} })
    writeFileSync(records, `${JSON.stringify({ type: 'deploy', targets: ['schedule: * * * * *', account.url] })}\n`)
    return {}
  }
  const api = cleanup.use(await serve(async ({ body }) => json(200, await answer(JSON.parse(body)))))

  /** A machine of its own, with a project and nothing else. */
  function newProject() {
    const cwd = mkdtempSync(join(inject('scratch'), 'project-'))
    mkdirSync(join(cwd, 'bin'))
    writeFileSync(join(cwd, 'bin/wrangler'), program(api.url), { mode: 0o755 })
    writeFileSync(join(cwd, 'wrangler.toml'), 'name = "login"\n')
    const PATH = [join(cwd, 'bin'), process.env.PATH].join(delimiter)
    return {
      cwd,
      PATH,
      path: (name) => join(cwd, name),
      read: (name) => JSON.parse(readFileSync(join(cwd, name), 'utf8')),
      async deploy(args = [], env = {}) {
        const { code, stdout, stderr } = await runPostern(['deploy', ...args], { cwd, env: { PATH, ...env } })
        return { code, stdout, output: stdout + stderr }
      },
    }
  }
  return Object.assign(account, { newProject })
}
