import { randomBytes } from 'node:crypto'
import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished } from 'vitest'
import { json, serve } from '../../../../src/local/http.ts'
import { bodyOf } from '../../../support/flows.ts'
import { eventually } from '../../../support/situations.ts'

export const freshWebhookSecret = () => `whsec_${randomBytes(32).toString('base64')}`

/** A server for one test. `answer` is a status, `down` or `hang`. `calls` has all that came, `taken` what got a 2xx. */
export async function useEndpoint() {
  const endpoint = { url: '', answer: 204, calls: [], taken: [] }
  const server = await serve(async (call) => {
    endpoint.calls.push(call)
    if (endpoint.answer === 'down') throw new Error('down')
    if (endpoint.answer === 'hang') await new Promise(() => {})
    if (endpoint.answer < 300) endpoint.taken.push(call)
    return json(endpoint.answer, {}, { location: '/elsewhere' })
  })
  onTestFinished(() => server[Symbol.asyncDispose]())
  return Object.assign(endpoint, { url: server.url })
}

export const deliveriesTo = async (service, endpoint, query = '') =>
  bodyOf(await service.admin('GET', `/admin/deliveries?endpoint=${endpoint}&${query}`)).items

/** An endpoint with its row, until the test ends. */
export async function useWebhook(service, events = ['user.*']) {
  const [endpoint, secret, id] = [await useEndpoint(), freshWebhookSecret(), randomBytes(6).toString('hex')]
  await service.setSetting(`webhooks/${id}`, { url: endpoint.url, events, secret })
  onTestFinished(async () => {
    await service.admin('DELETE', `/admin/storage/_system/webhooks/${id}`)
    await service.sql('DELETE FROM t_delivery WHERE endpoint = ?', [`webhooks/${id}`])
  })
  const deliveries = (query?) => deliveriesTo(service, `webhooks/${id}`, query)
  return Object.assign(endpoint, {
    id,
    secret,
    deliveries,
    /** Waits until the deliveries, newest first, are like these. */
    reaches: (expected) => eventually(async () => expect(await deliveries()).toMatchObject(expected)),
    /** Waits for this many events, and gives them oldest first. */
    async events(count) {
      await eventually(() => expect(endpoint.taken).toHaveLength(count))
      return endpoint.taken.map((call) => signedEvent(secret, call)).sort((a, b) => a.data.id - b.data.id)
    },
  })
}

/** Checks the signature at the call's own time, since the Worker's clock may have been moved. */
export function signedEvent(secret, { headers, body }) {
  const time = new Date(headers['webhook-timestamp'] * 1000)
  expect(headers['webhook-signature']).toBe(new Webhook(secret).sign(headers['webhook-id'], time, body))
  return JSON.parse(body)
}
