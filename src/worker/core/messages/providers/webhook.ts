import { hmac, randomId } from '../../../platform/crypto.ts'
import { isoTime, unixSeconds } from '../../../platform/time.ts'
import type { Provider } from '../message.ts'
import { failureOf, post } from '../post.ts'

/** The `webhook-signature` header of Standard Webhooks. `key` is the secret's base64, after `whsec_`. */
export async function signWebhook(key: string, id: string, timestamp: number, body: string): Promise<string> {
  const secret = Uint8Array.from(atob(key), (character) => character.charCodeAt(0))
  return `v1,${btoa(String.fromCharCode(...(await hmac(secret, `${id}.${timestamp}.${body}`))))}`
}

export const signedHeaders = async (
  key: string,
  id: string,
  now: number,
  body: string,
): Promise<Record<string, string>> => ({
  'content-type': 'application/json',
  'webhook-id': id,
  'webhook-timestamp': String(unixSeconds(now)),
  'webhook-signature': await signWebhook(key, id, unixSeconds(now), body),
})

export const webhook: Provider = async (ctx, { channel, to, text, code, subject, html }) => {
  const { WEBHOOK_URL = '', WEBHOOK_SECRET = '' } = ctx.config
  const [id, now] = [`msg_${randomId()}`, ctx.now()]
  const data = { to, text, code, ...(channel === 'email' && { subject, html }) }
  const body = JSON.stringify({ type: `message.${channel}`, timestamp: isoTime(now), data })
  const answer = await post(ctx.config, {
    name: 'webhook',
    url: WEBHOOK_URL,
    body,
    headers: await signedHeaders(WEBHOOK_SECRET, id, now, body),
    reasonIn: ['code', 'error'],
  })
  if (!answer.ok) throw failureOf(answer)
}
