import { pruneEvents } from './core/audit/queries.ts'
import { endIdleSessions, pruneSessions } from './core/sessions/end.ts'
import { settingsOf } from './core/settings/settings.ts'
import type { Env } from './platform/config.ts'
import { createContext, type Lifetime, log } from './platform/context.ts'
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

/**
 * The cron trigger: deletes old events and ended sessions, and ends idle ones.
 * @example export default { fetch: createApp().fetch, scheduled }
 */
export async function scheduled(_controller: unknown, env: Env, lifetime: Lifetime): Promise<void> {
  const requestId = crypto.randomUUID()
  try {
    const ctx = createContext(env, lifetime, { requestId, language: 'en' })
    const sessions = await inBatches((batch) => pruneSessions(ctx, batch))
    const events = await inBatches((batch) => pruneEvents(ctx, batch))
    log({ requestId, pruned: { sessions, events } })
    await endIdleSessions(ctx, (await settingsOf(ctx)).get('auth/session_idle_seconds'))
  } catch (error) {
    // The runtime logs whatever is thrown, and a driver's own error lists its parameters.
    const failure = toApiError(error)
    log({ requestId, error: failure.code, detail: failure.detail })
    throw failure
  }
}
