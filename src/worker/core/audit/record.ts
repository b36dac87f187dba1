import type { Context } from '../../platform/context.ts'
import { inserter } from '../../platform/database.ts'
import { type EventDetail, type EventType, events } from './table.ts'

const insert = inserter(events)

/** Writes an event and waits for it, for what must not happen unrecorded. */
export async function recordNow(
  ctx: Context,
  type: EventType,
  userId: string | null,
  detail: EventDetail = {},
): Promise<void> {
  const { address = null, country = null, requestId } = ctx
  // Whoever fails to log in is not known to be the owner.
  const actor = ctx.actor ?? (/failed|locked|replayed/.test(type) ? null : userId)
  await insert(ctx.db, { at: ctx.now(), type, userId, actor, address, country, requestId, detail })
}

/** Writes an event without making the caller wait. */
export const record = (...event: Parameters<typeof recordNow>): void => event[0].background(recordNow(...event))
