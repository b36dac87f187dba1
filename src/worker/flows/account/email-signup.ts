import type * as z from 'zod'
import { guarded } from '../../core/lockout/settle.ts'
import { blockChallenge } from '../../core/lockout/tries.ts'
import { codeMatches, sendCodeAnonymously } from '../../core/messages/codes.ts'
import { providerFor } from '../../core/messages/deliver.ts'
import { mailboxOf } from '../../core/messages/message.ts'
import { allowsFirstFactor, type Policy } from '../../core/settings/policy.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { languageFor } from '../../core/settings/words.ts'
import { blankAccount } from '../../core/users/account.ts'
import { EMAIL } from '../../core/users/factors.ts'
import { findAccount } from '../../core/users/find.ts'
import { refKey, refsIn, type UserRef } from '../../core/users/reference.ts'
import type { Account } from '../../core/users/table.ts'
import { askChallenge, type challengeRequest } from '../../login/ask.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import { unknownNameOf } from '../../login/identify.ts'
import { findUnlessLocked } from '../../login/lookup.ts'
import { email } from '../../login/methods/email.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { passcodeAnswer } from '../../login/methods/passcode.ts'
import { canUse, waysInOf } from '../../login/ways-in.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { publicTag } from '../../platform/languages.ts'
import { say } from '../../platform/sentences.ts'
import * as text from '../../platform/text.ts'
import { admits, registerAccount } from './register.ts'

const PURPOSE = `login ${EMAIL}`

/** A name that is an email address. */
type Address = Extract<UserRef, { name: string }>

/** False also where a program has a method of its own under that name. */
export const takesEmailCodes = (ctx: LoginContext, policy: Policy): boolean =>
  ctx.methods.get(EMAIL) === email && allowsFirstFactor(policy, EMAIL)

/** The typed name, if it is an address that may sign up. That depends on no account. */
async function openTo(ctx: LoginContext, user: UserRef | undefined): Promise<Address | undefined> {
  if (!user || !('name' in user) || !text.email.safeParse(user.name).success) return undefined
  return takesEmailCodes(ctx, await policyFor(ctx, user)) && (await admits(ctx, user.domain, user.name))
    ? user
    : undefined
}

/** As `askChallenge`, but an address that may sign up gets its code too. The caller cannot tell which it was. */
export async function askOrWelcome(
  ctx: LoginContext,
  request: z.output<typeof challengeRequest>,
): Promise<ChallengeReply> {
  const user = request.method === EMAIL ? await openTo(ctx, (await refsIn(ctx, request.user))[0]) : undefined
  if (!user) return askChallenge(ctx, request)
  providerFor(ctx, 'email')
  const found = await findUnlessLocked(ctx, user)
  const account = found?.enabled && canUse(ctx, await waysInOf(ctx, found), EMAIL) ? found : undefined
  const contact = found?.emailVerified
    ? account && mailboxOf(account)
    : mailboxOf({ email: user.name, domain: user.domain })
  const caller = { name: refKey(user), turnstile: request.turnstile }
  return issueChallenge(
    ctx,
    PURPOSE,
    { user, account },
    await sendCodeAnonymously(ctx, 'login', caller, contact, account?.id),
  )
}

/** Of two first logins at once, the later finds the account that the earlier made. */
async function register(ctx: LoginContext, user: Address): Promise<Account> {
  const { name, domain } = user
  const fields = { domain, email: name, emailVerified: true, locale: publicTag(languageFor(ctx.languages)) }
  const draft = { ...(await blankAccount(ctx, name)), ...fields }
  return registerAccount(ctx, draft, { method: EMAIL, clientId: undefined }).catch(async (error) => {
    const rival = error instanceof ApiError && error.code === 'conflict' && (await findAccount(ctx, user))
    return rival || Promise.reject(error)
  })
}

/**
 * Answers a step by `logIn`. If it has the right code for an address that has no account, the account is made
 * first, and `logIn` gets the same challenge made out to it. So the chain and the rules judge a newcomer as anyone else.
 */
export async function welcoming<T>(
  ctx: LoginContext,
  answer: { challenge?: string; passcode?: string },
  logIn: (challenge?: string) => Promise<T>,
): Promise<T> {
  const opened = await openChallenge<string>(ctx, PURPOSE, answer.challenge ?? '')
  const user = await openTo(ctx, opened?.user)
  if (!opened || !user) return logIn(answer.challenge)

  // Known and new addresses take this one path, so a wrong code is counted, and refused, alike for both.
  const { passcode } = parse(passcodeAnswer, answer)
  const found = await findUnlessLocked(ctx, user)
  const whose = found ? { userId: found.id } : { unknownName: await unknownNameOf(user) }
  const recipients = [user.name, found?.email ?? user.name]
  await guarded(
    ctx,
    { ...whose, domain: user.domain, counts: 'account', challenges: [opened], methods: [EMAIL] },
    async () =>
      (await Promise.all(recipients.map((to) => codeMatches(ctx, opened.state, to, passcode)))).includes(true),
  )

  const account = found ?? (await register(ctx, user))
  // Whoever put that address on the account never proved it, so the mailbox's owner is not let in to it.
  if (!account.emailVerified) throw new ApiError('conflict', { sentence: say('error.emailUnconfirmed') })
  // A code that is older than a change of credentials stays void.
  const isUnchanged = account.version === account.createdAt
  const { challenge } = isUnchanged ? await issueChallenge(ctx, PURPOSE, { account }, opened) : answer
  const result = await logIn(challenge)
  // The account records that the code is spent, but an account can be deleted.
  ctx.background(blockChallenge(ctx, opened.id))
  return result
}
