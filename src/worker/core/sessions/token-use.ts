import { and, eq, isNull } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { SECOND } from '../../platform/time.ts'
import { readRefreshToken } from './refresh-token.ts'
import { sessions } from './table.ts'
import { takeBack } from './take-back.ts'

/**
 * What a mark is called if it cannot be taken back. One that is not known to be stored goes by its second alone: its
 * token may be made up, and made-up tokens must not fill Redis while the database is away.
 */
export const markNames = (sessionId: string, at: number): { stored: string; unknown: string } => ({
  stored: `mark:${sessionId}:${at}`,
  unknown: `mark:${Math.floor(at / SECOND)}`,
})

/** A request's mark on a session's row, which says that its current refresh token has been used. */
export interface Use {
  at: number
  /** True once the mark is known to be stored. Never rejects: without a mark, a refresh waits for its rotation. */
  stored: Promise<boolean>
  withdraw(): Promise<void>
}

/**
 * Marks a token as used, without reading first, so that this can share a round trip with the read. The statement
 * changes nothing unless the token is the genuine, current and unused one of this client's session.
 */
export async function markUsed(ctx: Context, token: string, clientId: string | undefined): Promise<Use | undefined> {
  const parts = readRefreshToken(token)
  if (!parts) return undefined
  const [at, id] = [ctx.now(), await fingerprint(parts.secret)]
  const current = and(
    eq(sessions.id, id),
    eq(sessions.generation, parts.generation),
    eq(sessions.tokenDigest, await fingerprint(token)),
    clientId === undefined ? undefined : eq(sessions.clientId, clientId),
  )
  const outcome: Promise<'stored' | 'unchanged' | 'unknown'> = ctx.db
    .update(sessions)
    .set({ tokenUsedAt: at })
    .where(and(current, isNull(sessions.tokenUsedAt)))
    .then(
      ({ rowsAffected }) => (rowsAffected === 1 ? 'stored' : 'unchanged'),
      () => 'unknown',
    )
  const unmark = async (): Promise<unknown> =>
    ctx.db
      .update(sessions)
      .set({ tokenUsedAt: null })
      .where(and(current, eq(sessions.tokenUsedAt, at)))
  return {
    at,
    stored: outcome.then((result) => result === 'stored'),
    async withdraw() {
      const result = await outcome
      if (result !== 'unchanged') await takeBack(ctx, markNames(id, at)[result], unmark)
    },
  }
}
