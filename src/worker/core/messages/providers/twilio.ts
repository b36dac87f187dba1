import { SECOND } from '../../../platform/time.ts'
import { CODE_LIFETIME_MS, type Provider, post } from '../message.ts'

export const twilio: Provider = async ({ config }, { to, text, code }) => {
  const { TWILIO_URL, TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN, TWILIO_FROM = '' } = config
  const sender = /^MG[\da-f]{32}$/i.test(TWILIO_FROM) ? 'MessagingServiceSid' : 'From'
  const body = new URLSearchParams({ To: to, [sender]: TWILIO_FROM, Body: text })
  // Twilio would otherwise keep trying for ten hours.
  if (code) body.set('ValidityPeriod', String(CODE_LIFETIME_MS / SECOND))
  await post('twilio', new URL(`/2010-04-01/Accounts/${TWILIO_ACCOUNT_SID}/Messages.json`, TWILIO_URL), {
    body,
    headers: { authorization: `Basic ${btoa(`${TWILIO_ACCOUNT_SID}:${TWILIO_AUTH_TOKEN}`)}` },
  })
}
