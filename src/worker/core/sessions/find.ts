import { and, desc, eq, gt, sql } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import type { Database } from '../../platform/database.ts'
import { oncePer } from '../../platform/memo.ts'
import { SECOND } from '../../platform/time.ts'
import { type Settings, settingsOf } from '../settings/settings.ts'
import { type Account, users } from '../users/table.ts'
import { endIdleSessions } from './end.ts'
import { hasClient } from './registration.ts'
import { type Session, sessions } from './table.ts'
import { confirmSession, isUnconfirmed } from './unconfirmed.ts'

/** A live session, and its account as it is now. */
export interface SignedIn {
  session: Session
  account: Account
}

/** False once the account is disabled, or another session has changed its credentials. */
export const isCurrent = (session: Session, account: Account): boolean =>
  account.enabled && (session.accountVersion === account.version || session.id === account.keptSession)

function isIdle({ seenAt }: Session, settings: Settings, now: number): boolean {
  const idleMs = settings.get('auth/session_idle_seconds') * SECOND
  return idleMs > 0 && seenAt + idleMs <= now
}

async function isLive(ctx: Context, { session, account }: SignedIn): Promise<boolean> {
  const [settings, now] = [await settingsOf(ctx), ctx.now()]
  if (session.ended || session.expiresAt <= now || isIdle(session, settings, now)) return false
  return isCurrent(session, account) && hasClient(ctx, session)
}

export async function liveAmong(ctx: Context, rows: SignedIn[]): Promise<SignedIn[]> {
  const live = await Promise.all(rows.map((row) => isLive(ctx, row)))
  return rows.filter((_, index) => live[index])
}

const withAccounts = (db: Database) =>
  db.select({ session: sessions, account: users }).from(sessions).innerJoin(users, eq(users.id, sessions.userId))

const byId = oncePer((db: Database) =>
  withAccounts(db)
    .where(eq(sessions.id, sql.placeholder('id')))
    .prepare(),
)

/** The session, if it is live. Never cached, so a logout or a disabled account shows at once. */
export async function findSession(ctx: Context, id: string): Promise<SignedIn | undefined> {
  const [[found], settings] = await Promise.all([byId(ctx.db).execute({ id }), settingsOf(ctx)])
  if (found && isUnconfirmed(found.session)) {
    // Its id has come back, so its password was right.
    const expiresAt = found.session.authTime + settings.get('auth/refresh_token_validity_seconds') * SECOND
    await confirmSession(ctx, { id, expiresAt })
    return findSession(ctx, id)
  }
  if (!found || (await isLive(ctx, found))) return found
  if (!found.session.ended && isIdle(found.session, settings, ctx.now())) {
    ctx.background(endIdleSessions(ctx, settings.get('auth/session_idle_seconds'), id))
  }
  return undefined
}

/** Enough of a sign-on's sessions to tell whose it is, and how long it lasts. */
const MAX_OF_SIGN_ON = 100

/** The live sessions of a sign-on. Its applications may outlast the hosted session, and even that session's row. */
export async function findSignOn(ctx: Context, family: string): Promise<SignedIn[]> {
  const [rows] = await Promise.all([
    withAccounts(ctx.db)
      .where(and(eq(sessions.family, family), gt(sessions.expiresAt, ctx.now())))
      .orderBy(desc(sessions.seenAt))
      .limit(MAX_OF_SIGN_ON),
    settingsOf(ctx),
  ])
  return liveAmong(ctx, rows)
}

/** The sign-on that a session belongs to, live or not, for as long as its row is kept. */
export async function familyOf(ctx: Context, id: string): Promise<string | undefined> {
  const [found] = await byId(ctx.db).execute({ id })
  return found?.session.family
}
