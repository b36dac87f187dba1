import { createReadStream, statSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { serve } from '../../src/local/http.ts'
import { webhookReceiver } from '../../src/local/webhook.ts'
import { benchWorker, postern, warmedUp } from '../rig/contenders.ts'
import { send } from '../rig/http.ts'
import { inspect } from '../rig/inspector.ts'
import { number, type Part, spread, table } from '../rig/report.ts'
import { anyVisit, type Site } from '../rig/visits.ts'
import type { Worker } from '../rig/workerd.ts'

const VISITORS = 16
const PERIODS = 10

async function liveHeapMiB(worker: Worker): Promise<number> {
  using inspector = await inspect(worker)
  await send(`${worker.url}/collect-garbage`)
  const { usedSize } = await inspector.call<{ usedSize: number }>('Runtime.getHeapUsage')
  return usedSize / 2 ** 20
}

/** What no reply shows: work that failed after its reply, and the runtime's own complaints. */
async function* loggedErrors({ logFile }: Worker, start: number): AsyncGenerator<string> {
  for await (const line of createInterface(createReadStream(logFile, { start }))) {
    if (!line.startsWith('{"requestId"') || line.includes('"background":true')) yield line
  }
}

export const load: Part = async ({ minutes }) => {
  await using cleanup = new AsyncDisposableStack()
  const contender = await postern(cleanup, { hash: true, entry: benchWorker('collecting') })
  const { ADMIN_TOKEN: adminToken = '', WEBHOOK_SECRET = '' } = contender.variables
  const codes: Site['codes'] = new Map()
  const webhook = cleanup.use(await serve(webhookReceiver(WEBHOOK_SECRET, ({ data }) => codes.set(data.to, data.code))))
  Object.assign(contender.variables, { SMS_PROVIDER: 'webhook', WEBHOOK_URL: webhook.url })
  const { worker, stores } = await warmedUp(cleanup, contender, 1, { inspect: true })
  // workerd begins by warning that its compile cache does not suit the flag for gc().
  const logStart = statSync(worker.logFile).size

  const waits: number[] = []
  const site: Site = {
    adminToken,
    codes,
    async send(path, call) {
      const start = performance.now()
      const { headers, text } = await send(worker.url + path, call)
      waits.push(performance.now() - start)
      return headers['content-type']?.startsWith('application/json') ? JSON.parse(text) : {}
    },
  }

  const errors: string[] = []
  const rows: string[][] = []
  const start = Date.now()
  const at = (period: number): number => start + (period / PERIODS) * minutes * 60_000

  async function visitor(): Promise<void> {
    while (Date.now() < at(PERIODS)) await anyVisit(site).catch((error: Error) => errors.push(error.message))
  }

  async function observer(): Promise<void> {
    for (let period = 1; period <= PERIODS; period++) {
      await sleep(Math.max(0, at(period) - Date.now()))
      const [served, memory] = [waits.splice(0), [worker.residentMiB(), await liveHeapMiB(worker)]]
      const minute = String(Number(((period / PERIODS) * minutes).toFixed(2)))
      rows.push([minute, number(served.length), spread(served), ...memory.map((size) => number(size, 1))])
      console.error(`Minute ${minute} of ${minutes}: ${errors.length} unexpected errors`)
    }
  }

  await Promise.all([observer(), ...Array.from({ length: VISITORS }, visitor)])
  await stores.quiet()
  for await (const line of loggedErrors(worker, logStart)) errors.push(line)
  if (errors.length > 0) process.exitCode = 1

  return [
    table(['Minute', 'Requests', 'Median (p99), ms', 'Process, MiB', 'Live heap, MiB'], rows),
    '',
    `Unexpected errors: ${number(errors.length)}.`,
    ...[...new Set(errors)].slice(0, 10).map((error) => `- ${error}`),
  ].join('\n')
}
