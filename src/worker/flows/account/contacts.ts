import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { codeMatches, sendCode } from '../../core/messages/codes.ts'
import type { Contact } from '../../core/messages/message.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { raiseVersion, withSpent } from '../../core/users/account.ts'
import { emailLogsIn, leavingMailbox, renamed, spells } from '../../core/users/contacts.ts'
import { enrolledMethods, SMS, withoutFactors } from '../../core/users/factors.ts'
import { phone, toE164 } from '../../core/users/phones.ts'
import type { Account } from '../../core/users/table.ts'
import { type ChallengeReply, issueChallenge, openChallenge } from '../../login/challenges.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import * as text from '../../platform/text.ts'
import { answerChallenge } from './answer.ts'
import { requireWayIn } from './factors.ts'
import { changeOwn, requireFresh } from './owner.ts'

export const contactFields = { email: z.optional(text.email), phone: z.optional(phone) }

export const hasOneContact = ({ email, phone }: { email?: string; phone?: string }): boolean => !email !== !phone

export const contactChange = z.object(contactFields).refine(hasOneContact, 'needs either email or phone')

export const codeAnswer = z.object({ challenge: text.opaque, passcode: text.passcode })

export const readContact = async (
  ctx: Context,
  { email, phone = '' }: z.output<typeof contactChange>,
): Promise<Contact> => (email ? { channel: 'email', to: email } : { channel: 'sms', to: await toE164(ctx, phone) })

/** The account with a contact that a code has proved. */
export async function withContact(
  ctx: Context,
  account: Account,
  { channel, to }: Contact,
  keptSession?: string,
): Promise<Account> {
  if (channel === 'email') {
    const moved = await leavingMailbox(ctx, account, { ...account, email: to, emailVerified: true }, keptSession)
    return renamed(ctx, account, moved)
  }
  const changed = { ...account, phone: to, phoneVerified: true }
  const replacesFactor = account.phone !== to && enrolledMethods(account).includes(SMS)
  return renamed(ctx, account, replacesFactor ? raiseVersion(changed, keptSession) : changed)
}

type State = Contact & { digest: string }

/** Sends a code to the new email or phone. Whether another account has it shows only once the code is confirmed. */
export async function beginContactChange(
  ctx: Context,
  owner: SignedIn,
  request: z.output<typeof contactChange>,
): Promise<ChallengeReply> {
  requireFresh(ctx, owner)
  const contact = await readContact(ctx, request)
  const digest = await sendCode(ctx, 'confirm', { ...contact, domain: owner.account.domain })
  return issueChallenge<State>(ctx, 'contact', owner, { state: { ...contact, digest } })
}

export async function confirmContactChange(
  ctx: Context,
  owner: SignedIn,
  request: z.output<typeof codeAnswer>,
): Promise<Account> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  const opened = await openChallenge<State>(ctx, 'contact', request.challenge)
  const { challenge } = await answerChallenge(ctx, 'contact', { account, challenge: opened }, ({ digest, to }) =>
    codeMatches(ctx, digest, to, request.passcode),
  )
  const changed = await changeOwn(ctx, owner, async (current) =>
    withSpent(ctx, await withContact(ctx, current, challenge.state, session.id), [challenge]),
  )
  const kind = challenge.state.channel === 'sms' ? 'phone' : 'email'
  record(ctx, 'contact.changed', account.id, { kind })
  notify(ctx, account, kind)
  return changed
}

export const contactKind = z.enum(['email', 'phone'])

/** A phone takes its SMS factor with it. Refused if the account has no other name, or no other way in. */
export async function removeContact(
  ctx: LoginContext,
  owner: SignedIn,
  kind: z.output<typeof contactKind>,
): Promise<void> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  if (!account[kind]) throw new ApiError('not_found')
  await changeOwn(ctx, owner, async (current) => {
    const left = withoutFactors(current, ({ method }) => kind === 'phone' && method === SMS, session.id)
    const changed = await renamed(ctx, current, { ...left, [kind]: null, [`${kind}Verified`]: false })
    if (left !== current || (kind === 'email' && (await emailLogsIn(ctx, current)))) await requireWayIn(ctx, changed)
    if (await spells(ctx, changed.name, current[kind]))
      throw new ApiError('conflict', { sentence: say('error.contactIsName') })
    return leavingMailbox(ctx, current, changed, session.id)
  })
  record(ctx, 'contact.changed', account.id, { kind, removed: true })
  notify(ctx, account, kind)
}
