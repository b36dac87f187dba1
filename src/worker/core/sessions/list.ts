import { and, desc, eq, gt, lt, or } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { isoTime } from '../../platform/time.ts'
import { settingsOf } from '../settings/settings.ts'
import { isThirdParty } from '../third-parties/id.ts'
import { findThirdParties } from '../third-parties/store.ts'
import type { Account } from '../users/table.ts'
import { liveAmong } from './find.ts'
import { type Session, sessions } from './table.ts'
import { awaitConfirmations } from './unconfirmed.ts'

export const sessionId = z.string().regex(/^[\w-]{22}$/, 'is not a session id')

export const sessionView = z.object({
  id: z.string(),
  clientId: z.string(),
  thirdParty: z.string().optional().describe('What the client calls itself, if it is a third party'),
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

/** With the sign-on that it belongs to, which the API does not give. */
export type FamilyMember = SessionView & Pick<Session, 'family'>

interface Asker {
  account: Account
  session?: Session
}

export async function listSessions(ctx: Context, asker: Asker, query: PageQuery): Promise<Page<SessionView>> {
  const { items, next } = await listWithFamilies(ctx, asker, query)
  return { items: items.map(({ family: _, ...view }) => view), next }
}

/** An account's live sessions, those that end last first. */
export async function listWithFamilies(
  ctx: Context,
  { account, session: asking }: Asker,
  query: PageQuery,
): Promise<Page<FamilyMember>> {
  const last = readCursor(z.object({ expiresAt: z.int(), id: sessionId }), query)
  const { expiresAt, id } = sessions
  await awaitConfirmations(ctx, eq(sessions.userId, account.id))
  const [, rows] = await Promise.all([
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
  const owned = items.map((session) => ({ session, account }))
  const live = (await liveAmong(ctx, owned)).map(({ session }) => session)
  const ids = live.map(({ clientId }) => clientId).filter((clientId) => isThirdParty(clientId))
  const names = new Map((ids.length > 0 ? await findThirdParties(ctx, ids) : []).map(({ id, name }) => [id, name]))
  const views = live.map((session) => ({
    ...viewSession(session, asking),
    family: session.family,
    thirdParty: names.get(session.clientId),
  }))
  return { items: views, next }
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
