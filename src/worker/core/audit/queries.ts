import { and, count, desc, eq, gte, inArray, lt, lte, or, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { DAY } from '../../platform/time.ts'
import { type AuditEvent, events } from './table.ts'
import type { EventType } from './types.ts'

export interface EventFilter {
  user?: string
  address?: string
  type?: EventType
  since?: number
  until?: number
}

/** Newest first. */
export async function listEvents(ctx: Context, filter: EventFilter & PageQuery): Promise<Page<AuditEvent>> {
  const { user, address, type, since = 0, until } = filter
  const last = readCursor(z.object({ at: z.int(), id: z.int() }), filter)
  const rows = await ctx.db
    .select()
    .from(events)
    .where(
      and(
        user === undefined ? undefined : eq(events.userId, user),
        address === undefined ? undefined : eq(events.address, address),
        type && eq(events.type, type),
        gte(events.at, since),
        until === undefined ? undefined : lt(events.at, until),
        last && and(lte(events.at, last.at), or(lt(events.at, last.at), lt(events.id, last.id))),
      ),
    )
    .orderBy(desc(events.at), desc(events.id))
    .limit(filter.limit + 1)
  return toPage(rows, filter, ({ at, id }) => ({ at, id }))
}

export interface LoginCount {
  /** The start of the period. */
  at: number
  succeeded: number
  failed: number
}

/** Logins and failures in each of the last `periods` periods, oldest first. The last is the one now running. */
export async function countLogins(ctx: Context, periodMs: number, periods: number): Promise<LoginCount[]> {
  const first = Math.floor(ctx.now() / periodMs) - periods + 1
  const period = sql`${events.at} div ${periodMs}`.mapWith(Number).as('period')
  const rows = await ctx.db
    .select({ type: events.type, period, total: count() })
    .from(events)
    .where(and(inArray(events.type, ['login.succeeded', 'login.failed']), gte(events.at, first * periodMs)))
    .groupBy(events.type, sql`period`)
  const total = (type: EventType, at: number): number =>
    rows.find((row) => row.type === type && row.period === at)?.total ?? 0
  return Array.from({ length: periods }, (_, i) => ({
    at: (first + i) * periodMs,
    succeeded: total('login.succeeded', first + i),
    failed: total('login.failed', first + i),
  }))
}

/** Deletes one batch of events that are past their retention, and gives their number. */
export async function pruneEvents(ctx: Context, batch: number): Promise<number> {
  const old = lt(events.at, ctx.now() - ctx.config.EVENT_RETENTION_DAYS * DAY)
  return (await ctx.db.delete(events).where(old).orderBy(events.at).limit(batch)).rowsAffected
}
