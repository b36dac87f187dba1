import type { Context } from '../../platform/context.ts'
import { inserter } from '../../platform/database.ts'
import { findAccount } from '../users/find.ts'
import type { Account } from '../users/table.ts'
import { webhooksFor } from '../webhooks/listeners.ts'
import { type Step, transact } from '../webhooks/outbox.ts'
import { type AuditEvent, type EventDetail, events } from './table.ts'
import type { EventType, UserEventType } from './types.ts'

type Draft = Omit<AuditEvent, 'id'>

const insert = inserter(events)

function draft(ctx: Context, type: EventType, userId: string | null, detail: EventDetail): Draft {
  const { address = null, country = null, requestId } = ctx
  // Whoever fails to log in is not known to be the owner.
  const actor = ctx.actor ?? (/failed|locked|replayed/.test(type) ? null : userId)
  return { at: ctx.now(), type, userId, actor, address, country, requestId, detail }
}

const storing =
  (drafts: Draft[], accounts: (Account | undefined)[], webhookIds: string[]): Step =>
  async (tx, outbox) => {
    // The rows of one INSERT get consecutive ids.
    const first = Number((await tx.insert(events).values(drafts)).insertId)
    if (webhookIds.length === 0) return
    const { lettersOf } = await import('../webhooks/letters.ts')
    outbox.push(...drafts.flatMap((event, i) => lettersOf({ id: first + i, ...event }, accounts[i], webhookIds)))
  }

/** A `user.*` event for each account, as a step of the transaction that changes them. */
export async function userEvents(
  ctx: Context,
  type: UserEventType,
  accounts: Account[],
  detail: EventDetail = {},
): Promise<Step> {
  const drafts = accounts.map(({ id }) => draft(ctx, type, id, detail))
  return storing(drafts, accounts, await webhooksFor(ctx, type))
}

/** Writes an event and waits for it, for what must not happen unrecorded. `users/store.ts` writes the `user.*` ones. */
export async function recordNow(
  ctx: Context,
  type: Exclude<EventType, UserEventType>,
  userId: string | null,
  detail: EventDetail = {},
): Promise<void> {
  const event = draft(ctx, type, userId, detail)
  const webhookIds = await webhooksFor(ctx, type)
  if (webhookIds.length === 0) return insert(ctx.db, event)
  const account = userId === null ? undefined : await findAccount(ctx, { id: userId })
  await transact(ctx, storing([event], [account], webhookIds))
}

/** Writes an event without making the caller wait. */
export const record = (...event: Parameters<typeof recordNow>): void => event[0].background(recordNow(...event))
