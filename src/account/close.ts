import { record } from '../audit/record.ts'
import { notify } from '../messages/notices.ts'
import type { Context } from '../platform/context.ts'
import type { SignedIn } from '../sessions/find.ts'
import { deleteAccount } from '../users/store.ts'
import { requireFresh } from './owner.ts'

export async function deleteOwnAccount(ctx: Context, owner: SignedIn): Promise<void> {
  requireFresh(ctx, owner)
  await deleteAccount(ctx, owner.account)
  record(ctx, 'user.deleted', owner.account.id)
  notify(ctx, owner.account, 'deleted')
}
