import { eq } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { inserter } from '../../platform/database.ts'
import { SECOND } from '../../platform/time.ts'
import { registrationOf } from '../settings/clients.ts'
import { settingsOf } from '../settings/settings.ts'
import type { Account } from '../users/table.ts'
import type { SignedIn } from './find.ts'
import { refreshToken } from './refresh-token.ts'
import { saltFor } from './registration.ts'
import { type Session, sessions } from './table.ts'

/** A session with the secret that its holder gets, as a cookie or inside a refresh token. */
export interface Grant extends SignedIn {
  secret: string
  /** The added claims of its first tokens, if they have been gathered. */
  added?: Record<string, unknown>
  /** For the browser to keep, if this login has made it a remembered device. */
  device?: { secret: string; expiresAt: number; replaces: string[] }
}

export const sessionSecret = (): string => randomId(24)

/** A session for a login that has just happened. Nothing is written yet. */
export async function draftSession(
  ctx: Context,
  account: Account,
  fields: Pick<Session, 'clientId' | 'amr'> & Partial<Session>,
  secret = sessionSecret(),
): Promise<Grant> {
  const settings = await settingsOf(ctx)
  const lifetime = settings.get('auth/refresh_token_validity_seconds') * SECOND
  const [id, now] = [await fingerprint(secret), ctx.now()]
  const session = {
    id,
    family: id,
    userId: account.id,
    accountVersion: account.version,
    passed: null,
    scope: null,
    resource: null,
    salt: saltFor(await registrationOf(ctx, fields.clientId)),
    generation: 0,
    rotations: [],
    authTime: now,
    seenAt: now,
    expiresAt: now + lifetime,
    ended: false,
    address: ctx.address ?? null,
    country: ctx.country ?? null,
    userAgent: ctx.userAgent ?? null,
    ...fields,
  }
  const tokenDigest = await fingerprint(await refreshToken({ session, secret }))
  return { account, session: { ...session, tokenDigest, tokenUsedAt: null }, secret }
}

const insert = inserter(sessions)

export const saveSession = (ctx: Context, session: Session): Promise<void> => insert(ctx.db, session)

/** Removes a session whose secret never left the service. */
export async function discardSession(ctx: Context, { id }: Pick<Session, 'id'>): Promise<void> {
  await ctx.db.delete(sessions).where(eq(sessions.id, id))
}
