import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { forgetOtherAddresses } from '../../core/lockout/locks.ts'
import { guarded } from '../../core/lockout/settle.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { withPassword } from '../../core/users/account.ts'
import { PASSWORD } from '../../core/users/factors.ts'
import { refuseReused } from '../../core/users/password-history.ts'
import { checkNewPassword, weakPassword } from '../../core/users/password-policy.ts'
import { hashPassword, verifyPassword } from '../../core/users/passwords.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import * as text from '../../platform/text.ts'
import { changeOwn, requireFresh } from './owner.ts'

export const passwordChange = z.object({
  currentPassword: z.optional(text.password).describe('Required if the account has a password'),
  password: text.newPassword,
})

/** Ends every other session. */
export async function changePassword(
  ctx: Context,
  owner: SignedIn,
  { currentPassword, password }: z.output<typeof passwordChange>,
): Promise<void> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  await checkNewPassword(ctx, password, account)
  if (account.passwordHash) {
    if (!currentPassword) throw invalidField('currentPassword', 'is required')
    await guarded(ctx, { userId: account.id, domain: account.domain, counts: 'account', methods: [PASSWORD] }, () =>
      verifyPassword(ctx, currentPassword, account.passwordHash),
    )
    if (text.composed(password) === text.composed(currentPassword)) {
      throw weakPassword('unchanged', say('error.passwordUnchanged'))
    }
    await refuseReused(ctx, password, account)
  }
  const hash = await hashPassword(ctx, password)
  await forgetOtherAddresses(ctx, account.id)
  await changeOwn(ctx, owner, (current) => withPassword(ctx, current, hash, session.id))
  record(ctx, 'password.changed', account.id)
  notify(ctx, account, 'password')
}
