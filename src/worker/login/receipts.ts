import { type Acr, isFresh } from '../core/sessions/assurance.ts'
import { findSession } from '../core/sessions/find.ts'
import { expectClient } from '../core/settings/clients.ts'
import { DOMAINS } from '../core/settings/parts.ts'
import { expectRow } from '../core/settings/settings.ts'
import { isSpent } from '../core/users/account.ts'
import type { Account } from '../core/users/table.ts'
import type { Context } from '../platform/context.ts'
import { ApiError } from '../platform/errors.ts'
import { issueTicket, openTicket, type Ticket } from '../platform/tickets.ts'
import { SECOND } from '../platform/time.ts'
import { findUnlessLocked } from './lookup.ts'
import type { LoginContext } from './methods/method.ts'
import { decide, type Progress, type Remaining } from './rules.ts'
import { waysInOf } from './ways-in.ts'

const LIFETIME_MS = 300 * SECOND

/** The one thing that a receipt is good for. */
export type Task = Remaining['status'] | 'reset'

/** What a login, or a reset, has proved so far. */
export interface Receipt extends Ticket, Progress {
  task: Task
  userId: string
  version: number
  /** Only says which row to read beside the account. */
  domain?: string
  /** The methods that may come next. */
  methods: string[]
  clientId?: string
  /** What the login must reach. */
  acr?: Acr
  /** For a step-up: the session whose proofs it builds on, and with which it ends. */
  signOn?: string
  /** The user has asked for the browser to be remembered, once the login is complete. */
  remember?: boolean
  /** For a reset: the new password, which waits for the second factor. */
  passwordHash?: string
  /** For a reset: 1 if that is the present password. Not a boolean, whose length would show through the seal. */
  unchanged?: 0 | 1
  /** For a reset: 1 if it is an earlier password that the policy bars. */
  reused?: 0 | 1
  /** For a reset: the email or phone that its code went to. */
  contact?: string
}

/** A step that is left, with the receipt to bring to it. */
export interface Pending extends Remaining {
  receipt: string
  expiresIn: number
  /** The account's. */
  domain: string
}

/** A receipt that follows another keeps its expiry. */
export async function issueReceipt(
  ctx: Context,
  account: Account,
  content: Omit<Receipt, 'id' | 'expiresAt' | 'userId' | 'version'>,
  expiresAt = ctx.now() + LIFETIME_MS,
): Promise<Pending> {
  const { task, methods } = content
  const owner = { userId: account.id, version: account.version, domain: account.domain }
  return {
    status: task === 'reset' ? 'mfa_required' : task,
    methods,
    domain: account.domain,
    receipt: await issueTicket(ctx, 'receipt', { ...content, ...owner }, expiresAt),
    expiresIn: Math.ceil((expiresAt - ctx.now()) / SECOND),
  }
}

/** A receipt that still holds, and its account. */
export interface Resumed {
  receipt: Receipt
  account: Account
}

/** Passes the lock gate and reads the receipt's account, in one round trip. */
export async function resume(ctx: Context, token: string, ...tasks: Task[]): Promise<Resumed> {
  const receipt = await openTicket<Receipt>(ctx, 'receipt', token)
  expectClient(ctx, receipt?.clientId)
  if (receipt?.domain) expectRow(ctx, DOMAINS, receipt.domain)
  const account = await findUnlessLocked(ctx, receipt && { id: receipt.userId })
  if (!receipt || !tasks.includes(receipt.task) || !account?.enabled) throw new ApiError('invalid_receipt')
  if (account.version !== receipt.version || isSpent(account, receipt)) throw new ApiError('invalid_receipt')
  if (!(await signOnHolds(ctx, receipt))) throw new ApiError('invalid_receipt')
  return { receipt, account }
}

async function signOnHolds(ctx: Context, { signOn, task }: Receipt): Promise<boolean> {
  if (signOn === undefined) return true
  const found = await findSession(ctx, signOn)
  return found !== undefined && (task !== 'enrollment_required' || isFresh(ctx, found.session))
}

/**
 * Asks the rules anew whether the receipt's task is what is left, and gives its methods. Once the account has another
 * factor, a receipt that a thief got with the password alone is worth nothing.
 */
export async function stillDue(ctx: LoginContext, { receipt, account }: Resumed): Promise<string[]> {
  const decision = decide(ctx, await waysInOf(ctx, account), receipt, receipt.acr ?? 'sfa')
  if (decision.status !== receipt.task) throw new ApiError('invalid_receipt')
  return decision.methods
}
