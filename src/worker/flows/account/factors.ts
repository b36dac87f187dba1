import { record } from '../../core/audit/record.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { hasRealFactor, newFactor, RECOVERY, withoutFactors } from '../../core/users/factors.ts'
import { issueRecoveryCodes } from '../../login/methods/recovery.ts'
import { meetsARule } from '../../login/rules.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { changeOwn, requireFresh } from './owner.ts'

/** Ends every other session. Refused if it would leave the account with no rule that it can meet. */
export async function removeFactor(ctx: Context, owner: SignedIn, factorId: string): Promise<void> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  const factor = account.factors.find(({ id }) => id === factorId)
  if (!factor) throw new ApiError('not_found')
  const { policy } = await settingsOf(ctx)
  await changeOwn(ctx, owner, (current) => {
    const changed = withoutFactors(current, ({ id }) => id === factorId, session.id)
    if (!meetsARule(changed, policy)) throw new ApiError('conflict', { sentence: say.factorRequired })
    return changed
  })
  record(ctx, 'factor.removed', account.id, { method: factor.method })
  notify(ctx, account, 'factorRemoved')
}

/** Ten new codes, in place of any that are left. */
export async function replaceRecoveryCodes(ctx: Context, owner: SignedIn): Promise<string[]> {
  requireFresh(ctx, owner)
  const { codes, draft } = await issueRecoveryCodes()
  const recovery = await newFactor(ctx, owner.account, draft)
  await changeOwn(ctx, owner, (current) => {
    if (!hasRealFactor(current.factors)) throw new ApiError('conflict', { sentence: say.factorFirst })
    return { ...current, factors: [...current.factors.filter(({ method }) => method !== RECOVERY), recovery] }
  })
  record(ctx, 'factor.added', owner.account.id, { method: RECOVERY })
  notify(ctx, owner.account, 'recoveryCodes')
  return codes
}
