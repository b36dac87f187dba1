import { record } from '../../core/audit/record.ts'
import { codeMatches, sendCode } from '../../core/messages/codes.ts'
import { canSend } from '../../core/messages/deliver.ts'
import { mailboxOf } from '../../core/messages/message.ts'
import { allowsFirstFactor } from '../../core/settings/policy.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { raiseVersion, withPassword, withSpent } from '../../core/users/account.ts'
import { EMAIL, newFactor, PASSKEY, PASSWORD } from '../../core/users/factors.ts'
import { wayOf } from '../../core/users/identities.ts'
import { checkNewPassword } from '../../core/users/password-policy.ts'
import { hashPassword } from '../../core/users/passwords.ts'
import type { Account } from '../../core/users/table.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import { conclude, type Outcome } from '../../login/conclude.ts'
import type { Enrolment, LoginContext } from '../../login/methods/method.ts'
import { passkey } from '../../login/methods/passkey.ts'
import { issueRecoveryCodes } from '../../login/methods/recovery.ts'
import { acceptsRecovery, waysInOf } from '../../login/ways-in.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { answerChallenge } from '../account/answer.ts'
import { takesEmailCodes } from '../account/email-signup.ts'
import type { Arrival } from '../connections/holders.ts'
import { requireUnclaimed, withLink } from '../connections/links.ts'
import { holds, type Invited } from './ticket.ts'

const passkeys = passkey.enrolment as Enrolment

/** The ways in that the policy lets this account begin with. */
export async function waysOffered(ctx: LoginContext, account: Account): Promise<string[]> {
  const { policy, rules } = await waysInOf(ctx, account)
  return [
    ...(allowsFirstFactor(policy, PASSWORD) ? [PASSWORD] : []),
    ...(rules.some((rule) => rule.join() === PASSKEY) ? [PASSKEY] : []),
    ...(account.email && canSend(ctx, 'email') && takesEmailCodes(ctx, policy) ? [EMAIL] : []),
  ]
}

async function requireOffered(ctx: LoginContext, { account }: Invited, way: string): Promise<void> {
  if (!(await waysOffered(ctx, account)).includes(way)) throw invalidField('way', 'is not on offer')
}

/** One write spends the invitation and stores the way in. From there it is a login like any other. */
async function accept(
  ctx: LoginContext,
  { invitation, account }: Invited,
  proof: { way: string; multiFactor?: boolean; providerMfa?: boolean },
  add: (current: Account) => Account | Promise<Account>,
): Promise<Outcome> {
  const { way, multiFactor = false, providerMfa } = proof
  const outcome = await conclude(ctx, {
    account,
    progress: { passed: [way], multiFactor, providerMfa },
    attempt: { userId: account.id, counts: 'address', methods: [way] },
    clientId: undefined,
    change(current) {
      const spent = holds(invitation, current) && withSpent(ctx, current, [{ ...invitation, expiresAt: ctx.now() }])
      if (!spent) return undefined
      return add(raiseVersion({ ...spent, emailVerified: current.emailVerified || invitation.mailed === true }))
    },
  })
  record(ctx, 'invitation.accepted', account.id, { method: way })
  return outcome
}

export async function acceptWithPassword(ctx: LoginContext, invited: Invited, password: string): Promise<Outcome> {
  await checkNewPassword(ctx, password, invited.account)
  const hash = await hashPassword(ctx, password)
  return accept(ctx, invited, { way: PASSWORD }, (current) => withPassword(ctx, current, hash))
}

export async function acceptWithConnection(ctx: LoginContext, invited: Invited, arrival: Arrival): Promise<Outcome> {
  const { connection, identity } = arrival
  await requireUnclaimed(ctx, invited.account, arrival)
  const proof = { way: wayOf(connection.id), providerMfa: identity.mfa }
  const outcome = await accept(ctx, invited, proof, (current) => withLink(ctx, current, arrival, 'invitation'))
  record(ctx, 'identity.linked', invited.account.id, { issuer: identity.issuer, connection: connection.id })
  return outcome
}

/** Mails a code, or makes the options for a new passkey. */
export async function beginWay(ctx: LoginContext, invited: Invited, way: string): Promise<ChallengeReply> {
  await requireOffered(ctx, invited, way)
  const { account } = invited
  const mailbox = way === EMAIL && mailboxOf(account)
  const challenge = mailbox
    ? { state: await sendCode(ctx, 'confirm', mailbox) }
    : await passkeys.begin(ctx, { account, input: {} })
  return issueChallenge(ctx, `invitation ${way}`, { account }, challenge)
}

/** The code verifies the email, whichever link led here. */
export async function acceptWithEmail(
  ctx: LoginContext,
  invited: Invited,
  answer: { challenge: string; passcode: string },
): Promise<Outcome> {
  const { account } = invited
  const challenge = await openChallenge<string>(ctx, `invitation ${EMAIL}`, answer.challenge)
  await answerChallenge(ctx, EMAIL, { account, challenge }, (digest) =>
    codeMatches(ctx, digest, account.email ?? '', answer.passcode),
  )
  return accept(ctx, invited, { way: EMAIL }, (current) => ({ ...current, emailVerified: true }))
}

/** Like any first enrolment, it brings recovery codes where the rules take them. */
export async function acceptWithPasskey(
  ctx: LoginContext,
  invited: Invited,
  answer: { challenge: string; credential: unknown; label?: string },
): Promise<{ outcome: Outcome; codes?: string[] }> {
  const { account } = invited
  const input = parse(passkeys.answer, answer)
  const challenge = await openChallenge(ctx, `invitation ${PASSKEY}`, answer.challenge)
  const { found } = await answerChallenge(ctx, PASSKEY, { account, challenge }, (state) =>
    passkeys.confirm(ctx, { account, input, state }),
  )
  if (!found.multiFactor) throw new ApiError('forbidden', { sentence: say('error.passkeyUnverified') })
  const recovery = acceptsRecovery(account, await policyFor(ctx, account)) ? await issueRecoveryCodes() : undefined
  const drafts = [{ ...found, method: PASSKEY, label: answer.label }, ...(recovery ? [recovery.draft] : [])]
  const factors = await Promise.all(drafts.map((draft) => newFactor(ctx, account, draft)))
  const outcome = await accept(ctx, invited, { way: PASSKEY, multiFactor: true }, (current) => ({
    ...current,
    factors,
  }))
  return { outcome, codes: recovery?.codes }
}
