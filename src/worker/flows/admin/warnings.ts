import { and, eq, gt, inArray, lte, or, type SQL } from 'drizzle-orm'
import * as z from 'zod'
import { events } from '../../core/audit/table.ts'
import { policyUnlessCorrupt, settingsOf } from '../../core/settings/settings.ts'
import { wordsFor } from '../../core/settings/words.ts'
import { type Account, users } from '../../core/users/table.ts'
import { CHECKS, type CheckName, type WarningView } from '../../core/users/warning-view.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Context } from '../../platform/context.ts'
import { cursorAt, type Page, pageQuery, readCursor } from '../../platform/paging.ts'
import { userId } from '../../platform/text.ts'
import { isAdmin } from './access.ts'
import { accountChecks } from './account-checks.ts'

/** The accounts that MySQL looks at for one page, and the most of them that it hands over. */
const WINDOW = 10_000
const MAX_CANDIDATES = 1000

export const warningQuery = pageQuery.extend({
  check: z.enum(CHECKS).optional().describe('All if absent'),
  user: z.optional(userId).describe("A user's id"),
})

/** The checks that find something in this account, each with its sentence. */
export async function warningsOf(
  ctx: LoginContext,
  account: Account,
  checks: readonly CheckName[] = CHECKS,
): Promise<{ check: CheckName; cause: string }[]> {
  const settings = await settingsOf(ctx)
  const { tell } = await wordsFor(ctx.languages, settings)
  // A corrupt row must not hide the accounts of other domains, nor this one's page.
  const policy = await policyUnlessCorrupt(ctx, account)
  return checks.flatMap((check) => {
    const fault = accountChecks[check].fault(ctx, account, policy)
    return fault ? { check, cause: tell(fault) } : []
  })
}

/** No index serves a check, so each call reads a bounded run of ids. `end` is the last one read, if more follow. */
async function scan(
  ctx: Context,
  range: SQL | undefined,
  wanted: SQL | undefined,
): Promise<{ accounts: Account[]; end?: string }> {
  const [edge] = await ctx.db
    .select({ id: users.id })
    .from(users)
    .where(range)
    .orderBy(users.id)
    .limit(1)
    .offset(WINDOW - 1)
  const within = and(range, edge && lte(users.id, edge.id), wanted)
  const accounts = await ctx.db.select().from(users).where(within).orderBy(users.id).limit(MAX_CANDIDATES)
  return { accounts, end: (accounts[MAX_CANDIDATES - 1] ?? edge)?.id }
}

async function changesTo(ctx: Context, ids: string[]): Promise<{ userId: string | null; type: string }[]> {
  if (ids.length === 0) return []
  const changes = and(inArray(events.userId, ids), inArray(events.type, ['factor.removed', 'user.changed']))
  return ctx.db.selectDistinct({ userId: events.userId, type: events.type }).from(events).where(changes)
}

/** The accounts that a check warns of, in the order of their ids. A page may be empty and still have a `next`. */
export async function listWarnings(
  ctx: LoginContext,
  query: z.output<typeof warningQuery>,
): Promise<Page<WarningView>> {
  const checks = query.check ? [query.check] : CHECKS
  const last = readCursor(z.string(), query)
  const range = and(last ? gt(users.id, last) : undefined, query.user ? eq(users.id, query.user) : undefined)
  const { accounts, end } = await scan(ctx, range, or(...checks.map((check) => accountChecks[check].candidates)))
  const checked = await Promise.all(
    accounts.map(async (account) => ({ account, found: await warningsOf(ctx, account, checks) })),
  )
  const warned = checked.filter(({ found }) => found.length > 0)
  const shown = warned.slice(0, query.limit)
  const ids = shown.map(({ account }) => account.id)
  const changes = await changesTo(ctx, ids)
  const items = shown.map(({ account, found }) => ({
    userId: account.id,
    name: account.name,
    domain: account.domain,
    checks: found.map(({ check }) => check),
    causes: found.map(({ cause }) => cause),
    signs: [
      ...(isAdmin(account) ? ['admin'] : []),
      ...changes.flatMap(({ userId, type }) => (userId === account.id ? type : [])).sort(),
    ],
  }))
  const position = warned.length > shown.length ? ids.at(-1) : end
  return { items, next: position === undefined ? null : cursorAt(position) }
}
