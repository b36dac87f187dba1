import { domainOfEmail } from '../../core/domains/emails.ts'
import { runBeforeSignUp } from '../../core/hooks/run.ts'
import { findDomain, policyFor } from '../../core/settings/settings.ts'
import { requirePasswords } from '../../core/users/password-policy.ts'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import { insertAccounts } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'

/** How a visitor signs up. */
export interface Way {
  /** The method with which the account will log in. */
  method: string
  /** Undefined for the hosted pages. */
  clientId: string | undefined
  /** A connection's own, which stands for the policy's. */
  signUp?: boolean
  /** The email that a provider has verified, also where the account must go without it. */
  email?: string
}

/**
 * Whether a domain takes a newcomer with this verified email. One other than `default` takes only those of its
 * `emailDomains`. A connection's own `signUp` may open a domain that neither lists any nor has `signUp` itself.
 */
export async function admits(
  ctx: Context,
  domain: string,
  email: string | null | undefined,
  signUp?: boolean,
): Promise<boolean> {
  const policy = await policyFor(ctx, { domain })
  if (!(signUp ?? policy.signUp)) return false
  if (domain === DEFAULT_DOMAIN || (!policy.signUp && !(await findDomain(ctx, domain))?.emailDomains.length))
    return true
  return (await domainOfEmail(ctx, email)) === domain
}

export async function requireAdmitted(
  ctx: Context,
  domain: string,
  email: string | null | undefined,
  signUp?: boolean,
): Promise<void> {
  if (await admits(ctx, domain, email, signUp)) return
  const isOpen = signUp ?? (await policyFor(ctx, { domain })).signUp
  throw new ApiError('forbidden', { sentence: say(isOpen ? 'error.signUpEmailDomain' : 'error.signUpClosed') })
}

async function shapedByHook(ctx: Context, draft: Account, { method, clientId }: Way): Promise<Account> {
  const answer = await runBeforeSignUp(ctx, { account: draft, clientId }, method)
  const { roles = draft.roles, domain = draft.domain, metadata = draft.metadata } = answer
  // Its identity would move with it, to where its connection cannot find it.
  if (draft.identities && domain !== draft.domain) {
    throw new ApiError('unavailable', { detail: "the beforeSignUp hook gave a domain other than the connection's" })
  }
  return { ...draft, roles: [...new Set(roles)], domain, metadata }
}

/**
 * Stores the account of a visitor who signs up, as the `beforeSignUp` hook leaves it. Every way of signing up ends here,
 * once its proof has passed and its attempt is settled.
 */
export async function registerAccount(ctx: Context, draft: Account, way: Way): Promise<Account> {
  await requireAdmitted(ctx, draft.domain, draft.emailVerified ? draft.email : way.email, way.signUp)
  const account = ctx.hooks?.beforeSignUp ? await shapedByHook(ctx, draft, way) : draft
  if (account.passwordHash) await requirePasswords(ctx, account)
  await insertAccounts(ctx, [account], { signUp: true })
  return account
}
