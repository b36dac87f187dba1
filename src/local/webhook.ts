import { createHmac, timingSafeEqual } from 'node:crypto'
import { type Call, type Handler, json } from './http.ts'

const TOLERANCE_SECONDS = 300

export interface WebhookPayload {
  type: 'message.sms' | 'message.email'
  timestamp: string
  data: { to: string; text: string; code?: string; subject?: string; html?: string }
}

/** Receives the Worker's messages, and passes on those signed with `secret` as Standard Webhooks describes. */
export function webhookReceiver(secret: string, deliver: (payload: WebhookPayload) => void, now = Date.now): Handler {
  const key = Buffer.from(secret.replace(/^whsec_/, ''), 'base64')

  function isSigned({ headers, body }: Call): boolean {
    const timestamp = headers['webhook-timestamp']
    if (!(Math.abs(now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS)) return false
    const digest = createHmac('sha256', key).update(`${headers['webhook-id']}.${timestamp}.${body}`).digest('base64')
    const expected = Buffer.from(`v1,${digest}`)
    return String(headers['webhook-signature'])
      .split(' ')
      .map((signature) => Buffer.from(signature))
      .some((signature) => signature.length === expected.length && timingSafeEqual(signature, expected))
  }

  return async (call) => {
    if (!isSigned(call)) return json(401, { error: 'bad signature' })
    deliver(JSON.parse(call.body))
    return json(200, {})
  }
}
