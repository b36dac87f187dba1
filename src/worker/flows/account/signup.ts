import * as z from 'zod'
import { anyPolicy } from '../../core/domains/policies.ts'
import { passGate } from '../../core/lockout/gate.ts'
import { guarded } from '../../core/lockout/settle.ts'
import { blockChallenge } from '../../core/lockout/tries.ts'
import { codeMatches, sendCodeAnonymously } from '../../core/messages/codes.ts'
import { checkCountry, providerFor } from '../../core/messages/deliver.ts'
import type { Contact } from '../../core/messages/message.ts'
import { turnstileToken } from '../../core/messages/turnstile.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { languageFor } from '../../core/settings/words.ts'
import { blankAccount, withSpent } from '../../core/users/account.ts'
import { spells } from '../../core/users/contacts.ts'
import { PASSWORD } from '../../core/users/factors.ts'
import { findAccount } from '../../core/users/find.ts'
import { checkNewPassword } from '../../core/users/password-policy.ts'
import { hashPassword } from '../../core/users/passwords.ts'
import * as profile from '../../core/users/profile.ts'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import { spellingsOf } from '../../core/users/spellings.ts'
import type { Account } from '../../core/users/table.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import { conclude, type Outcome } from '../../login/conclude.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { clientFields, clientIdOf, type Requester } from '../../login/requester.ts'
import { invalidField } from '../../platform/errors.ts'
import { publicTag } from '../../platform/languages.ts'
import * as text from '../../platform/text.ts'
import { codeAnswer, contactFields, hasOneContact, readContact, withContact } from './contacts.ts'
import { registerAccount, requireAdmitted } from './register.ts'

export const signUpStart = z
  .object({
    name: z.optional(text.name).describe('The email or phone number, if absent'),
    domain: z
      .optional(text.domain)
      .catch(undefined)
      .describe('One whose own policy has signUp; otherwise it is default'),
    displayName: z.optional(profile.displayName),
    ...contactFields,
    password: text.newPassword,
    turnstile: turnstileToken,
  })
  .refine(hasOneContact, 'needs either email or phone')
  .refine(({ name, email }) => !name?.includes('@') || text.nameKey(name) === text.nameKey(email ?? ''), {
    path: ['name'],
    error: 'may hold @ only if it is the email',
  })

export const signUpAnswer = codeAnswer.extend(clientFields.shape)

interface State extends Contact {
  digest: string
  id: string
  name: string
  displayName?: string
  locale?: string
  passwordHash: string
}

/** The domain that was asked for, if it has `signUp` of its own. Any other means `default`. */
async function domainFor(ctx: LoginContext, domain = DEFAULT_DOMAIN): Promise<string> {
  return (await policyFor(ctx, { domain })).signUp ? domain : DEFAULT_DOMAIN
}

const emailIn = ({ channel, to }: Contact): string | null => (channel === 'email' ? to : null)

/** A challenge that cannot be opened names no domain. */
async function requireOpen(ctx: LoginContext, state: State | undefined): Promise<void> {
  if (!state && (await anyPolicy(ctx, ({ signUp }) => signUp))) return
  await requireAdmitted(ctx, state?.domain ?? DEFAULT_DOMAIN, state && emailIn(state))
}

/** A name that is a phone number must be the one that the code proves, or it would keep that number's owner out. */
async function nameFor(ctx: LoginContext, { channel, to }: Contact, name = to): Promise<string> {
  if (await spells(ctx, name, to)) return channel === 'sms' ? to : name
  const isNumber = /^\+\d{7,15}$/.test((await spellingsOf(ctx, name)).at(-1) ?? '') && name.includes('+')
  if (isNumber) throw invalidField('name', 'may be a phone number only if it is the phone')
  return name
}

/** Sends a code. It reads no account, so it cannot tell whether one exists. */
export async function beginSignUp(ctx: LoginContext, request: z.output<typeof signUpStart>): Promise<ChallengeReply> {
  await passGate(ctx)
  const domain = await domainFor(ctx, request.domain)
  await requireAdmitted(ctx, domain, request.email)
  const contact = { ...(await readContact(ctx, request)), domain }
  const { email = null, displayName, password, turnstile } = request
  const name = await nameFor(ctx, contact, request.name)
  providerFor(ctx, contact.channel)
  await checkCountry(ctx, contact)
  await checkNewPassword(ctx, password, { name, email, domain })
  const { id, state: digest } = await sendCodeAnonymously(ctx, 'signup', { name: contact.to, turnstile }, contact)
  const user = { id: crypto.randomUUID(), name, displayName, locale: publicTag(languageFor(ctx.languages)) }
  const state = { ...contact, ...user, digest, passwordHash: await hashPassword(ctx, password) }
  return issueChallenge<State>(ctx, 'signup', {}, { id, state })
}

/** The sign-up that a challenge is for, with the password as its hash. It must leave the service only sealed. */
export const draftIn = async (ctx: LoginContext, { challenge }: ChallengeReply): Promise<object | undefined> =>
  (await openChallenge<State>(ctx, 'signup', challenge))?.state

/** Sends a new code for what `draftIn` gave. */
export async function repeatSignUp(ctx: LoginContext, draft: object, turnstile?: string): Promise<ChallengeReply> {
  await passGate(ctx)
  await requireOpen(ctx, draft as State)
  // With the old id, this code would log in to an account that an earlier one has made.
  const state = { ...(draft as State), id: crypto.randomUUID() }
  const { channel, to, domain } = state
  const { id, state: digest } = await sendCodeAnonymously(
    ctx,
    'signup',
    { name: to, turnstile },
    { channel, to, domain },
  )
  return issueChallenge<State>(ctx, 'signup', {}, { id, state: { ...state, digest } })
}

/** The id comes from the challenge, so a retry after a lost reply finds the account that it made. */
async function create(ctx: LoginContext, state: State, clientId: string | undefined): Promise<Account> {
  const { id, name, domain = DEFAULT_DOMAIN, displayName = null, locale = null, passwordHash } = state
  const earlier = await findAccount(ctx, { id })
  if (earlier?.enabled && earlier.passwordHash === passwordHash) return earlier
  const draft = await withContact(ctx, { ...(await blankAccount(ctx, name, id)), domain }, state)
  return registerAccount(ctx, { ...draft, displayName, locale, passwordHash }, { method: PASSWORD, clientId })
}

/** Makes the account, and then logs it in as far as its password alone does. */
export async function confirmSignUp(
  ctx: LoginContext,
  request: z.output<typeof signUpAnswer>,
  requester: Requester,
): Promise<Outcome> {
  await passGate(ctx)
  const opened = await openChallenge<State>(ctx, 'signup', request.challenge)
  await requireOpen(ctx, opened?.state)
  const clientId = await clientIdOf(ctx, requester)
  const challenge = await guarded(
    ctx,
    { counts: 'address', challenges: opened && [opened], methods: ['signup'] },
    async () => opened && (await codeMatches(ctx, opened.state.digest, opened.state.to, request.passcode)) && opened,
  )
  const account = await create(ctx, challenge.state, clientId)
  const outcome = await conclude(ctx, {
    account,
    progress: { passed: [PASSWORD], multiFactor: false },
    attempt: { userId: account.id, domain: account.domain, counts: 'account', methods: [PASSWORD] },
    clientId,
    change: (current) => withSpent(ctx, current, [challenge]),
  })
  // The account records that the code is spent, but an account can be deleted.
  ctx.background(blockChallenge(ctx, challenge.id))
  return outcome
}
