import { and, eq, gt, lt, lte, ne, or, type SQL } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { HOUR, SECOND } from '../../platform/time.ts'
import { record } from '../audit/record.ts'
import { type Session, sessions } from './table.ts'

/** Well within the rows and the time that one statement may take. */
const BATCH = 5000

async function end(ctx: Context, ...which: (SQL | undefined)[]): Promise<number> {
  const now = ctx.now()
  const live = and(...which, gt(sessions.expiresAt, now), eq(sessions.ended, false))
  const { rowsAffected } = await ctx.db.update(sessions).set({ ended: true, expiresAt: now }).where(live).limit(BATCH)
  return rowsAffected < BATCH ? rowsAffected : rowsAffected + (await end(ctx, ...which))
}

/** Ends a session because a token or code of it came a second time. */
export async function endReplayed(ctx: Context, { id, userId }: Pick<Session, 'id' | 'userId'>): Promise<void> {
  if (await end(ctx, eq(sessions.id, id))) record(ctx, 'session.replayed', userId, { session: id })
}

/** Ends one of an account's sessions, and those that came from it by single sign-on. False if it was not live. */
export async function endSession(ctx: Context, userId: string, id: string): Promise<boolean> {
  const ended = await end(ctx, eq(sessions.userId, userId), or(eq(sessions.id, id), eq(sessions.family, id)))
  if (ended > 0) record(ctx, 'session.ended', userId, { session: id })
  return ended > 0
}

/** Ends a session and all that share its sign-on, so that the next visitor is not signed straight back in. */
export async function logOut(ctx: Context, { id, family, userId }: Session): Promise<void> {
  if (await end(ctx, eq(sessions.family, family))) record(ctx, 'logout', userId, { session: id })
}

/** Ends a hosted session alone. The applications that it signed on stay in, and belong to its `successor`, if any. */
export async function retireSession(ctx: Context, id: string, successor?: Session): Promise<void> {
  await end(ctx, eq(sessions.id, id))
  if (successor) await ctx.db.update(sessions).set({ family: successor.family }).where(eq(sessions.family, id))
}

export async function endSessionsOf(ctx: Context, userId: string, except?: Session): Promise<void> {
  const count = await end(ctx, eq(sessions.userId, userId), except && ne(sessions.id, except.id))
  if (count > 0) record(ctx, 'session.ended', userId, { count })
}

export async function endAllSessions(ctx: Context): Promise<void> {
  const count = await end(ctx)
  if (count > 0) record(ctx, 'session.ended', null, { count })
}

export async function endClientSessions(ctx: Context, client: string): Promise<void> {
  const count = await end(ctx, eq(sessions.clientId, client))
  if (count > 0) record(ctx, 'session.ended', null, { client, count })
}

/** Stores the end of the sessions that the idle limit has ended, or of one, so that no later limit brings them back. */
export async function endIdleSessions(ctx: Context, idleSeconds: number, id?: string): Promise<void> {
  const idle = lte(sessions.seenAt, ctx.now() - idleSeconds * SECOND)
  if (idleSeconds > 0) await end(ctx, idle, id === undefined ? undefined : eq(sessions.id, id))
}

/** Deletes one batch of the sessions that ended over an hour ago, and gives their number. */
export async function pruneSessions(ctx: Context, batch: number): Promise<number> {
  const old = lt(sessions.expiresAt, ctx.now() - HOUR)
  return (await ctx.db.delete(sessions).where(old).orderBy(sessions.expiresAt).limit(batch)).rowsAffected
}
