import { forgetDeletedAccounts } from '../../core/lockout/locks.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { deleteAccount } from '../../core/users/store.ts'
import type { Context } from '../../platform/context.ts'
import { requireCurrent, requireFresh } from './owner.ts'

export async function deleteOwnAccount(ctx: Context, owner: SignedIn): Promise<void> {
  requireFresh(ctx, owner)
  await deleteAccount(ctx, owner.account, (current) => requireCurrent(owner, current))
  ctx.background(forgetDeletedAccounts(ctx, [owner.account.id]))
  notify(ctx, owner.account, 'deleted')
}
