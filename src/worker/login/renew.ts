import * as z from 'zod/mini'
import { record } from '../core/audit/record.ts'
import { notify } from '../core/messages/notices.ts'
import { withPassword } from '../core/users/account.ts'
import { PASSWORD } from '../core/users/factors.ts'
import { refuseReused } from '../core/users/password-history.ts'
import { checkNewPassword, weakPassword } from '../core/users/password-policy.ts'
import { hashPassword, verifyPassword } from '../core/users/passwords.ts'
import { say } from '../platform/sentences.ts'
import { newPassword, opaque } from '../platform/text.ts'
import { conclude, type Outcome } from './conclude.ts'
import type { LoginContext } from './methods/method.ts'
import { resume, stillDue } from './receipts.ts'
import { clientFields, clientIdOf, type Requester } from './requester.ts'

export const renewRequest = z.object({ receipt: opaque, password: newPassword, ...clientFields.shape })

/** Replaces an expired password, and finishes the login. */
export async function renewPassword(
  ctx: LoginContext,
  request: z.output<typeof renewRequest>,
  requester: Requester,
): Promise<Outcome> {
  const { receipt, account } = await resume(ctx, request.receipt, 'password_expired')
  const clientId = await clientIdOf(ctx, requester, receipt)
  await stillDue(ctx, { receipt, account })
  await checkNewPassword(ctx, request.password, account)
  if (await verifyPassword(ctx, request.password, account.passwordHash)) {
    throw weakPassword('unchanged', say('error.passwordUnchanged'))
  }
  await refuseReused(ctx, request.password, account)
  const hash = await hashPassword(ctx, request.password)
  const outcome = await conclude(ctx, {
    account,
    progress: { passed: receipt.passed, multiFactor: receipt.multiFactor },
    attempt: { userId: account.id, domain: account.domain, counts: 'account', methods: [PASSWORD] },
    clientId,
    receipt,
    change: async (current) => {
      // A factor that was enrolled meanwhile must not be skipped.
      await stillDue(ctx, { receipt, account: current })
      return withPassword(ctx, current, hash)
    },
  })
  record(ctx, 'password.changed', account.id, { expired: true })
  notify(ctx, account, 'password')
  return outcome
}
