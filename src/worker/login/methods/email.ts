import type * as z from 'zod/mini'
import { codeMatches, sendCode, sendCodeAnonymously } from '../../core/messages/codes.ts'
import { providerFor } from '../../core/messages/deliver.ts'
import { mailboxOf } from '../../core/messages/message.ts'
import { EMAIL } from '../../core/users/factors.ts'
import { invalidField } from '../../platform/errors.ts'
import { builtIn, defineMethod } from './method.ts'
import { passcodeBlock } from './passcode.ts'

const masked = (address: string): string => address.replace(/^(.)[^@]*/u, '$1•••')

/** A code sent to the account's verified email, in place of a password. Its challenge holds the code's digest. */
export const email = defineMethod<z.output<typeof passcodeBlock>, unknown, string>({
  name: EMAIL,
  amr: 'otp',
  input: builtIn(passcodeBlock),
  firstFactors: (_ctx, account) => (account.email && account.emailVerified ? [{ way: EMAIL }] : []),

  async challenge(ctx, { account, stranger: anonymous }) {
    providerFor(ctx, 'email')
    const contact = account?.emailVerified ? mailboxOf(account) : undefined
    if (contact && !anonymous) {
      return { state: await sendCode(ctx, 'login', contact), fields: { email: masked(contact.to) } }
    }
    if (!anonymous?.name) throw invalidField('user', 'is required')
    return sendCodeAnonymously(ctx, 'login', { ...anonymous, name: anonymous.name }, contact, account?.id)
  },

  async check(ctx, { account, input, state }) {
    const isRight = await codeMatches(ctx, state, account.email ?? '', input.user.passcode)
    return isRight ? { userId: account.id } : undefined
  },
})
