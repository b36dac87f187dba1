import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { forgetOtherAddresses } from '../../core/lockout/locks.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { withSpent } from '../../core/users/account.ts'
import { factorsOf, newFactor, RECOVERY, secondFactors } from '../../core/users/factors.ts'
import type { Account } from '../../core/users/table.ts'
import { factorView, viewFactor } from '../../core/users/view.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import { conclude, type Outcome } from '../../login/conclude.ts'
import type { Enrolment, LoginContext } from '../../login/methods/method.ts'
import { issueRecoveryCodes } from '../../login/methods/recovery.ts'
import { methodNamed } from '../../login/methods/registry.ts'
import { type Resumed, resume, stillDue } from '../../login/receipts.ts'
import { clientFields, clientIdOf, type Requester } from '../../login/requester.ts'
import { acceptsRecovery } from '../../login/ways-in.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { line, opaque } from '../../platform/text.ts'
import { answerChallenge } from './answer.ts'
import { withContact } from './contacts.ts'
import { changeOwn, requireFresh } from './owner.ts'

/** Who may enrol: the owner, or a login that was answered `enrollment_required`. */
export type Enroller = SignedIn | Resumed

/** Beside these, a body has the method's own fields. */
export const enrolmentStart = z.looseObject({ receipt: z.optional(opaque) })
export const enrolmentAnswer = z.looseObject({
  receipt: z.optional(opaque),
  challenge: opaque,
  label: z.optional(line(64)),
  ...clientFields.shape,
})

export const enrolled = z.object({ factor: factorView, recovery_codes: z.array(z.string()).optional() })
export type Enrolled = z.output<typeof enrolled>

export const resumeEnrolment = (ctx: LoginContext, receipt: string): Promise<Resumed> =>
  resume(ctx, receipt, 'enrollment_required')

export const hasRoom = (ctx: LoginContext, account: Account, method: string): boolean =>
  factorsOf(account, method).length < (ctx.methods.get(method)?.enrolment?.limit ?? 10)

/** Throws unless this enroller may add the method to the account as it now is. */
async function permit(ctx: LoginContext, enroller: Enroller, name: string, account: Account): Promise<Enrolment> {
  const { enrolment } = methodNamed(ctx, name)
  if (!enrolment) throw invalidField('method', 'cannot be enrolled')
  if ('session' in enroller) requireFresh(ctx, enroller)
  else {
    const methods = await stillDue(ctx, { account, receipt: enroller.receipt })
    if (!methods.includes(name)) throw invalidField('method', 'is not one that the rules ask for')
  }
  if (!hasRoom(ctx, account, name)) throw new ApiError('conflict', { sentence: say('error.factorLimit') })
  return enrolment
}

export async function beginEnrolment(
  ctx: LoginContext,
  enroller: Enroller,
  method: string,
  request: unknown,
): Promise<ChallengeReply> {
  const { account } = enroller
  const enrolment = await permit(ctx, enroller, method, account)
  const challenge = await enrolment.begin(ctx, { account, input: parse(enrolment.start, request) })
  return issueChallenge(ctx, `enrol ${method}`, { account }, challenge)
}

/** Stores the factor, with recovery codes if they are lacking and of use. After a receipt, `outcome` carries the login on. */
export async function confirmEnrolment(
  ctx: LoginContext,
  enroller: Enroller,
  method: string,
  request: z.output<typeof enrolmentAnswer>,
  requester: Requester,
): Promise<Enrolled & { outcome?: Outcome }> {
  const { account } = enroller
  const enrolment = await permit(ctx, enroller, method, account)
  const input = parse(enrolment.answer, request)
  const opened = await openChallenge(ctx, `enrol ${method}`, request.challenge)
  const { challenge, found } = await answerChallenge(ctx, method, { account, challenge: opened }, (state) =>
    enrolment.confirm(ctx, { account, input, state }),
  )

  const factor = await newFactor(ctx, account, { ...found, method, label: request.label })
  const { codes, draft } = await issueRecoveryCodes()
  const recovery = await newFactor(ctx, account, draft)
  const policy = await policyFor(ctx, account)
  let isFirst = false
  const change = async (current: Account): Promise<Account | undefined> => {
    const spent = withSpent(ctx, current, [challenge])
    if (!spent) return undefined
    await permit(ctx, enroller, method, current)
    isFirst = factorsOf(current, RECOVERY).length === 0 && acceptsRecovery(current, policy)
    const factors = [...current.factors, factor, ...(isFirst ? [recovery] : [])]
    return { ...(found.phone ? await withContact(ctx, spent, { channel: 'sms', to: found.phone }) : spent), factors }
  }

  if (secondFactors(account).length === 0) await forgetOtherAddresses(ctx, account.id)
  let outcome: Outcome | undefined
  if ('session' in enroller) await changeOwn(ctx, enroller, change)
  else {
    const { receipt } = enroller
    outcome = await conclude(ctx, {
      account,
      progress: { passed: [...receipt.passed, method], multiFactor: receipt.multiFactor || Boolean(found.multiFactor) },
      attempt: { userId: account.id, domain: account.domain, counts: 'account', methods: [method] },
      clientId: await clientIdOf(ctx, requester, receipt),
      receipt,
      change,
    })
  }
  record(ctx, 'factor.added', account.id, { method })
  notify(ctx, account, 'factorAdded')
  return { factor: viewFactor(factor), recovery_codes: isFirst ? codes : undefined, outcome }
}
