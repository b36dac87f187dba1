import { and, eq, isNull, lt } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { fingerprint, sameSecret } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { SECOND } from '../../platform/time.ts'
import { settingsOf } from '../settings/settings.ts'
import { endReplayed } from './end.ts'
import { findSession } from './find.ts'
import { readRefreshToken, refreshToken } from './refresh-token.ts'
import type { Grant } from './start.ts'
import { type Session, sessions } from './table.ts'
import { persist, takeBack, wasRefused } from './take-back.ts'
import { markNames, type Use } from './token-use.ts'

const MAX_ROTATIONS_KEPT = 16

/** A genuine refresh token of a live session, which may have been replaced since. */
export interface Presented extends Grant {
  /** Above the session's while the rotation that gave this token is still to be stored. */
  generation: number
  /** When it was marked as used, if its rotation is still to be stored. */
  usedAt: number | null
}

export async function openRefreshToken(ctx: Context, token: string): Promise<Presented | undefined> {
  const parts = readRefreshToken(token)
  const found = parts && (await findSession(ctx, await fingerprint(parts.secret)))
  if (!found) return undefined
  const presented = { ...found, ...parts }
  if (!(await sameSecret(token, await refreshToken(presented, parts.generation)))) return undefined
  const { tokenDigest, tokenUsedAt } = found.session
  return { ...presented, usedAt: tokenDigest === (await fingerprint(token)) ? tokenUsedAt : null }
}

export const isUnused = ({ generation, session, usedAt }: Presented): boolean =>
  generation >= session.generation && usedAt === null

type Rotation = Pick<Session, 'generation' | 'rotations' | 'seenAt' | 'tokenDigest' | 'tokenUsedAt'>

const rotationName = (id: string, { generation, seenAt }: Rotation): string => `rotation:${id}:${generation}:${seenAt}`

/** False if another tab rotated a moment ago, to this very successor. */
async function store(ctx: Context, { id }: Session, next: Rotation): Promise<boolean> {
  const behind = and(eq(sessions.id, id), lt(sessions.generation, next.generation))
  return (await ctx.db.update(sessions).set(next).where(behind)).rowsAffected === 1
}

/** A write that fails may have been made. Its successor reaches nobody, so the old token must stay the current one. */
async function storeOrUndo(ctx: Context, session: Session, next: Rotation, use?: Use): Promise<boolean> {
  try {
    return await store(ctx, session, next)
  } catch (error) {
    const { id, generation, rotations, seenAt, tokenDigest } = session
    const tokenUsedAt = session.tokenUsedAt === use?.at ? null : session.tokenUsedAt
    const ours = and(eq(sessions.id, id), eq(sessions.rotations, next.rotations))
    const before = { generation, rotations, seenAt, tokenDigest, tokenUsedAt }
    await takeBack(ctx, rotationName(id, next), async () => ctx.db.update(sessions).set(before).where(ours))
    throw error
  }
}

/** The token as unused again, if all that used it was a refused refresh whose write could not be taken back then. */
async function restored(ctx: Context, presented: Presented): Promise<Presented | undefined> {
  const { session, generation, usedAt } = presented
  if (generation >= session.generation) {
    const isVoid = usedAt !== null && (await wasRefused(ctx, Object.values(markNames(session.id, usedAt))))
    return isVoid ? { ...presented, usedAt: null } : undefined
  }
  const isLatest = generation === session.generation - 1 && session.tokenUsedAt === null
  if (!isLatest || !(await wasRefused(ctx, [rotationName(session.id, session)]))) return undefined
  const tokenDigest = await fingerprint(await refreshToken(presented, generation))
  const before = { generation, rotations: session.rotations.slice(1), tokenDigest }
  const { id, seenAt, tokenUsedAt } = sessions
  const asRead = and(eq(sessions.generation, session.generation), eq(seenAt, session.seenAt), isNull(tokenUsedAt))
  await ctx.db
    .update(sessions)
    .set(before)
    .where(and(eq(id, session.id), asRead))
  return { ...presented, session: { ...session, ...before } }
}

/** Gives the session's next token. A token that was used before the grace time was stolen, and ends it. */
export async function rotate(ctx: Context, presented: Presented, use?: Use): Promise<string> {
  const { session, generation } = presented
  const [settings, isMarked] = await Promise.all([settingsOf(ctx), use?.stored])
  const graceMs = settings.get('auth/refresh_token_grace_seconds') * SECOND
  const now = ctx.now()
  const replaced = session.rotations.filter((entry) => typeof entry === 'number')
  // The setting can shorten the grace that a token was given. To lengthen it would bring dead tokens back.
  const allowedMs = Math.min(graceMs, session.rotations.find((entry) => typeof entry === 'object')?.graceMs ?? graceMs)
  const inGrace = (replacedAt = 0): boolean => allowedMs > 0 && replacedAt + allowedMs > now
  // With no grace time the rotation itself picks the winner of a race, so marks do not count.
  const usedAt = graceMs === 0 || presented.usedAt === use?.at ? null : presented.usedAt

  if (generation < session.generation) {
    if (inGrace(replaced[session.generation - generation - 1])) return refreshToken(presented)
  } else if (usedAt === null || usedAt + graceMs > now) {
    const unstored = Array<number>(generation - session.generation).fill(session.tokenUsedAt ?? 0)
    const earlier = [...unstored, ...replaced].slice(0, MAX_ROTATIONS_KEPT - 1)
    const rotations = [usedAt ?? now, ...earlier.filter((at, i) => i < unstored.length || inGrace(at)), { graceMs }]
    const successor = await refreshToken(presented, generation + 1)
    const tokenDigest = await fingerprint(successor)
    const next = { generation: generation + 1, rotations, seenAt: now, tokenDigest, tokenUsedAt: null }
    // The mark already gives a replay away. But an idle limit must know of this refresh before the next request.
    if (isMarked && graceMs > 0 && settings.get('auth/session_idle_seconds') === 0) {
      persist(ctx, () => store(ctx, session, next))
      return successor
    }
    if ((await storeOrUndo(ctx, session, next, use)) || graceMs > 0) return successor
  }
  const unused = await restored(ctx, presented)
  if (unused) return rotate(ctx, unused)
  await endReplayed(ctx, session)
  throw new ApiError('invalid_grant')
}

/** Notes that a hosted session is in use. A refresh does the same for the others. */
export async function touchSession(ctx: Context, { id }: Session): Promise<void> {
  await ctx.db.update(sessions).set({ seenAt: ctx.now() }).where(eq(sessions.id, id))
}
