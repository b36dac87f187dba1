import { and, eq, isNull } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { pause, SECOND } from '../../platform/time.ts'
import { readRefreshToken } from './refresh-token.ts'
import { sessions } from './table.ts'

const RETRY_PAUSES_MS = [0, 2 * SECOND, 6 * SECOND]

/** Makes a write that is safe to repeat, and tries again if it fails. It may outlast the reply. */
export function persist(ctx: Context, write: () => Promise<unknown>): Promise<unknown> {
  let written = write()
  for (const ms of RETRY_PAUSES_MS) written = written.catch(() => pause(ms).then(write))
  ctx.background(written)
  return written.catch(() => {})
}

/** Takes back what a refused refresh wrote. The refusal waits for that, but not for long, as the database may be down. */
export const takeBack = (ctx: Context, write: () => Promise<unknown>): Promise<unknown> =>
  Promise.race([persist(ctx, write), pause(SECOND)])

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
  const at = ctx.now()
  const current = and(
    eq(sessions.id, await fingerprint(parts.secret)),
    eq(sessions.generation, parts.generation),
    eq(sessions.tokenDigest, await fingerprint(token)),
    clientId === undefined ? undefined : eq(sessions.clientId, clientId),
  )
  const outcome = ctx.db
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
      if ((await outcome) !== 'unchanged') await takeBack(ctx, unmark)
    },
  }
}
