import type { Context } from '../../platform/context.ts'
import { oncePer } from '../../platform/memo.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import { attempt } from './attempt.ts'
import { findDue, settleAttempt, takeAttempt } from './queue.ts'
import type { Delivery } from './table.ts'

/** A Worker may await six connections at once. Two stay free, so that hanging endpoints hold up no store call. */
const LANES = 4

/** An attempt takes three of a run's 10,000 subrequests. */
const MAX_PER_RUN = 1500

/** What is to go to one endpoint, and the time after which the rest is left to the cron. */
interface Line {
  deliveries: Delivery[]
  until: number
}

const poolOf = oncePer((_: Context) => ({ lanes: 0, waiting: [] as Line[] }))

/** False if the endpoint hangs. It then costs one timeout, however much waits for it. */
async function tryOne(ctx: Context, delivery: Delivery): Promise<boolean> {
  const taken = await takeAttempt(ctx, delivery)
  if (!taken) return true
  const outcome = await attempt(ctx, taken)
  await settleAttempt(ctx, taken, outcome)
  return outcome.verdict !== 'silent'
}

/** Endpoints take turns, one delivery each. */
async function runLane(ctx: Context): Promise<void> {
  const pool = poolOf(ctx)
  pool.lanes++
  try {
    for (let line = pool.waiting.shift(); line; line = pool.waiting.shift()) {
      const next = ctx.now() < line.until && line.deliveries.shift()
      if (next && (await tryOne(ctx, next))) pool.waiting.push(line)
    }
  } finally {
    pool.lanes--
  }
}

async function send(ctx: Context, due: Delivery[], forMs: number): Promise<void> {
  const pool = poolOf(ctx)
  for (const deliveries of Map.groupBy(due, ({ endpoint }) => endpoint).values()) {
    pool.waiting.push({ deliveries, until: ctx.now() + forMs })
  }
  const lanes = await Promise.allSettled(Array.from({ length: LANES - pool.lanes }, () => runLane(ctx)))
  for (const lane of lanes) if (lane.status === 'rejected') throw lane.reason
}

/** Work may outlive a reply by 30 s, within which the last attempt must end too. */
export const sendAtOnce = (ctx: Context, deliveries: Delivery[]): Promise<void> => send(ctx, deliveries, 15 * SECOND)

/** A cron run may last 15 minutes. Runs that overlap share the work. */
export const sendDue = async (ctx: Context): Promise<void> => send(ctx, await findDue(ctx, MAX_PER_RUN), 10 * MINUTE)
