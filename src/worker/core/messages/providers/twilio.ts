import { SECOND } from '../../../platform/time.ts'
import { CODE_LIFETIME_MS, type Provider } from '../message.ts'
import { failureOf, post } from '../post.ts'

/** What the codes that stop a first try mean. */
const HINTS = new Map([
  ['572006', 'a trial account cannot send its own text, so upgrade it'],
  ['21608', 'a trial account sends only to verified numbers'],
])

export const twilio: Provider = async ({ config }, { to, text, code }) => {
  const { TWILIO_URL, TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN, TWILIO_FROM = '' } = config
  const sender = /^MG[\da-f]{32}$/i.test(TWILIO_FROM) ? 'MessagingServiceSid' : 'From'
  const body = new URLSearchParams({ To: to, [sender]: TWILIO_FROM, Body: text })
  // Twilio would otherwise keep trying for ten hours.
  if (code) body.set('ValidityPeriod', String(CODE_LIFETIME_MS / SECOND))
  const answer = await post(config, {
    name: 'twilio',
    url: new URL(`/2010-04-01/Accounts/${TWILIO_ACCOUNT_SID}/Messages.json`, TWILIO_URL),
    headers: { authorization: `Basic ${btoa(`${TWILIO_ACCOUNT_SID}:${TWILIO_AUTH_TOKEN}`)}` },
    body,
    reasonIn: ['code'],
  })
  if (answer.ok) return
  const hint = HINTS.get(answer.reason ?? '')
  throw failureOf(hint ? { ...answer, detail: `${answer.detail} (${hint})` } : answer)
}
