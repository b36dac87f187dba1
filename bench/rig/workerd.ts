import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { mkdtempDisposable, open, writeFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import type { Readable } from 'node:stream'
import type { WorkerModule } from '../../src/local/bundle.ts'
import { freePort, LOOPBACK } from '../../src/local/http.ts'
import { COMPATIBILITY_DATE } from '../../src/local/package.ts'
import type { Variables } from '../../src/local/secrets.ts'

export const workerd: { default: string; version: string } = createRequire(import.meta.resolve('miniflare'))('workerd')

export interface Worker extends AsyncDisposable {
  url: string
  /** When the process was spawned, by `performance.now()`. */
  startedAt: number
  /** Holds the Worker's console and the runtime's own complaints. */
  logFile: string
  /** The DevTools socket, if one was asked for. */
  inspector: string
  /** The CPU time of all the process's threads so far, in user and kernel mode. */
  cpuMs(): number
  residentMiB(): number
}

const configOf = (modules: WorkerModule[], variables: Variables, inspect: boolean): string => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [${modules.map(({ name, type }) => `(name = "${name}", ${type === 'ESModule' ? 'esModule' : 'wasm'} = embed "${name}")`)}],
      compatibilityDate = "${COMPATIBILITY_DATE}",
      bindings = [${Object.keys(variables).map((name) => `(name = "${name}", fromEnvironment = "${name}")`)}],
    )),
    (name = "internet", network = (allow = ["local"])),
  ],
  sockets = [(name = "http", address = "${LOOPBACK}:0", http = (), service = "main")],
  v8Flags = [${inspect ? '"--expose-gc"' : ''}],
);`

/**
 * Runs one Worker alone in a workerd process. Miniflare would put Workers of its own in front, whose cost would be
 * counted on both sides of every ratio.
 */
export async function runWorker(
  modules: WorkerModule[],
  variables: Variables = {},
  { inspect = false } = {},
): Promise<Worker> {
  await using cleanup = new AsyncDisposableStack()
  const folder = cleanup.use(await mkdtempDisposable(join(tmpdir(), 'postern-bench-'))).path
  for (const { name, contents } of modules) await writeFile(join(folder, name), contents)
  await writeFile(join(folder, 'config.capnp'), configOf(modules, variables, inspect))
  // A deployed Worker has no configuration in text, whose reading takes longer with each module.
  await writeFile(
    join(folder, 'config'),
    execFileSync(workerd.default, ['compile', '--config-only', 'config.capnp'], { cwd: folder, maxBuffer: 2 ** 26 }),
  )
  const logFile = join(folder, 'log')
  const log = cleanup.use(await open(logFile, 'a'))
  const inspector = `${LOOPBACK}:${await freePort()}`

  const flags = ['--control-fd=3', ...(inspect ? [`--inspector-addr=${inspector}`] : [])]
  const startedAt = performance.now()
  const child = spawn(workerd.default, ['serve', '--binary', 'config', ...flags], {
    cwd: folder,
    env: variables,
    stdio: ['ignore', log.fd, log.fd, 'pipe'],
  })
  const exited = once(child, 'exit')
  cleanup.defer(async () => {
    child.kill('SIGKILL')
    await exited
  })

  const read = (file: string): string => readFileSync(`/proc/${child.pid}/${file}`, 'utf8')
  for await (const line of createInterface(child.stdio[3] as Readable)) {
    const { socket, port } = JSON.parse(line)
    if (socket !== 'http') continue
    const kept = cleanup.move()
    return {
      url: `http://${LOOPBACK}:${port}`,
      startedAt,
      logFile,
      inspector: `ws://${inspector}/main`,
      cpuMs: () =>
        readdirSync(`/proc/${child.pid}/task`)
          .map((thread) => Number.parseInt(read(`task/${thread}/schedstat`), 10) / 1e6)
          .reduce((sum, ms) => sum + ms),
      residentMiB: () => Number(/VmRSS:\s*(\d+)/.exec(read('status'))?.[1]) / 1024,
      [Symbol.asyncDispose]: () => kept.disposeAsync(),
    }
  }
  throw new Error(`workerd did not start:\n${readFileSync(logFile, 'utf8')}`)
}
