import { and, eq, getTableColumns, gt, inArray, lt, or, sql } from 'drizzle-orm'
import type { Config } from '../../platform/config.ts'
import type { Context } from '../../platform/context.ts'
import type { Database } from '../../platform/database.ts'
import { oncePer } from '../../platform/memo.ts'
import { anyIdentity, identityRows, isSameIdentity } from './identities.ts'
import { DEFAULT_DOMAIN, loginNamesOf, type UserRef } from './reference.ts'
import { emailSpellings } from './spellings.ts'
import { type Account, identities, type Link, loginNames, users } from './table.ts'

const byColumn = (column: 'id' | 'handle') => (db: Database) =>
  db
    .select()
    .from(users)
    .where(eq(users[column], sql.placeholder(column)))
    .prepare()

const named = (db: Database) =>
  db.select(getTableColumns(users)).from(loginNames).innerJoin(users, eq(users.id, loginNames.userId))

const byName = (db: Database) =>
  named(db)
    .where(and(eq(loginNames.domain, sql.placeholder('domain')), eq(loginNames.loginName, sql.placeholder('name'))))
    .prepare()

// Each is built on first use and kept, as every login runs one of them.
const lookups = { id: oncePer(byColumn('id')), handle: oncePer(byColumn('handle')), name: oncePer(byName) }

/** The account with its factors, in one query. */
export async function findAccount(ctx: Context, ref: UserRef): Promise<Account | undefined> {
  if ('name' in ref && ref.spellings) {
    const where = and(eq(loginNames.domain, ref.domain), inArray(loginNames.loginName, ref.spellings))
    const found = await named(ctx.db).where(where)
    // Two stored accounts may differ only in spelling, and each then answers to its own.
    return found.find((account) => loginNamesOf(account).includes(ref.name)) ?? found[0]
  }
  const lookup = lookups['id' in ref ? 'id' : 'handle' in ref ? 'handle' : 'name']
  return (await lookup(ctx.db).execute(ref))[0]
}

/** The account of an identity, given the keys that it may be stored under, the best first. */
export async function findByIdentity(
  ctx: Context,
  domain: string,
  keys: Pick<Link, 'issuer' | 'subject'>[],
): Promise<Account | undefined> {
  const found = await ctx.db
    .select({ issuer: identities.issuer, subject: identities.subject, account: users })
    .from(identities)
    .innerJoin(users, eq(users.id, identities.userId))
    .where(anyIdentity(keys.map((key) => ({ ...key, domain }))))
  return keys.flatMap((key) => found.filter((row) => isSameIdentity(row, key)))[0]?.account
}

/** What this isolate last learnt of whether any account is outside `default`. */
export const otherDomains = oncePer((_: Config): { exist?: boolean; freshUntil: number } => ({ freshUntil: 0 }))

/** Reads at most one entry of the names' primary key, which begins with the domain. */
export async function hasOtherDomains(ctx: Context): Promise<boolean> {
  const { domain } = loginNames
  const outside = or(lt(domain, DEFAULT_DOMAIN), gt(domain, DEFAULT_DOMAIN))
  return (await ctx.db.select({ domain }).from(loginNames).where(outside).orderBy(domain).limit(1)).length > 0
}

/** The stored accounts that may hold an id, name, email or identity of these. */
export async function findRivals(
  ctx: Context,
  accounts: Account[],
): Promise<Pick<Account, 'id' | 'domain' | 'name' | 'email' | 'identities'>[]> {
  if (accounts.length === 0) return []
  const columns = {
    id: users.id,
    domain: users.domain,
    name: users.name,
    email: users.email,
    identities: users.identities,
  }
  const ids = accounts.map(({ id }) => id)
  const domains = [...new Set(accounts.map(({ domain }) => domain))]
  const names = (await Promise.all(accounts.flatMap(loginNamesOf).map(emailSpellings))).flat()
  const keys = accounts.flatMap(identityRows)
  const found = await Promise.all([
    ctx.db.select(columns).from(users).where(inArray(users.id, ids)),
    ctx.db
      .select(columns)
      .from(loginNames)
      .innerJoin(users, eq(users.id, loginNames.userId))
      .where(and(inArray(loginNames.domain, domains), inArray(loginNames.loginName, names))),
    keys.length > 0
      ? ctx.db
          .select(columns)
          .from(identities)
          .innerJoin(users, eq(users.id, identities.userId))
          .where(anyIdentity(keys))
      : [],
  ])
  return found.flat()
}

/** The names of those of these accounts that exist, by id. */
export async function findNames(ctx: Context, ids: string[]): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map()
  const rows = await ctx.db.select({ id: users.id, name: users.name }).from(users).where(inArray(users.id, ids))
  return new Map(rows.map(({ id, name }) => [id, name]))
}
