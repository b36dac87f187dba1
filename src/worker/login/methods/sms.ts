import * as z from 'zod/mini'
import { codeMatches, sendCode, sendCodeAnonymously } from '../../core/messages/codes.ts'
import { providerFor } from '../../core/messages/deliver.ts'
import { SMS } from '../../core/users/factors.ts'
import { maskPhone, phone, toE164 } from '../../core/users/phones.ts'
import { invalidField } from '../../platform/errors.ts'
import { builtIn, defineEnrolment, defineMethod } from './method.ts'
import { passcodeAnswer, passcodeBlock } from './passcode.ts'

/** A code sent to the account's phone. Its challenge holds the code's digest. */
export const sms = defineMethod<z.output<typeof passcodeBlock>, unknown, string>({
  name: SMS,
  amr: 'sms',
  input: builtIn(passcodeBlock),

  async challenge(ctx, { account, stranger: anonymous }) {
    providerFor(ctx, 'sms')
    const contact = account?.phone
      ? ({ channel: 'sms', to: account.phone, domain: account.domain } as const)
      : undefined
    if (contact && !anonymous) {
      return { state: await sendCode(ctx, 'login', contact), fields: { phone: maskPhone(contact.to) } }
    }
    if (!anonymous?.name) throw invalidField('user', 'is required')
    return sendCodeAnonymously(ctx, 'login', { ...anonymous, name: anonymous.name }, contact, account?.id)
  },

  async check(ctx, { account, input, state }) {
    return (await codeMatches(ctx, state, account.phone ?? '', input.user.passcode))
      ? { userId: account.id }
      : undefined
  },

  enrolment: defineEnrolment({
    limit: 1,
    start: builtIn(z.object({ phone: z.optional(phone) })),
    async begin(ctx, { account, input }) {
      const to = input.phone ? await toE164(ctx, input.phone) : account.phone
      if (!to) throw invalidField('phone', 'is required')
      const digest = await sendCode(ctx, 'confirm', { channel: 'sms', to, domain: account.domain })
      return { state: { to, digest }, fields: { phone: maskPhone(to) } }
    },
    answer: builtIn(passcodeAnswer),
    async confirm(ctx, { input, state: { to, digest } }) {
      return (await codeMatches(ctx, digest, to, input.passcode)) ? { phone: to } : undefined
    },
  }),
})
