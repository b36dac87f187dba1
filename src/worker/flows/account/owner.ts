import type { EventDetail } from '../../core/audit/table.ts'
import { FRESH_MS, isFresh, wasSpared } from '../../core/sessions/assurance.ts'
import { isCurrent, type SignedIn } from '../../core/sessions/find.ts'
import { type Change, updateAccount } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { SECOND } from '../../platform/time.ts'

/** A change needs a recent login with every factor, so that a stolen token or an unattended screen cannot take the account over. */
export function requireFresh(ctx: Context, owner: SignedIn): void {
  if (isFresh(ctx, owner.session)) return
  const isSpared = wasSpared(owner.session)
  const extra = { max_age: FRESH_MS / SECOND, ...(isSpared && { acr_values: 'mfa' }) }
  throw new ApiError('forbidden', { sentence: say(isSpared ? 'error.factorSpared' : 'error.staleLogin'), extra })
}

/** For the moment of a write: the credentials may have changed since the request began. */
export function requireCurrent({ session }: SignedIn, current: Account): void {
  if (!isCurrent(session, current)) throw new ApiError('invalid_token')
}

/** Changes the owner's account, unless their session is void by the time of the write. `change` declines a spent code. */
export async function changeOwn(ctx: Context, owner: SignedIn, change: Change, detail?: EventDetail): Promise<Account> {
  const unlessVoid: Change = (current) => {
    requireCurrent(owner, current)
    return change(current)
  }
  const changed = await updateAccount(ctx, owner.account, unlessVoid, detail)
  if (!changed) throw new ApiError('login_failed')
  return changed
}
