import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { anyPolicy } from '../../core/domains/policies.ts'
import { forgetAccount } from '../../core/lockout/locks.ts'
import { type Attempt, fail, settle } from '../../core/lockout/settle.ts'
import { codeMatches, sendCodeAnonymously } from '../../core/messages/codes.ts'
import { canSend, providerFor } from '../../core/messages/deliver.ts'
import type { Contact } from '../../core/messages/message.ts'
import { notify } from '../../core/messages/notices.ts'
import { turnstileToken } from '../../core/messages/turnstile.ts'
import { allowsFirstFactor, type Policy } from '../../core/settings/policy.ts'
import { withPassword, withSpent } from '../../core/users/account.ts'
import { PASSWORD, SMS, secondFactors } from '../../core/users/factors.ts'
import { linksOf, withLinksReset } from '../../core/users/identities.ts'
import { isReused } from '../../core/users/password-history.ts'
import { checkNewPassword, requirePasswords, weakPassword } from '../../core/users/password-policy.ts'
import { hashPassword, verifyPassword } from '../../core/users/passwords.ts'
import { DEFAULT_DOMAIN, domainIn, refKey, refsIn, type UserRef, userBlock } from '../../core/users/reference.ts'
import type { Account } from '../../core/users/table.ts'
import { runChain } from '../../login/chain.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import { commit } from '../../login/conclude.ts'
import { identify } from '../../login/identify.ts'
import { findUnlessLocked } from '../../login/lookup.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { issueReceipt, type Pending, type Receipt } from '../../login/receipts.ts'
import { auth, readSteps } from '../../login/steps.ts'
import { waysInOf } from '../../login/ways-in.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { newPassword, opaque } from '../../platform/text.ts'
import { answerChallenge } from './answer.ts'
import { codeAnswer } from './contacts.ts'

export const resetStart = z.object({
  user: userBlock,
  via: z.enum(['email', 'sms']).optional().describe('Email if the account has a verified one, else SMS'),
  turnstile: turnstileToken,
})
export const resetAnswer = codeAnswer.extend({ password: newPassword })
export const resetFactor = z.object({ receipt: opaque, auth })

/** The new password, and the proof that came with it. */
type Wish = Pick<Receipt, 'unchanged' | 'reused' | 'contact'> & { passwordHash: string }

const allowsPasswords = (policy: Policy): boolean => allowsFirstFactor(policy, PASSWORD)

/** Where a reset's code may go. Nowhere, if there are no passwords or that would be a way round a provider's MFA. */
async function resetContacts(ctx: LoginContext, account: Account): Promise<Contact[]> {
  const { email, emailVerified, phone, phoneVerified, domain } = account
  const { policy, reliesOnProvider } = await waysInOf(ctx, account)
  if (!account.enabled || reliesOnProvider || !allowsPasswords(policy)) return []
  return [
    ...(email && emailVerified ? [{ channel: 'email', to: email, domain } as const] : []),
    ...(phone && phoneVerified ? [{ channel: 'sms', to: phone, domain } as const] : []),
  ]
}

/** It goes by the typed domain, and so tells nothing of the account behind an id. */
async function requirePasswordsFor(ctx: LoginContext, user: UserRef): Promise<void> {
  const domain = domainIn(user)
  if (!domain && (await anyPolicy(ctx, allowsPasswords))) return
  await requirePasswords(ctx, { domain: domain ?? DEFAULT_DOMAIN })
}

/** Answers alike whether or not there is such an account, or anywhere to send its code. */
export async function beginReset(ctx: LoginContext, request: z.output<typeof resetStart>): Promise<ChallengeReply> {
  const { via, turnstile } = request
  const [user] = await refsIn(ctx, request.user)
  if (!user) throw invalidField('user', 'needs an id or a name')
  providerFor(ctx, via ?? (canSend(ctx, 'sms') ? 'sms' : 'email'))
  const account = await findUnlessLocked(ctx, user)
  await requirePasswordsFor(ctx, user)
  const contacts = account ? await resetContacts(ctx, account) : []
  const contact = contacts.find(({ channel }) => (via ? channel === via : canSend(ctx, channel)))
  const challenge = await sendCodeAnonymously(ctx, 'reset', { name: refKey(user), turnstile }, contact, account?.id)
  return issueChallenge(ctx, 'reset', { user, account }, challenge)
}

/** Takes the code and the new password. Gives the step that is left if the account has a second factor. */
export async function confirmReset(
  ctx: LoginContext,
  request: z.output<typeof resetAnswer>,
): Promise<Pending | undefined> {
  const opened = await openChallenge<string>(ctx, 'reset', request.challenge)
  const named = await findUnlessLocked(ctx, opened?.user)
  const answer = await answerChallenge(ctx, 'reset', { account: named, challenge: opened }, async (digest, owner) => {
    for (const contact of await resetContacts(ctx, owner)) {
      if (await codeMatches(ctx, digest, contact.to, request.passcode)) return contact
    }
    return undefined
  })
  const { account, challenge, found } = answer
  await checkNewPassword(ctx, request.password, account)
  const passwordHash = await hashPassword(ctx, request.password)
  const unchanged = (await verifyPassword(ctx, request.password, account.passwordHash)) ? 1 : 0
  const reused = (await isReused(ctx, request.password, account)) ? 1 : 0
  const wish: Wish = { passwordHash, unchanged, reused, contact: found.to }
  const attempt: Attempt = { userId: account.id, counts: 'address', methods: ['reset'] }

  if (secondFactors(account).length === 0) {
    // A factor that was enrolled meanwhile must not be skipped.
    await apply(ctx, account, attempt, wish, (now) => (secondFactors(now).length === 0 ? now : undefined))
    return undefined
  }
  // One phone is never both proofs.
  const methods = secondFactors(account).filter((name) => name !== SMS || found.channel !== 'sms')
  if (methods.length === 0) throw new ApiError('forbidden', { sentence: say('error.resetNeedsHelp') })
  await commit(ctx, account, attempt, (current) => withSpent(ctx, current, [challenge]))
  return issueReceipt(ctx, account, { task: 'reset', methods, passed: [], multiFactor: false, ...wish })
}

/** Takes the second factor, through the login's own chain. */
export async function finishReset(ctx: LoginContext, request: z.output<typeof resetFactor>): Promise<void> {
  const steps = await readSteps(ctx, request.auth, true)
  const claimant = await identify(ctx, steps, request.receipt, 'reset')
  const { methods = [], passwordHash = '', unchanged, reused, contact } = claimant.receipt ?? {}
  // A first factor is never a reset's second one: with `email`, one mailbox would be both.
  if (!steps.every(({ method }) => methods.includes(method.name) && !method.firstFactors)) {
    throw invalidField('auth.identity.methods', 'has a method that cannot come next')
  }
  const result = await runChain(ctx, steps, claimant, [])
  const attempt: Attempt = result.attempt.counts === 'account' ? { ...result.attempt, counts: 'reset' } : result.attempt
  if (!result.proved) return fail(ctx, attempt)
  await settle(ctx, attempt, 'partial')
  await apply(ctx, result.proved.account, attempt, { passwordHash, unchanged, reused, contact }, result.proved.spend)
}

/** A reset never logs in. Its new credential version ends every session and code. */
async function apply(
  ctx: LoginContext,
  account: Account,
  attempt: Attempt,
  { passwordHash, unchanged, reused, contact }: Wish,
  spend: (current: Account) => Account | undefined,
): Promise<void> {
  // The lock goes first: if Redis fails, nothing is spent yet, and the same request can be sent again.
  await forgetAccount(ctx, account.id, account.version)
  await commit(ctx, account, attempt, async (current) => {
    // An email or phone that the account has given up since proves nothing.
    if (contact && !(await resetContacts(ctx, current)).some(({ to }) => to === contact)) return undefined
    const spent = spend(current)
    return spent && (unchanged || reused ? spent : withPassword(ctx, withLinksReset(spent), passwordHash))
  })
  // Said only after the write, which any other guess would have won by ending the reset. So a code tests one password.
  if (unchanged) throw weakPassword('unchanged', say('error.passwordUnchanged'))
  if (reused) throw weakPassword('reused', say('error.passwordReused'))
  record(ctx, 'password.reset', account.id)
  const kept = linksOf(withLinksReset(account))
  for (const { issuer, connection } of linksOf(account).filter((link) => !kept.includes(link))) {
    record(ctx, 'identity.unlinked', account.id, { issuer, connection, reset: true })
  }
  notify(ctx, account, 'password')
}
