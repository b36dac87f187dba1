import { passGate, refuseRemembered } from '../core/lockout/gate.ts'
import { DOMAINS } from '../core/settings/parts.ts'
import { expectRow } from '../core/settings/settings.ts'
import { findAccount } from '../core/users/find.ts'
import { DEFAULT_DOMAIN, domainIn, type UserRef } from '../core/users/reference.ts'
import type { Account } from '../core/users/table.ts'
import type { Context } from '../platform/context.ts'

/** Passes the lock gate and reads the account, side by side. A remembered lock is refused before either. */
export async function findUnlessLocked(ctx: Context, ref: UserRef | undefined): Promise<Account | undefined> {
  refuseRemembered(ctx)
  expectRow(ctx, DOMAINS, domainIn(ref) ?? DEFAULT_DOMAIN)
  const [account] = await Promise.all([ref && findAccount(ctx, ref), passGate(ctx)])
  return account
}
