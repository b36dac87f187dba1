import { record } from '../../core/audit/record.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { hasRealFactor, newFactor, RECOVERY, withoutFactors } from '../../core/users/factors.ts'
import type { Account } from '../../core/users/table.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { issueRecoveryCodes } from '../../login/methods/recovery.ts'
import { acceptsRecovery, meetsARule, waysInOf } from '../../login/ways-in.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { changeOwn, requireFresh } from './owner.ts'

/** Refuses a change that would leave the account with no rule that it can meet. */
export async function requireWayIn(
  ctx: LoginContext,
  changed: Account,
  sentence = say('error.factorRequired'),
): Promise<void> {
  if (!meetsARule(await waysInOf(ctx, changed))) throw new ApiError('conflict', { sentence })
}

/** Ends every other session. */
export async function removeFactor(ctx: LoginContext, owner: SignedIn, factorId: string): Promise<void> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  const factor = account.factors.find(({ id }) => id === factorId)
  if (!factor) throw new ApiError('not_found')
  await changeOwn(ctx, owner, async (current) => {
    const changed = withoutFactors(current, ({ id }) => id === factorId, session.id)
    await requireWayIn(ctx, changed)
    return changed
  })
  record(ctx, 'factor.removed', account.id, { method: factor.method })
  notify(ctx, account, 'factorRemoved')
}

/** Ten new codes, in place of any that are left. */
export async function replaceRecoveryCodes(ctx: Context, owner: SignedIn): Promise<string[]> {
  requireFresh(ctx, owner)
  const policy = await policyFor(ctx, owner.account)
  if (!acceptsRecovery(owner.account, policy)) throw new ApiError('conflict', { sentence: say('error.recoveryUnused') })
  const { codes, draft } = await issueRecoveryCodes()
  const recovery = await newFactor(ctx, owner.account, draft)
  await changeOwn(ctx, owner, (current) => {
    if (!hasRealFactor(current.factors)) throw new ApiError('conflict', { sentence: say('error.factorFirst') })
    return { ...current, factors: [...current.factors.filter(({ method }) => method !== RECOVERY), recovery] }
  })
  record(ctx, 'factor.added', owner.account.id, { method: RECOVERY })
  notify(ctx, owner.account, 'recoveryCodes')
  return codes
}
