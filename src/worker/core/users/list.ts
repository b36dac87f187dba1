import { and, eq, gt, gte, isNull, lt, notLike, or } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { spellingsOf } from './spellings.ts'
import { type Account, loginNames, users } from './table.ts'

/** Accounts whose name or email begins with `q`, in alphabetical order. */
export async function searchAccounts(
  ctx: Context,
  query: PageQuery & { q?: string; domain?: string },
): Promise<Page<Account>> {
  const prefixes = await spellingsOf(ctx, query.q ?? '')
  const last = readCursor(z.object({ name: z.string(), domain: z.string() }), query)
  const { loginName, domain, aliasOf } = loginNames
  const rows = await ctx.db
    .select({ loginName, account: users })
    .from(loginNames)
    // A left join fixes the order of the tables, so the index on names always leads.
    .leftJoin(users, eq(users.id, loginNames.userId))
    .where(
      and(
        // Not LIKE, for which the server reads the index only as far as U+FFFF, and so misses 田𠮷 under 田.
        or(...prefixes.map((prefix) => and(gte(loginName, prefix), lt(loginName, `${prefix}\u{10ffff}`)))),
        or(
          isNull(aliasOf),
          and(...prefixes.map((prefix) => notLike(aliasOf, `${prefix.replace(/[\\%_]/g, '\\$&')}%`))),
        ),
        query.domain === undefined ? undefined : eq(domain, query.domain),
        last && and(gte(loginName, last.name), or(gt(loginName, last.name), gt(domain, last.domain))),
      ),
    )
    .orderBy(loginName, domain)
    .limit(query.limit + 1)
  const { items, next } = toPage(rows, query, (row) => ({ name: row.loginName, domain: row.account?.domain }))
  return { items: items.flatMap((row) => row.account ?? []), next }
}

/** All accounts, in the order of their ids. */
export async function listAccounts(ctx: Context, query: PageQuery): Promise<Page<Account>> {
  const last = readCursor(z.string(), query)
  const rows = await ctx.db
    .select()
    .from(users)
    .where(last === undefined ? undefined : gt(users.id, last))
    .orderBy(users.id)
    .limit(query.limit + 1)
  return toPage(rows, query, (account) => account.id)
}
