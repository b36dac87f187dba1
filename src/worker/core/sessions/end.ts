import { and, eq, inArray, like, lt, lte, notInArray, or, type SQL } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import type { Database, Transaction } from '../../platform/database.ts'
import { HOUR, SECOND } from '../../platform/time.ts'
import { record } from '../audit/record.ts'
import { THIRD_PARTY_PREFIXES } from '../third-parties/id.ts'
import { logoutUris } from '../webhooks/listeners.ts'
import { transact } from '../webhooks/outbox.ts'
import { findLogouts, isOpen, LOGOUT_BATCH } from './logouts.ts'
import { type Session, sessions } from './table.ts'
import { removeUnconfirmed } from './unconfirmed.ts'

/** Well within the rows and the time that one statement may take. */
const BATCH = 5000

/** Ends the sessions, and in the same transaction stores a logout for each whose client takes one. */
async function endInBatches(ctx: Context, uris: Map<string, string>, which: SQL | undefined): Promise<number> {
  const now = ctx.now()
  const live = and(which, isOpen(now))
  const { ids, letters } = await findLogouts(ctx.db, uris, live)
  // A session that is to be told of, and was not found above, waits for the next batch.
  const ready =
    uris.size > 0 ? or(inArray(sessions.id, ids), notInArray(sessions.clientId, [...uris.keys()])) : undefined
  const write = async (db: Database | Transaction): Promise<number> =>
    (await db.update(sessions).set({ ended: true, expiresAt: now }).where(and(live, ready)).limit(BATCH)).rowsAffected
  const ended = await (letters.length === 0
    ? write(ctx.db)
    : transact(ctx, (tx, outbox) => {
        outbox.push(...letters)
        return write(tx)
      }))
  return ended < BATCH && ids.length < LOGOUT_BATCH ? ended : ended + (await endInBatches(ctx, uris, which))
}

async function end(ctx: Context, ...which: (SQL | undefined)[]): Promise<number> {
  const uris = await logoutUris(ctx)
  const pass = (): Promise<number> => endInBatches(ctx, uris, and(...which))
  const ended = await pass()
  // A code may have made a session between that read and that write. Any later one finds its sign-on ended.
  return ended > 0 && uris.size > 0 ? ended + (await pass()) : ended
}

/** Also ends those whose tokens have only just been handed out. */
async function endEvery(ctx: Context, ...which: (SQL | undefined)[]): Promise<number> {
  await removeUnconfirmed(ctx, and(...which))
  return end(ctx, ...which)
}

/** Ends a session because a token or code of it came a second time. */
export async function endReplayed(ctx: Context, { id, userId }: Pick<Session, 'id' | 'userId'>): Promise<void> {
  if (await end(ctx, eq(sessions.id, id))) record(ctx, 'session.replayed', userId, { session: id })
}

/** Ends one of an account's sessions, and those that came from it by single sign-on. False if it was not live. */
export async function endSession(ctx: Context, userId: string, id: string): Promise<boolean> {
  const which = [eq(sessions.userId, userId), or(eq(sessions.id, id), eq(sessions.family, id))]
  // If none was live, it may be one that is still unconfirmed.
  const ended = (await end(ctx, ...which)) || (await removeUnconfirmed(ctx, and(...which))) + (await end(ctx, ...which))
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

export async function endSessionsOf(ctx: Context, userId: string, except: string[] = []): Promise<void> {
  const count = await endEvery(ctx, eq(sessions.userId, userId), notInArray(sessions.id, except))
  if (count > 0) record(ctx, 'session.ended', userId, { count })
}

export async function endAllSessions(ctx: Context): Promise<void> {
  const count = await endEvery(ctx)
  if (count > 0) record(ctx, 'session.ended', null, { count })
}

export async function endClientSessions(ctx: Context, client: string): Promise<void> {
  const count = await endEvery(ctx, eq(sessions.clientId, client))
  if (count > 0) record(ctx, 'session.ended', null, { client, count })
}

/** Ends the sessions that third parties have for an API, or those of one user with one of them. */
export async function endThirdPartySessions(
  ctx: Context,
  resource: string,
  only?: Pick<Session, 'userId' | 'clientId'>,
): Promise<void> {
  const whose = only
    ? and(eq(sessions.userId, only.userId), eq(sessions.clientId, only.clientId))
    : or(...THIRD_PARTY_PREFIXES.map((prefix) => like(sessions.clientId, `${prefix}%`)))
  const count = await end(ctx, eq(sessions.resource, resource), whose)
  if (count > 0) record(ctx, 'session.ended', only?.userId ?? null, { resource, count })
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
