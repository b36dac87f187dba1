import { endIdleSessions, pruneSessions } from './core/sessions/end.ts'
import { settingsOf } from './core/settings/settings.ts'
import type { Env } from './platform/config.ts'
import { type Context, createContext, type Lifetime, log } from './platform/context.ts'
import { toApiError } from './platform/failures.ts'

/** Small enough for a small cluster to delete within the store's deadline. */
const BATCH = 1000

/** Keeps a run within its subrequests. What is left goes in the next. */
const MAX_BATCHES = 4000

async function inBatches(prune: (batch: number) => Promise<number>): Promise<number> {
  let total = 0
  for (let round = 0; round < MAX_BATCHES && total === round * BATCH; round++) total += await prune(BATCH)
  return total
}

async function tidy(ctx: Context): Promise<void> {
  const { pruneEvents } = await import('./core/audit/queries.ts')
  const { pruneDeliveries } = await import('./core/webhooks/queue.ts')
  const { pruneThirdParties } = await import('./core/third-parties/store.ts')
  const sessions = await inBatches((batch) => pruneSessions(ctx, batch))
  const events = await inBatches((batch) => pruneEvents(ctx, batch))
  const deliveries = await inBatches((batch) => pruneDeliveries(ctx, batch))
  const thirdParties = await inBatches((batch) => pruneThirdParties(ctx, batch))
  log({ requestId: ctx.requestId, pruned: { sessions, events, deliveries, thirdParties } })
  await endIdleSessions(ctx, (await settingsOf(ctx)).get('auth/session_idle_seconds'))
}

/** A trigger that fires every minute tidies once an hour. Any other does so each time. */
function isTimeToTidy(controller: unknown): boolean {
  const { cron, scheduledTime = 0 }: { cron?: string; scheduledTime?: number } = Object(controller)
  return cron !== '* * * * *' || new Date(scheduledTime).getUTCMinutes() === 17
}

/**
 * The cron trigger: sends the deliveries that are due, deletes old rows, and ends idle sessions.
 * @example export default { fetch: createApp().fetch, scheduled }
 */
export async function scheduled(controller: unknown, env: Env, lifetime: Lifetime): Promise<void> {
  const requestId = crypto.randomUUID()
  try {
    const ctx = createContext(env, lifetime, { requestId, languages: [], language: 'en' })
    const { sendDue } = await import('./core/webhooks/send.ts')
    // Side by side, so that neither a slow endpoint nor a long prune holds up the other.
    const jobs = await Promise.allSettled([sendDue(ctx), isTimeToTidy(controller) && tidy(ctx)])
    for (const job of jobs) if (job.status === 'rejected') throw job.reason
  } catch (error) {
    // The runtime logs whatever is thrown, and a driver's own error lists its parameters.
    const failure = toApiError(error)
    log({ requestId, error: failure.code, detail: failure.detail })
    throw failure
  }
}
