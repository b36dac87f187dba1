import { and, eq, or, type SQL } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { hex, randomBytes } from '../../platform/crypto.ts'
import type { Transaction } from '../../platform/database.ts'
import { nameKey } from '../../platform/text.ts'
import { raiseVersion } from './account.ts'
import { type Account, identities, type Link, users } from './table.ts'

export const FEDERATED = 'federated'

/** A connection, as the policy's `firstFactors` and a login's proofs name it. */
export const wayOf = (connection: string): string => `${FEDERATED}:${connection}`

/** Bounds the row. */
export const MAX_LINKS = 20

type Key = Pick<Link, 'issuer' | 'subject'>

export const isSameIdentity = (a: Key, b: Key): boolean => a.issuer === b.issuer && a.subject === b.subject

export const linksOf = (account: Pick<Account, 'identities'>): Link[] => account.identities ?? []

export const newLink = (ctx: Context, draft: Omit<Link, 'id' | 'createdAt'>): Link => ({
  id: hex(randomBytes(8)),
  createdAt: ctx.now(),
  ...draft,
})

/** Whoever holds the account at the provider may have sessions here, which end with the link. */
export function withoutLinks(account: Account, goes: (link: Link) => boolean, keptSession?: string): Account {
  if (!linksOf(account).some(goes)) return account
  return raiseVersion({ ...account, identities: linksOf(account).filter((link) => !goes(link)) }, keptSession)
}

/** Drops the links that an intruder could have made: on the account page, or by an email that the account has lost. */
export function withLinksReset(account: Account): Account {
  const isSuspect = ({ origin, email = '' }: Link): boolean =>
    origin === 'account' || (origin === 'email' && nameKey(email) !== nameKey(account.email ?? ''))
  const kept = linksOf(account).filter((link) => !isSuspect(link))
  return kept.length === linksOf(account).length ? account : { ...account, identities: kept }
}

type Row = typeof identities.$inferInsert

export const identityRows = (account: Pick<Account, 'id' | 'domain' | 'identities'>): Row[] =>
  linksOf(account).map(({ issuer, subject }) => ({ domain: account.domain, issuer, subject, userId: account.id }))

export const anyIdentity = (keys: Omit<Row, 'userId'>[]): SQL | undefined =>
  or(
    ...keys.map(({ domain, issuer, subject }) =>
      and(eq(identities.domain, domain), eq(identities.issuer, issuer), eq(identities.subject, subject)),
    ),
  )

async function deleteRows(tx: Transaction, rows: Row[]): Promise<void> {
  if (rows.length === 0) return
  await tx
    .delete(identities)
    .where(or(...rows.map((row) => and(anyIdentity([row]), eq(identities.userId, row.userId)))))
}

/** The rows in the way of these that no other account lists. Plain SQL leaves them, and so does an older release. */
async function staleRows(tx: Transaction, wanted: Row[]): Promise<Row[]> {
  const found = await tx
    .select({ row: identities, holder: { id: users.id, domain: users.domain, identities: users.identities } })
    .from(identities)
    .leftJoin(users, eq(users.id, identities.userId))
    .where(anyIdentity(wanted))
  const isAmong = (rows: Row[], row: Row): boolean =>
    rows.some((one) => one.userId === row.userId && one.domain === row.domain && isSameIdentity(one, row))
  return found.flatMap(({ row, holder }) =>
    holder && isAmong(identityRows(holder), row) && !isAmong(wanted, row) ? [] : row,
  )
}

/** Fails as a duplicate if another account has one of the identities. */
export async function replaceIdentities(tx: Transaction, before: Row[], after: Row[]): Promise<void> {
  await deleteRows(tx, before)
  if (after.length === 0) return
  await deleteRows(tx, await staleRows(tx, after))
  await tx.insert(identities).values(after)
}
