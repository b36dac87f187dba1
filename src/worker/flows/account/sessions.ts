import { endSession, endSessionsOf } from '../../core/sessions/end.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { requireFresh } from './owner.ts'

export async function endOwnSession(ctx: Context, owner: SignedIn, id: string): Promise<void> {
  requireFresh(ctx, owner)
  if (!(await endSession(ctx, owner.account.id, id))) throw new ApiError('not_found')
}

export async function endOtherSessions(ctx: Context, owner: SignedIn): Promise<void> {
  requireFresh(ctx, owner)
  await endSessionsOf(ctx, owner.account.id, owner.session)
}
