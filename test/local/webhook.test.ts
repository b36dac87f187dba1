import { expect, test } from 'vitest'
import { webhookReceiver } from '../../src/local/webhook.ts'

// The example of the Standard Webhooks reference library.
const secret = 'whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw'
const sentAt = 1_614_265_330_000
const headers = {
  'webhook-id': 'msg_p5jXN8AQM9LWM0D4loKWxJek',
  'webhook-timestamp': '1614265330',
  'webhook-signature': 'v1,older v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=',
}

async function receive(changes = {}, now = sentAt) {
  const delivered = []
  const receiver = webhookReceiver(
    secret,
    (payload) => delivered.push(payload),
    () => now,
  )
  const { status } = await receiver({ method: 'POST', path: '/', headers, body: '{"test": 2432232314}', ...changes })
  return { status, delivered }
}

test('passes on a signed message', async () => {
  expect(await receive()).toEqual({ status: 200, delivered: [{ test: 2432232314 }] })
})

test('refuses one that is altered, unsigned or old', async () => {
  const outcomes = [receive({ body: '{"test": 1}' }), receive({ headers: {} }), receive({}, sentAt + 301_000)]
  expect(await Promise.all(outcomes)).toEqual(Array(3).fill({ status: 401, delivered: [] }))
})
