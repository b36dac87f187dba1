import { setTimeout as sleep } from 'node:timers/promises'
import { postern, type Running, warmedUp } from '../rig/contenders.ts'
import { compared, number, type Part, table } from '../rig/report.ts'
import { waitMs } from '../rig/samples.ts'
import type { Stores } from '../rig/stores.ts'

const ROWS = 10_000

/** A little longer than an isolate remembers its settings. */
const PAUSE_MS = 5200

/** Each pause gives one sample an isolate. */
const ISOLATES = 3

async function fill({ sql }: Stores): Promise<void> {
  const rows = Array.from({ length: ROWS }, (_, i) => [
    [
      '_system',
      'clients',
      `app${i}`,
      JSON.stringify({ name: `App ${i}`, redirect_uris: [`https://app${i}.example/back`] }),
    ],
    ['_system', 'domains', `firm${i}`, JSON.stringify({ name: `Firm ${i}`, emailDomains: [`firm${i}.example`] })],
  ])
  await sql.query('INSERT INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES ?', [rows.flat()])
}

export const settings: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const [many, none] = [await postern(cleanup, { hash: true }), await postern(cleanup, { hash: true })]
  await fill(many.stores)
  const isolates: Running[] = []
  for (let i = 0; i < ISOLATES; i++) {
    for (const contender of [many, none]) isolates.push(await warmedUp(cleanup, contender, count(20)))
  }

  const series: [number[], number[]] = [[], []]
  for (let pause = 0; pause < count(15); pause++) {
    await sleep(PAUSE_MS)
    for (const one of pause % 2 ? isolates.toReversed() : isolates) {
      series[one.stores === many.stores ? 0 : 1].push(await waitMs(one, () => one.login(one.worker)))
    }
  }
  return table(
    ['Median (p99), in ms', `${number(ROWS)} clients and ${number(ROWS)} domains`, 'None', 'Ratio', 'Samples'],
    [compared('Login after a pause', series)],
  )
}
