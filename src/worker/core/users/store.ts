import { and, eq, inArray, type SQL } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { type Database, isDuplicateKey, type Transaction } from '../../platform/database.ts'
import { ApiError } from '../../platform/errors.ts'
import { fold } from '../../platform/text.ts'
import { userEvents } from '../audit/record.ts'
import type { EventDetail } from '../audit/table.ts'
import { webhooksFor } from '../webhooks/listeners.ts'
import { type Step, transact } from '../webhooks/outbox.ts'
import { consequencesOf } from './consequences.ts'
import { findAccount, otherDomains } from './find.ts'
import { identityRows, replaceIdentities } from './identities.ts'
import { DEFAULT_DOMAIN, loginNamesOf } from './reference.ts'
import { emailSpellings } from './spellings.ts'
import { type Account, loginNames, users } from './table.ts'

/** Each round of a race has a winner, so this many writers can meet on one account. */
const MAX_ROUNDS = 32

const nameRows = (account: Account): (typeof loginNames.$inferInsert)[] =>
  loginNamesOf(account).map((loginName, i) => ({
    domain: account.domain,
    loginName,
    userId: account.id,
    aliasOf: i === 0 ? null : fold(account.name),
  }))

const namesOf = (account: Account): SQL | undefined =>
  and(eq(loginNames.domain, account.domain), inArray(loginNames.loginName, loginNamesOf(account)))

/**
 * Fails as a duplicate if a name that is new to the account is taken in another spelling. The rows stand only within
 * the transaction, which is long enough for the unique key to stop a rival that is written at the same moment.
 */
async function claimSpellings(tx: Transaction, account: Account, before?: Account): Promise<void> {
  const { id: userId, domain } = account
  const own = loginNamesOf(account)
  const added = own.filter((name) => before?.domain !== domain || !loginNamesOf(before).includes(name))
  const spellings = new Set((await Promise.all(added.map(emailSpellings))).flat())
  const others = [...spellings].filter((name) => !own.includes(name) && name.length <= 255)
  if (others.length === 0) return
  await tx.insert(loginNames).values(others.map((loginName) => ({ domain, loginName, userId })))
  await tx.delete(loginNames).where(and(eq(loginNames.domain, domain), inArray(loginNames.loginName, others)))
}

async function replaceNames(tx: Transaction, before: Account, after: Account | null): Promise<void> {
  await tx.delete(loginNames).where(namesOf(before))
  if (!after) return
  await tx.insert(loginNames).values(nameRows(after))
  await claimSpellings(tx, after, before)
}

/** So that the login page offers the first domain at once, where its account was made. */
function noteDomains(ctx: Context, accounts: Account[]): void {
  if (accounts.some(({ domain }) => domain !== DEFAULT_DOMAIN)) otherDomains(ctx.config).exist = true
}

const unchanged = (account: Account): SQL | undefined =>
  and(eq(users.id, account.id), eq(users.revision, account.revision))

/** An account, its names, its identities and its events change together. */
const atomically = <T>(ctx: Context, work: Step<T>): Promise<T> =>
  transact(ctx, work).catch((error) => {
    throw isDuplicateKey(error) ? new ApiError('conflict') : error
  })

/**
 * Inserts all, each with a `user.created` of this detail, or none with `conflict` if an id, name or identity is taken.
 * An import has an event of its own, so its accounts get theirs only while a webhook listens.
 */
export async function insertAccounts(ctx: Context, accounts: Account[], detail: EventDetail = {}): Promise<void> {
  const isQuiet = detail.imported && (await webhooksFor(ctx, 'user.created')).length === 0
  const announce = isQuiet ? undefined : await userEvents(ctx, 'user.created', accounts, detail)
  await atomically(ctx, async (tx, outbox) => {
    await tx.insert(loginNames).values(accounts.flatMap(nameRows))
    for (const account of accounts) await claimSpellings(tx, account)
    await replaceIdentities(tx, [], accounts.flatMap(identityRows))
    await tx.insert(users).values(accounts)
    await announce?.(tx, outbox)
  })
  noteDomains(ctx, accounts)
}

/** Replaces the row, or deletes it if `after` is null. False if another write came first. */
async function swap(ctx: Context, before: Account, after: Account | null, detail?: EventDetail): Promise<boolean> {
  const changes = Object.entries(after ?? {}).filter(([column, value]) => value !== before[column as keyof Account])
  const write = async (db: Database | Transaction): Promise<boolean> => {
    const statement = after ? db.update(users).set(Object.fromEntries(changes)) : db.delete(users)
    return (await statement.where(unchanged(before))).rowsAffected === 1
  }
  const keepsNames = after && JSON.stringify(nameRows(after)) === JSON.stringify(nameRows(before))
  const consequences = await consequencesOf(ctx, before, after, detail)
  const [had, has] = [identityRows(before), after ? identityRows(after) : []]
  if (JSON.stringify(had) !== JSON.stringify(has)) consequences.unshift((tx) => replaceIdentities(tx, had, has))
  if (keepsNames && consequences.length === 0) return write(ctx.db)
  return atomically(ctx, async (tx, outbox) => {
    if (!(await write(tx))) return false
    if (!keepsNames) await replaceNames(tx, before, after)
    for (const step of consequences) await step(tx, outbox)
    return true
  })
}

async function untilUnopposed<T>(
  ctx: Context,
  account: Account,
  attempt: (current: Account) => Promise<T | undefined>,
): Promise<T | undefined> {
  let current: Account | undefined = account
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const result = await attempt(current)
    if (result !== undefined) return result
    current = await findAccount(ctx, { id: account.id })
    if (!current) return undefined
  }
  throw new ApiError('unavailable', { detail: 'too many writes to one account at once' })
}

export type Change = (current: Account) => Account | undefined | Promise<Account | undefined>

/**
 * Compare-and-swap. If another write comes first, `change` runs again on the newer row, so whatever it checks holds at
 * the moment of the write. Gives undefined if `change` declines by doing so, or if the account is gone.
 * With `detail` it stores a `user.changed`. Without, it does so if a webhook listens and would see a difference.
 */
export async function updateAccount(
  ctx: Context,
  account: Account,
  change: Change,
  detail?: EventDetail,
): Promise<Account | undefined> {
  const result = await untilUnopposed(ctx, account, async (current) => {
    const changed = await change(current)
    if (!changed) return null
    const next = { ...changed, revision: current.revision + 1 }
    return (await swap(ctx, current, next, detail)) ? next : undefined
  })
  if (result) noteDomains(ctx, [result])
  return result ?? undefined
}

/** `check` sees the row as it is at the moment of the write, and throws to keep it. */
export async function deleteAccount(ctx: Context, account: Account, check?: (current: Account) => void): Promise<void> {
  await untilUnopposed(ctx, account, async (current) => {
    check?.(current)
    return (await swap(ctx, current, null)) || undefined
  })
}
