import { runBeforeSignUp } from '../../core/hooks/run.ts'
import { insertAccounts } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'

/** How a visitor signs up. */
export interface Way {
  /** The method with which the account will log in. */
  method: string
  /** Undefined for the hosted pages. */
  clientId: string | undefined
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
  const account = ctx.hooks?.beforeSignUp ? await shapedByHook(ctx, draft, way) : draft
  await insertAccounts(ctx, [account], { signUp: true })
  return account
}
