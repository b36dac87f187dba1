import type { Context } from '../../platform/context.ts'
import type { Ticket } from '../../platform/tickets.ts'
import { MINUTE } from '../../platform/time.ts'
import { MAX_PASSWORD_HISTORY } from '../settings/policy.ts'
import { policyUnlessCorrupt } from '../settings/settings.ts'
import { readHash } from './hash-format.ts'
import { DEFAULT_DOMAIN, handleOf } from './reference.ts'
import type { Account } from './table.ts'

export async function blankAccount(ctx: Context, name: string, id: string = crypto.randomUUID()): Promise<Account> {
  const now = ctx.now()
  return {
    id,
    handle: await handleOf(id),
    domain: DEFAULT_DOMAIN,
    name,
    email: null,
    emailVerified: false,
    phone: null,
    phoneVerified: false,
    passwordHash: null,
    passwordChangedAt: now,
    factors: [],
    roles: [],
    rules: null,
    enabled: true,
    // Counting from the clock keeps a deleted account's sessions void if its id is used again.
    version: now,
    revision: now,
    keptSession: null,
    spent: {},
    createdAt: now,
    displayName: null,
    locale: null,
    metadata: null,
    foreignHash: null,
    passwordHistory: null,
    identities: null,
    devices: null,
  }
}

/** Voids the account's receipts, challenges and sessions, all but the session that makes the change. */
export const raiseVersion = (account: Account, keptSession: string | null = null): Account => ({
  ...account,
  version: account.version + 1,
  keptSession,
})

/** It has nothing to log in with but its email, and has never answered a challenge: `spent` is never emptied. */
export const isUnclaimed = ({ passwordHash, factors, identities, spent }: Account): boolean =>
  !passwordHash && factors.length === 0 && !identities?.length && Object.keys(spent).length === 0

export const withHash = (account: Account, passwordHash: string): Account => ({
  ...account,
  passwordHash,
  foreignHash: readHash(passwordHash) ? null : true,
})

/** The history once the present password has joined it: as much as the policy asks for, and only bcrypt. */
async function historyAfter(
  ctx: Context,
  { domain, passwordHash, passwordHistory }: Account,
): Promise<string[] | null> {
  if (!passwordHash) return passwordHistory
  const length = (await policyUnlessCorrupt(ctx, { domain }))?.passwordHistory ?? MAX_PASSWORD_HISTORY
  const history = [...new Set([passwordHash, ...(passwordHistory ?? [])])].filter(readHash).slice(0, length)
  return history.length > 0 ? history : null
}

export async function withPassword(
  ctx: Context,
  account: Account,
  hash: string,
  keptSession?: string,
): Promise<Account> {
  const passwordHistory = await historyAfter(ctx, account)
  return raiseVersion({ ...withHash(account, hash), passwordHistory, passwordChangedAt: ctx.now() }, keptSession)
}

export const isSpent = (account: Account, ticket: Ticket): boolean => ticket.id in account.spent

/** Bounds the row. Only the owner's own successes, within a few minutes, count towards it. */
const MAX_SPENT = 1000

/** The account with these tickets used up, or undefined if one already is. */
export function withSpent(ctx: Context, account: Account, tickets: Ticket[]): Account | undefined {
  if (tickets.length === 0) return account
  // An id outlasts its ticket, for requests that opened the ticket in time and for clocks that differ.
  const live = Object.entries(account.spent).filter(([, expiresAt]) => expiresAt + 2 * MINUTE > ctx.now())
  if (live.length >= MAX_SPENT || tickets.some((ticket) => isSpent(account, ticket))) return undefined
  return { ...account, spent: Object.fromEntries([...live, ...tickets.map(({ id, expiresAt }) => [id, expiresAt])]) }
}
