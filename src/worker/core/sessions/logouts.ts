import { and, eq, gt, inArray, ne, type SQL } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import type { Database, Transaction } from '../../platform/database.ts'
import type { Step } from '../webhooks/outbox.ts'
import type { Letter } from '../webhooks/table.ts'
import { sessions } from './table.ts'

/** The sessions whose clients are told in one statement. */
export const LOGOUT_BATCH = 500

export const isOpen = (now: number): SQL | undefined => and(gt(sessions.expiresAt, now), eq(sessions.ended, false))

/** A logout for each of a batch of these sessions, whose client has one of `uris`. */
export async function findLogouts(
  db: Database | Transaction,
  uris: Map<string, string>,
  which: SQL | undefined,
): Promise<{ ids: string[]; letters: Letter[] }> {
  if (uris.size === 0) return { ids: [], letters: [] }
  const found = await db
    .select({ id: sessions.id, userId: sessions.userId, clientId: sessions.clientId })
    .from(sessions)
    .where(and(which, inArray(sessions.clientId, [...uris.keys()])))
    .limit(LOGOUT_BATCH)
  const letters = found.map(({ id, userId, clientId }) => ({
    // Two requests that end one session make one delivery.
    id: `out_${id}`,
    endpoint: `clients/${clientId}`,
    type: 'logout_token',
    userId,
    body: JSON.stringify({ sub: userId, sid: id, uri: uris.get(clientId) }),
  }))
  return { ids: found.map(({ id }) => id), letters }
}

/** A change to an account voids its sessions without a write to them. This step ends those whose clients must be told. */
export const tellOfVoided =
  (ctx: Context, uris: Map<string, string>, userId: string, keptSession: string | null): Step =>
  async (tx, outbox) => {
    const now = ctx.now()
    const voided = and(eq(sessions.userId, userId), isOpen(now), keptSession ? ne(sessions.id, keptSession) : undefined)
    for (let more = true; more; ) {
      const { ids, letters } = await findLogouts(tx, uris, voided)
      if (ids.length > 0)
        await tx.update(sessions).set({ ended: true, expiresAt: now }).where(inArray(sessions.id, ids))
      outbox.push(...letters)
      more = ids.length === LOGOUT_BATCH
    }
  }
