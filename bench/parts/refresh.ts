import { both, warmedUp } from '../rig/contenders.ts'
import { BESIDE_PEER, compared, type Part, table } from '../rig/report.ts'
import { cpuMs, interleave, waitMs } from '../rig/samples.ts'
import { DISTANCE_MS } from '../rig/stores.ts'

export const refresh: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const pair = await Promise.all(
    (await both(cleanup, { hash: true })).map(async (contender) => {
      const running = await warmedUp(cleanup, contender, 0)
      let session = await running.login(running.worker)
      const next = async (): Promise<void> => {
        session = await running.refresh(running.worker, session)
      }
      for (let i = 0; i < count(500); i++) await next()
      return { running, next }
    }),
  )

  async function row(name: string, distanceMs: number, rounds: number, measure: typeof waitMs): Promise<string[]> {
    for (const { running } of pair) running.stores.distanceMs = distanceMs
    return compared(name, await interleave(rounds, pair, ({ running, next }) => measure(running, next)))
  }

  return table(BESIDE_PEER, [
    await row(`Refresh, stores ${DISTANCE_MS} ms away`, DISTANCE_MS, count(100), waitMs),
    await row('Refresh, stores on loopback', 0, count(500), waitMs),
    await row('Worker CPU for a refresh', 0, count(500), cpuMs),
  ])
}
