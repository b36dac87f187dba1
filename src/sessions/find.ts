import { and, desc, eq, gt, lt, or, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../platform/context.ts'
import type { Database } from '../platform/database.ts'
import { oncePer } from '../platform/memo.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../platform/paging.ts'
import { isoTime, SECOND } from '../platform/time.ts'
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

function isLive({ session, account }: SignedIn, settings: Settings, now: number): boolean {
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

export const sessionView = z.object({
  id: z.string(),
  clientId: z.string(),
  amr: z.array(z.string()),
  address: z.string().nullable(),
  country: z.string().nullable(),
  userAgent: z.string().nullable(),
  createdAt: z.string(),
  seenAt: z.string(),
  expiresAt: z.string(),
  current: z.boolean().describe('Whether this is the session that asks'),
})

export type SessionView = z.output<typeof sessionView>

/** An account's live sessions, those that end last first. */
export async function listSessions(
  ctx: Context,
  { account, session: asking }: { account: Account; session?: Session },
  query: PageQuery,
): Promise<Page<SessionView>> {
  const last = readCursor(z.object({ expiresAt: z.int(), id: sessionId }), query)
  const { expiresAt, id } = sessions
  const [settings, rows] = await Promise.all([
    settingsOf(ctx),
    ctx.db
      .select()
      .from(sessions)
      .where(
        and(
          eq(sessions.userId, account.id),
          gt(expiresAt, ctx.now()),
          or(eq(sessions.accountVersion, account.version), eq(id, account.keptSession ?? '')),
          last && or(lt(expiresAt, last.expiresAt), and(eq(expiresAt, last.expiresAt), lt(id, last.id))),
        ),
      )
      .orderBy(desc(expiresAt), desc(id))
      .limit(query.limit + 1),
  ])
  const { items, next } = toPage(rows, query, ({ expiresAt, id }) => ({ expiresAt, id }))
  const live = items.filter((session) => isLive({ session, account }, settings, ctx.now()))
  return { items: live.map((session) => viewSession(session, asking)), next }
}

function viewSession(session: Session, asking: Session | undefined): SessionView {
  const { id, clientId, amr, address, country, userAgent } = session
  const [createdAt, seenAt, expiresAt] = [
    isoTime(session.authTime),
    isoTime(session.seenAt),
    isoTime(session.expiresAt),
  ]
  return { id, clientId, amr, address, country, userAgent, createdAt, seenAt, expiresAt, current: id === asking?.id }
}

/** Notes that a hosted session is in use. A refresh does the same for the others. */
export async function touchSession(ctx: Context, { id }: Session): Promise<void> {
  await ctx.db.update(sessions).set({ seenAt: ctx.now() }).where(eq(sessions.id, id))
}
