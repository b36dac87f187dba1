import { execFile } from 'node:child_process'
import { writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { bundleWorker } from '../../src/local/bundle.ts'
import { benchWorker, passwordLogin, postern, warmedUp } from '../rig/contenders.ts'
import { send } from '../rig/http.ts'
import { figure, number, type Part, table } from '../rig/report.ts'
import { interleave, median } from '../rig/samples.ts'
import { runWorker, type Worker } from '../rig/workerd.ts'

const LOCKED = '203.0.113.7'
const guess = passwordLogin('nobody', 'a wrong guess')

export const ROUTES = [
  { name: '`GET /policy`', path: '/policy', json: undefined, status: 200 },
  { name: '`POST /login` from a locked address', path: '/login', json: guess, status: 429 },
]

type Route = (typeof ROUTES)[number]

export async function lockAddress({ url }: Worker): Promise<void> {
  for (let i = 0; i < 5; i++) await send(`${url}/login`, { json: guess, address: LOCKED, status: 401 })
}

const wrkScript = ({ json }: Route): string => `
wrk.headers['CF-Connecting-IP'] = '${LOCKED}'
${json ? `wrk.method, wrk.headers['Content-Type'], wrk.body = 'POST', 'application/json', '${JSON.stringify(json)}'` : ''}
function done(summary, latency)
  local e = summary.errors
  print(string.format('[%d,%d,%d,%d,%d,%d]', summary.requests, summary.duration, e.status,
    e.connect + e.read + e.write + e.timeout, latency:percentile(50), latency:percentile(99)))
end`

/** Two seconds of wrk on 16 connections. Node's own client could not keep a bare route busy. */
export async function flood(worker: Worker, route: Route) {
  const [url, script] = [worker.url + route.path, join(dirname(worker.logFile), 'wrk.lua')]
  await writeFile(script, wrkScript(route))
  const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c16', '-d2s', '-s', script, url])
  const [requests, micros, refused, broken, p50, p99] = JSON.parse(stdout.slice(stdout.lastIndexOf('[')))
  if (broken > 0 || refused !== (route.status === 200 ? 0 : requests)) throw new Error(`wrk met errors:\n${stdout}`)
  await send(url, { json: route.json, address: LOCKED, status: route.status })
  return { requests, rate: (requests / micros) * 1e6, p50: p50 / 1000, p99: p99 / 1000 }
}

export const routes: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const { worker } = await warmedUp(cleanup, await postern(cleanup, { hash: true }), 1)
  await lockAddress(worker)
  const workers = [worker]
  for (const name of ['bare', 'logging']) {
    workers.push(cleanup.use(await runWorker(await bundleWorker(benchWorker(name)))))
  }

  const rows: string[][] = []
  for (const route of ROUTES) {
    for (const warming of workers) await flood(warming, route)
    const series = await interleave(count(7), workers, (one) => flood(one, route))
    const medians = (key: 'rate' | 'p50' | 'p99') => series.map((runs) => median(runs.map((run) => run[key])))
    const [[ours = 0, bare = 0, logging = 0], [p50 = 0], [p99 = 0]] = [medians('rate'), medians('p50'), medians('p99')]
    const [ceiling, latency] = [(logging / bare).toFixed(2), `${figure(p50)} (${figure(p99)})`]
    rows.push([route.name, number(ours), number(bare), number(ours / bare, 2), ceiling, latency])
  }
  return table(['Requests a second', 'Postern', 'Bare Hono', 'Ratio', 'Ceiling', "Postern's median (p99), ms"], rows)
}
