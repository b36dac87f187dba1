import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { settingsOf } from '../settings/settings.ts'
import { countryOf } from '../users/phones.ts'
import { type Allowance, dailyTotal, type Pool, personal, take } from './allowances.ts'
import type { Channel, Contact, Message, Provider } from './message.ts'

const providers = {
  aliyun: async () => (await import('./providers/aliyun.ts')).aliyun,
  resend: async () => (await import('./providers/resend.ts')).resend,
  twilio: async () => (await import('./providers/twilio.ts')).twilio,
  webhook: async () => (await import('./providers/webhook.ts')).webhook,
}
const variables = { sms: 'SMS_PROVIDER', email: 'EMAIL_PROVIDER' } as const

export const canSend = ({ config }: Context, channel: Channel): boolean => config[variables[channel]] !== undefined

export function providerFor({ config }: Context, channel: Channel): Provider {
  const name = config[variables[channel]]
  if (!name) throw new ApiError('misconfigured', { detail: `${variables[channel]}: is not set` })
  return async (ctx, message) => (await providers[name]())(ctx, message)
}

export async function checkCountry(ctx: Context, { channel, to }: Contact): Promise<void> {
  const { countries } = (await settingsOf(ctx)).get('auth/messages')
  if (channel === 'sms' && countries.length > 0 && !countries.includes((await countryOf(to)) ?? '')) {
    throw invalidField('phone', 'is in a country that messages are not sent to', say('error.countryRefused'))
  }
}

interface Delivery {
  further?: Allowance[]
  /**
   * Opens the message's code to answers, once it is allowed and before it leaves. The code can then be guessed at even
   * if the provider refuses it, so the recipient's allowance stays taken.
   */
  openCode?(): Promise<unknown>
}

/** Sends a message within its recipient's allowance, the daily total, and any further ones. */
export async function deliver(
  ctx: Context,
  pool: Pool,
  message: Message,
  { further = [], openCode }: Delivery = {},
): Promise<void> {
  const send = providerFor(ctx, message.channel)
  await checkCountry(ctx, message)
  const recipient = { ...(await personal(ctx, pool, 'to', message.to)), kept: openCode !== undefined }
  await take(ctx, [recipient, await dailyTotal(ctx, pool, message.channel), ...further], async () => {
    await openCode?.()
    await send(ctx, message)
  })
}
