import type { Context } from '../../platform/context.ts'
import type { Ticket } from '../../platform/tickets.ts'
import { MINUTE } from '../../platform/time.ts'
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
  }
}

/** Voids the account's receipts, challenges and sessions, all but the session that makes the change. */
export const raiseVersion = (account: Account, keptSession: string | null = null): Account => ({
  ...account,
  version: account.version + 1,
  keptSession,
})

export const withPassword = (ctx: Context, account: Account, passwordHash: string, keptSession?: string): Account =>
  raiseVersion({ ...account, passwordHash, passwordChangedAt: ctx.now() }, keptSession)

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
