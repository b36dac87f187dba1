// Each store call of a change that is told of, and of its delivery, in turn fails and loses its reply.
import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { signIn, verdict } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { MINUTE, useSetting, whileRemembered } from '../../support/situations.ts'
import { useEndpoint, useWebhook } from '../core/webhooks/endpoint.ts'
import { expectCleanLogs } from './secrets.ts'
import { TRACED_WORKER, traced } from './trace.ts'

const service = useService({ entry: TRACED_WORKER })

const asAdmin = (method, path, json?) => (options) =>
  service.request(method, `/admin/users${path}`, { json, token: service.env.ADMIN_TOKEN, ...options })

/** Each gives the request, and how many events and logout tokens must arrive if it takes effect. */
const changes = {
  'a creation': () => {
    const id = randomUUID()
    const happened = async () => (await service.admin('GET', `/admin/users/${id}`)).status === 200
    return { send: asAdmin('POST', '', { id, name: id }), happened, events: 1, logouts: 0 }
  },
  'disabling an account': ({ id }) => ({ send: asAdmin('PATCH', `/${id}`, { enabled: false }), events: 1, logouts: 1 }),
  'a deletion': ({ id }) => ({ send: asAdmin('DELETE', `/${id}`), events: 1, logouts: 1 }),
  'a logout': (_, token) => ({
    send: (options) => service.post('/logout', undefined, { token, ...options }),
    events: 0,
    logouts: 1,
  }),
}

/** Sends a request whose store call of this number is struck. Gives how many calls it made. */
async function strike(send, target, losesReply) {
  const trace = randomUUID()
  let calls = 0
  const stop = service.intercept(async (call, forward) => {
    if (call.headers['x-trace'] !== trace || calls++ !== target) return forward()
    if (losesReply) await forward()
    throw new Error('dropped')
  })
  expect(verdict(await send(traced(trace)).finally(stop))).toBeOneOf(['200', '201', '204', '503 unavailable'])
  return calls
}

test.for(Object.keys(changes))('%s is told of if, and only if, it takes effect', async (name) => {
  const [hook, client] = [await useWebhook(service), await useEndpoint()]
  const client_id = randomUUID()
  await useSetting(service, `clients/${client_id}`, { backchannel_logout_uri: client.url })
  const outcomes = new Set()
  // The first round strikes no call, and counts them.
  for (let target = -1, calls = 0; target < calls; target++) {
    for (const losesReply of [false, true]) {
      const id = randomUUID()
      const user = { id, name: id, password: 'a-lantern-by-the-gate' }
      await asAdmin('POST', '', user)(traced())
      const { access_token: token } = await signIn(service, user, { client_id })
      const hasEnded = async () => (await service.get('/userinfo', { token })).status === 401
      const { send, happened = hasEnded, events, logouts } = changes[name](user, token)
      hook.taken.length = client.taken.length = 0
      calls = Math.max(calls, await whileRemembered(service, () => strike(send, target, losesReply)))
      await service.advanceClock(MINUTE)
      await service.runCron()
      const took = await happened()
      outcomes.add(took)
      const ids = new Set(hook.taken.map(({ headers }) => headers['webhook-id']))
      const told = [ids.size, Math.min(client.taken.length, 1)]
      expect(told, `call ${target}`).toEqual(took ? [events, logouts] : [0, 0])
    }
  }
  expect(outcomes.size).toBe(2)
  expectCleanLogs(service, [hook.secret.slice(6)])
})
