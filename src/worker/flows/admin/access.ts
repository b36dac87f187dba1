import type { SignedIn } from '../../core/sessions/find.ts'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'

export const isAdmin = ({ domain, roles }: SignedIn['account']): boolean =>
  domain === DEFAULT_DOMAIN && roles.includes('admin')

/** Admits an administrator who logged in with MFA. The role is the account's of this moment, not the token's. */
export function admit(ctx: Context, { account, session }: SignedIn): void {
  if (!isAdmin(account) || !session.amr.includes('mfa')) throw new ApiError('forbidden')
  ctx.actor = account.id
}
