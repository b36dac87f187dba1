import { and, eq, lte, max, type SQL, sql } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { MINUTE, pause, SECOND } from '../../platform/time.ts'
import { type Session, sessions } from './table.ts'

/**
 * A session that is written before its password is checked is stored as having expired this long before its login. So
 * whatever lists, counts or tells of sessions passes it over, on any Worker's clock, and the cron trigger deletes it.
 */
const BACKDATED_MS = 5 * MINUTE

/** How long after its login a row may still be waiting for its verdict. */
const YOUNG_MS = 5 * SECOND
const PAUSES_MS = [25, 50, 100, 200, 400]

export const asUnconfirmed = (session: Session): Session => ({ ...session, expiresAt: session.authTime - BACKDATED_MS })

export const isUnconfirmed = ({ ended, expiresAt, authTime }: Session): boolean =>
  !ended && expiresAt === authTime - BACKDATED_MS

export const unconfirmed = sql`(${sessions.ended} = false and ${sessions.expiresAt} + ${BACKDATED_MS} = ${sessions.authTime})`

/** Gives the session its true expiry. It is safe to repeat, and brings back none that has ended. */
export async function confirmSession(
  ctx: Context,
  { id, expiresAt }: Pick<Session, 'id' | 'expiresAt'>,
): Promise<void> {
  await ctx.db
    .update(sessions)
    .set({ expiresAt })
    .where(and(eq(sessions.id, id), unconfirmed))
}

/**
 * Waits a moment for those of these sessions whose tokens may be out while their confirmation is on its way. Gives the
 * condition for those that stay unconfirmed, if any do.
 */
export async function awaitConfirmations(ctx: Context, which: SQL | undefined): Promise<SQL | undefined> {
  const now = ctx.now()
  const left = and(which, lte(sessions.expiresAt, now), unconfirmed)
  for (const ms of PAUSES_MS) {
    const [newest] = await ctx.db
      .select({ at: max(sessions.authTime) })
      .from(sessions)
      .where(left)
    if (!newest?.at) return undefined
    if (Number(newest.at) + YOUNG_MS < now) break
    await pause(ms)
  }
  return left
}

/** Call it before ending sessions that `findSession` has not found. It leaves none that could still be confirmed. */
export async function removeUnconfirmed(ctx: Context, which: SQL | undefined): Promise<number> {
  const left = await awaitConfirmations(ctx, which)
  return left ? (await ctx.db.delete(sessions).where(left)).rowsAffected : 0
}
