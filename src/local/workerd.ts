import { type ChildProcess, spawn } from 'node:child_process'
import { subscribe } from 'node:diagnostics_channel'
import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import type { WorkerModule } from './bundle.ts'
import { LOOPBACK } from './http.ts'
import { COMPATIBILITY_DATE } from './package.ts'

export interface WorkerOptions {
  modules: WorkerModule[]
  variables: Record<string, string>
  port: number
  /** Gets each line that the Worker writes to its console. */
  log(line: string): void
}

/** Runs a Worker in workerd, on loopback. `/cdn-cgi/local/scheduled` fires its cron trigger. */
export async function startWorker({ modules, variables, port, log }: WorkerOptions): Promise<AsyncDisposable> {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: modules.map(({ name, ...module }) => ({ path: name, ...module })),
      compatibilityDate: COMPATIBILITY_DATE,
      compatibilityFlags: ['global_fetch_strictly_public'],
      bindings: variables,
      host: LOOPBACK,
      port,
      cf: false,
      telemetry: { enabled: false },
      unsafeTriggerHandlers: true,
      handleStructuredLogs: ({ message }) => log(message),
    }),
  )
  await miniflare.ready.catch(async (error) => {
    await miniflare.dispose().catch(() => {})
    throw error
  })
  return { [Symbol.asyncDispose]: () => miniflare.dispose() }
}

// After kill -9 no handler of ours runs, and workerd would live on with the port. So each one gets a small shell
// that waits for this process's end of a pipe to close, then kills it. Windows ends a process's children by itself.
subscribe('child_process', (message) => {
  const child = (message as { process: ChildProcess }).process
  child.once('spawn', () => {
    if (process.platform === 'win32' || !child.spawnfile.endsWith('workerd')) return
    const guard = spawn('/bin/sh', ['-c', `read _; kill -9 ${child.pid}`], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    })
    child.once('exit', () => guard.kill())
  })
})
