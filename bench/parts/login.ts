import { writeFile } from 'node:fs/promises'
import { bundleWorker } from '../../src/local/bundle.ts'
import { packageFile } from '../../src/local/package.ts'
import { type Comparison, drawChart } from '../rig/chart.ts'
import { benchWorker, both, type Contender, type Running, warmedUp } from '../rig/contenders.ts'
import { send } from '../rig/http.ts'
import { BESIDE_PEER, compared, type Part, table } from '../rig/report.ts'
import { cpuMs, interleave, median, waitMs } from '../rig/samples.ts'
import { DISTANCE_MS } from '../rig/stores.ts'
import { runWorker, type Worker } from '../rig/workerd.ts'

/** Postern's samples, and then the peer's. */
type Series = number[][]

function waits(pair: Running[], distanceMs: number, rounds: number): Promise<Series> {
  for (const { stores } of pair) stores.distanceMs = distanceMs
  return interleave(rounds, pair, (one) => waitMs(one, () => one.login(one.worker)))
}

async function cpu(contenders: Contender[], rounds: number): Promise<Series> {
  await using cleanup = new AsyncDisposableStack()
  const pair = await Promise.all(contenders.map((one) => warmedUp(cleanup, one, rounds / 2)))
  return await interleave(rounds, pair, (one) => cpuMs(one, () => one.login(one.worker)))
}

/** From spawning workerd to the first reply, less the median of the same for an empty Worker. */
async function startUp(contenders: Contender[], rounds: number): Promise<Series> {
  const modules = await bundleWorker(benchWorker('empty'))
  const empty = { modules, variables: {}, login: ({ url }: Worker) => send(url) }
  const [baseline = [], ...series] = await interleave(rounds, [empty, ...contenders], async (one) => {
    await using worker = await runWorker(one.modules, one.variables)
    await one.login(worker)
    const ms = performance.now() - worker.startedAt
    if ('stores' in one) await one.stores.quiet()
    return ms
  })
  return series.map((samples) => samples.map((ms) => ms - median(baseline)))
}

export const login: Part = async ({ count, write }) => {
  await using cleanup = new AsyncDisposableStack()
  const [hashing, hashless] = [await both(cleanup, { hash: true }), await both(cleanup, { hash: false })]
  const pair = await Promise.all(hashing.map((one) => warmedUp(cleanup, one, count(50))))
  const measured: [string, Series][] = [
    [`Login, stores ${DISTANCE_MS} ms away`, await waits(pair, DISTANCE_MS, count(120))],
    ['Login, stores on loopback', await waits(pair, 0, count(200))],
    ['Worker CPU for a login, without the hash', await cpu(hashless, count(1000))],
    ['Start-up and first login, without the hash', await startUp(hashless, count(100))],
  ]
  const comparisons = measured.map(([name, [ours = [], theirs = []]]): Comparison => {
    return { name, ours, theirs, ratio: median(ours) / median(theirs) }
  })

  if (write) await writeFile(packageFile('docs/images/bench.svg'), drawChart(comparisons))
  return table(
    BESIDE_PEER,
    measured.map(([name, series]) => compared(name, series)),
  )
}
