import { eq, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import type { Database } from '../../platform/database.ts'
import { oncePer } from '../../platform/memo.ts'
import { SECOND } from '../../platform/time.ts'
import { type Settings, settingsOf } from '../settings/settings.ts'
import { type Account, users } from '../users/table.ts'
import { type Session, sessions } from './table.ts'

/** A live session, and its account as it is now. */
export interface SignedIn {
  session: Session
  account: Account
}

export const sessionId = z.string().regex(/^[\w-]{22}$/, 'is not a session id')

/** False once the account is disabled, or another session has changed its credentials. */
export const isCurrent = (session: Session, account: Account): boolean =>
  account.enabled && (session.accountVersion === account.version || session.id === account.keptSession)

export function isLive({ session, account }: SignedIn, settings: Settings, now: number): boolean {
  const idleMs = settings.get('auth/session_idle_seconds') * SECOND
  const idle = idleMs > 0 && session.seenAt + idleMs <= now
  return !session.ended && session.expiresAt > now && !idle && isCurrent(session, account)
}

const byId = oncePer((db: Database) =>
  db
    .select({ session: sessions, account: users })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .where(eq(sessions.id, sql.placeholder('id')))
    .prepare(),
)

/** The session, if it is live. Never cached, so a logout or a disabled account shows at once. */
export async function findSession(ctx: Context, id: string): Promise<SignedIn | undefined> {
  const [[found], settings] = await Promise.all([byId(ctx.db).execute({ id }), settingsOf(ctx)])
  return found && isLive(found, settings, ctx.now()) ? found : undefined
}
