import { and, eq } from 'drizzle-orm'
import { base64url } from 'jose'
import type { Context } from '../../platform/context.ts'
import { fingerprint, hmac, sameSecret, utf8 } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { SECOND } from '../../platform/time.ts'
import { settingsOf } from '../settings/settings.ts'
import { endReplayed } from './end.ts'
import { findSession } from './find.ts'
import type { Grant } from './start.ts'
import { type Session, sessions } from './table.ts'

const MAX_ROTATIONS_KEPT = 16

/**
 * `secret.generation.tag`. The database lacks the secret and the holder lacks the salt, so neither can make a token
 * alone; and the service can make any generation again, which is how two tabs get the same successor.
 */
export async function refreshToken({ session, secret }: Grant, generation = session.generation): Promise<string> {
  const body = `${secret}.${generation}`
  // A version that knows no resources must not take the token, and answer with one for the client's own audience.
  const signed = session.resource === null ? body : `${body} ${session.resource}`
  return `${body}.${base64url.encode(await hmac(utf8(session.salt), signed))}`
}

/** A genuine refresh token of a live session, which may have been replaced since. */
export interface Presented extends Grant {
  generation: number
}

export async function openRefreshToken(ctx: Context, token: string): Promise<Presented | undefined> {
  const [, secret, digits] = /^([\w-]{32})\.(\d{1,9})\.[\w-]{43}$/.exec(token) ?? []
  const found = secret && (await findSession(ctx, await fingerprint(secret)))
  if (!found) return undefined
  const presented = { ...found, secret, generation: Number(digits) }
  return (await sameSecret(token, await refreshToken(presented, presented.generation))) ? presented : undefined
}

/** Moves the session to its next token. A token that was replaced before the grace time was stolen, and ends it. */
export async function rotate(ctx: Context, presented: Presented): Promise<Grant> {
  const { session } = presented
  const graceMs = (await settingsOf(ctx)).get('auth/refresh_token_grace_seconds') * SECOND
  const now = ctx.now()
  const replaced = session.rotations.filter((entry) => typeof entry === 'number')
  // The setting can shorten the grace that a token was given. To lengthen it would bring dead tokens back.
  const allowedMs = Math.min(graceMs, session.rotations.find((entry) => typeof entry === 'object')?.graceMs ?? graceMs)
  const inGrace = (replacedAt = 0): boolean => allowedMs > 0 && replacedAt + allowedMs > now

  if (presented.generation === session.generation) {
    const rotations = [now, ...replaced.filter(inGrace).slice(0, MAX_ROTATIONS_KEPT - 1), { graceMs }]
    const next = { generation: session.generation + 1, rotations, seenAt: now }
    const unrotated = and(eq(sessions.id, session.id), eq(sessions.generation, session.generation))
    const { rowsAffected } = await ctx.db.update(sessions).set(next).where(unrotated)
    // No row changed if another tab rotated a moment ago, to this very successor.
    if (rowsAffected === 1 || graceMs > 0) return { ...presented, session: { ...session, ...next } }
  } else if (inGrace(replaced[session.generation - presented.generation - 1])) {
    return presented
  }
  await endReplayed(ctx, session)
  throw new ApiError('invalid_grant')
}

/** Notes that a hosted session is in use. A refresh does the same for the others. */
export async function touchSession(ctx: Context, { id }: Session): Promise<void> {
  await ctx.db.update(sessions).set({ seenAt: ctx.now() }).where(eq(sessions.id, id))
}
