import { once } from 'node:events'
import express from 'express'
import openid from 'express-openid-connect'
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose'
import { Webhook } from 'standardwebhooks'
import { describe, expect, onTestFinished, test } from 'vitest'
import { LOOPBACK } from '../../../../src/local/http.ts'
import { atOnce, bodyOf, freshEmail, nextCode, refresh, signIn, verdict, withPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import {
  DAY,
  eventually,
  forgetSettings,
  HOUR,
  inTrips,
  MINUTE,
  SECOND,
  useIntercept,
  usePolicy,
  useSetting,
  whileRemembered,
} from '../../../support/situations.ts'
import { authorization, isLive, visitor } from '../../ui/pages/visitor.ts'
import { deliveriesTo, freshWebhookSecret, signedEvent, useEndpoint, useWebhook } from './endpoint.ts'

const service = useService()

const NEW_PASSWORD = 'a-lantern-by-the-gate'
const idsOf = (calls) => new Set(calls.map(({ headers }) => headers['webhook-id']))
const failing = (start) => (call, forward) => (call.text.startsWith(start) ? Promise.reject() : forward())

async function cronAfter(ms) {
  await service.advanceClock(ms)
  await service.runCron()
}

// The first two tests check times against the real clock, so they come before any that moves the Worker's.
test("an administrator's changes arrive with the user, and standardwebhooks accepts them", async () => {
  const hook = await useWebhook(service)
  const { password, ...user } = await service.createUser({ metadata: { plan: '专业' } })
  await signIn(service, { ...user, password })
  const changed = bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, { roles: ['staff'] }))
  await service.admin('DELETE', `/admin/users/${user.id}`)
  const logged = bodyOf(await service.admin('GET', `/admin/events?user=${user.id}&type=user.changed`)).items[0]
  expect(await hook.events(3)).toEqual([
    { type: 'user.created', timestamp: expect.any(String), data: expect.objectContaining({ user }) },
    { type: 'user.changed', timestamp: logged.at, data: { ...logged, user: changed } },
    { type: 'user.deleted', timestamp: expect.any(String), data: expect.objectContaining({ user: changed }) },
  ])
  for (const { body, headers } of hook.calls) new Webhook(hook.secret).verify(body, headers)
  await hook.reaches(Array(3).fill({ state: 'delivered', attempts: 1, result: 'HTTP 204', dueAt: null }))
})

test('express-openid-connect accepts a logout token', async () => {
  const tokens = []
  const backchannelLogout = { onLogoutToken: (token) => tokens.push(token), isLoggedOut: () => false, onLogin: false }
  const options = { issuerBaseURL: service.url, baseURL: 'http://localhost', clientID: 'shop', secret: 's'.repeat(32) }
  const server = express()
    .use(openid.auth({ ...options, authRequired: false, backchannelLogout }))
    .listen(0, LOOPBACK)
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  const backchannel_logout_uri = `http://${LOOPBACK}:${server.address().port}/backchannel-logout`
  await useSetting(service, 'clients/shop', { backchannel_logout_uri })
  const user = await service.createUser()
  const { access_token: token } = await signIn(service, user, { client_id: 'shop' })
  await service.post('/logout', undefined, { token })
  await eventually(async () =>
    expect(await deliveriesTo(service, 'clients/shop')).toMatchObject([{ state: 'delivered', result: 'HTTP 204' }]),
  )
  expect(tokens).toMatchObject([{ sub: user.id, sid: decodeJwt(token).sid }])
  expect((await service.get('/.well-known/openid-configuration')).body).toMatchObject({
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
  })
})

describe('events', () => {
  test("a sign-up, the owner's changes and their deletion arrive", async () => {
    await usePolicy(service, { signUp: true })
    const [hook, email, newEmail] = [await useWebhook(service), freshEmail(), freshEmail()]
    const answer = async (to, reply) => ({ challenge: bodyOf(reply).challenge, passcode: await nextCode(service, to) })
    const begun = await service.post('/signup', { name: 'mara', email, password: NEW_PASSWORD })
    const { access_token: token } = (await service.post('/signup/confirm', await answer(email, begun))).body
    const asked = await service.post('/account/contact', { email: newEmail }, { token })
    await service.post('/account/contact/confirm', await answer(newEmail, asked), { token })
    await service.request('DELETE', '/account', { token })
    expect(await hook.events(3)).toMatchObject([
      { type: 'user.created', data: { detail: { signUp: true }, user: { email } } },
      { type: 'user.changed', data: { detail: { fields: ['email'] }, user: { email: newEmail } } },
      { type: 'user.deleted', data: { user: { email: newEmail } } },
    ])
  })

  test('an import tells of each user, under the id of its event', async () => {
    const hook = await useWebhook(service)
    await service.admin('POST', '/admin/import', { users: ['ann', 'bob', 'cy'].map((name) => ({ name })) })
    const logged = bodyOf(await service.admin('GET', '/admin/events?type=user.created&limit=3')).items.toReversed()
    expect((await hook.events(3)).map(({ data }) => data)).toMatchObject(logged)
    expect(logged[0].detail).toEqual({ imported: true })
  })

  test('a webhook gets only its types, and a login keeps its round trips', async () => {
    const user = await service.createUser()
    const others = await useWebhook(service, ['user.*', 'logout'])
    const login = () =>
      inTrips(
        service,
        [
          ['mysql', 'redis'],
          ['mysql', 'redis'],
        ],
        () => withPassword(service, user),
      )
    await whileRemembered(service, async () => bodyOf(await login()))
    const logins = await useWebhook(service, ['login.*'])
    await whileRemembered(service, async () => bodyOf(await login()))
    expect(await logins.events(1)).toMatchObject([{ type: 'login.succeeded', data: { user: { id: user.id } } }])
    expect(await others.deliveries()).toEqual([])
  })

  test.for(['t_event', 't_delivery'])('no user changes unless %s takes its row', async (table) => {
    const { password: _, ...user } = await service.createUser()
    const hook = await useWebhook(service)
    useIntercept(service, failing(`insert into \`${table}\``))
    for (const [method, path, json] of [
      ['POST', '', { name: 'unborn' }],
      ['PATCH', `/${user.id}`, { roles: ['staff'] }],
      ['DELETE', `/${user.id}`],
    ]) {
      expect(verdict(await service.admin(method, `/admin/users${path}`, json))).toBe('503 unavailable')
    }
    expect((await service.admin('GET', `/admin/users/${user.id}`)).body).toEqual(user)
    expect((await service.admin('GET', '/admin/users?q=unborn')).body.items).toEqual([])
    expect(hook.calls).toEqual([])
  })
})

describe('delivery', () => {
  test('with the endpoint down, hanging and then back, every event arrives, and no other endpoint waits', async () => {
    const [hook, healthy] = [await useWebhook(service), await useWebhook(service)]
    hook.answer = 'down'
    await atOnce(3, () => service.createUser())
    await hook.reaches(Array(3).fill({ state: 'pending', attempts: 1, result: 'unreachable' }))

    hook.answer = 'hang'
    await service.createUser()
    await healthy.events(4)
    healthy.answer = 500
    await service.createUser()
    await healthy.reaches([{ result: 'HTTP 500' }, {}, {}, {}, {}])
    healthy.answer = 204
    const run = cronAfter(6 * SECOND)
    await healthy.events(5)
    expect((await hook.deliveries()).map(({ result }) => result)).not.toContain('timeout')
    await run
    // Two first attempts, and one timeout for all that the cron found.
    expect(hook.calls).toHaveLength(3 + 2 + 1)

    hook.answer = 204
    await cronAfter(MINUTE)
    await hook.events(5)
    expect(idsOf(hook.calls).size).toBe(5)
  })

  test('after a Worker stops between the changes and their delivery, two cron runs at once send each once', async () => {
    const hook = await useWebhook(service)
    const doomed = await service.addWorker()
    doomed.intercept((call, forward) =>
      call.text.startsWith('update `t_delivery`') ? new Promise(() => {}) : forward(),
    )
    const users = await atOnce(8, () => doomed.createUser())
    await doomed.stop()
    expect(hook.calls).toEqual([])
    await Promise.all([service.runCron(), service.runCron()])
    expect((await hook.events(8)).map(({ data }) => data.userId).sort()).toEqual(users.map(({ id }) => id).sort())
  })

  test('an attempt whose outcome is lost is made again, under the same id', async () => {
    const hook = await useWebhook(service)
    const stop = useIntercept(service, failing('update `t_delivery` set `state`'))
    await service.createUser()
    await hook.events(1)
    await eventually(() => expect(service.logs.at(-1)).toContain('"background":true'))
    stop()
    await cronAfter(MINUTE)
    await hook.events(2)
    expect(idsOf(hook.calls).size).toBe(1)
  })

  test('pauses grow for three days; then it has failed, can be sent again, and is pruned in the end', async () => {
    const hook = await useWebhook(service)
    hook.answer = 307
    await service.createUser()
    await hook.reaches([{ result: 'HTTP 307' }])
    const pauses = []
    let [delivery] = await hook.deliveries()
    while (delivery.state === 'pending') {
      pauses.push(Date.parse(delivery.dueAt) - Date.parse(delivery.triedAt))
      await cronAfter(Date.parse(delivery.dueAt) - service.now() + 1)
      ;[delivery] = await hook.deliveries()
    }
    expect(pauses.slice(1, 9)).toEqual(pauses.slice(1, 9).toSorted((a, b) => a - b))
    expect([pauses[0] < MINUTE, Math.round(pauses.at(-1) / HOUR)]).toEqual([true, 6])
    expect(Math.floor((Date.parse(delivery.triedAt) - Date.parse(delivery.createdAt)) / DAY)).toBe(3)
    expect(hook.calls.map(({ path }) => path)).toEqual(Array(delivery.attempts).fill('/'))
    expect(await hook.deliveries('state=failed')).toEqual([delivery])

    hook.answer = 204
    bodyOf(await service.admin('POST', `/admin/deliveries/${delivery.id}/resend`), 204)
    await hook.reaches([{ state: 'delivered' }])
    expect([...idsOf(hook.calls)]).toEqual([delivery.id])
    await cronAfter(12 * DAY)
    expect(verdict(await service.admin('POST', `/admin/deliveries/${delivery.id}/resend`))).toBe('404 not_found')
  })

  test('a trigger that fires every minute prunes once an hour', async () => {
    const deletes = []
    useIntercept(service, (call, forward) => {
      if (call.text.startsWith('delete')) deletes.push(call.text)
      return forward()
    })
    const fire = (minute) => service.get(`/cdn-cgi/local/scheduled?cron=*+*+*+*+*&time=${DAY + minute * MINUTE}`)
    await fire(16)
    expect(deletes).toEqual([])
    await fire(17)
    expect(deletes.join()).toContain('t_delivery')
  })
})

describe('rows', () => {
  const rowOf = (id) => `/admin/storage/_system/webhooks/${id}`
  const stored = async (id) =>
    (await service.sql('SELECT dataValue FROM t_storage WHERE dataId = ?', [id]))[0].dataValue

  async function putBySql(id, text) {
    await service.sql('UPDATE t_storage SET dataValue = ? WHERE dataId = ?', [text, id])
    await forgetSettings(service, `cache:_system/webhooks/${id}`)
  }

  async function expectHidden({ id, secret }) {
    for (const path of [rowOf(id), '/admin/storage', '/admin/storage/_system/webhooks']) {
      const { text } = await service.admin('GET', path)
      expect(text).toContain('(hidden)')
      expect(text).not.toMatch(/sealed|whsec_/)
      expect(text).not.toContain(secret.slice(6))
    }
  }

  test.for([
    [{ url: 'ftp://localhost/' }, 'url'],
    [{ url: 'http://me:pass@localhost/' }, 'url'],
    [{ events: ['user.*', 'users.created'] }, 'events.1'],
    [{ events: [] }, 'events'],
    [{ secret: 'whsec_c2hvcnQ=' }, 'secret'],
    [{ secret: undefined }, 'secret'],
    [{ secret: '(hidden)' }, 'secret'],
    [{ event: ['logout'] }, 'event'],
  ])('%j is refused', async ([fields, path]) => {
    const row = { url: service.url, secret: freshWebhookSecret(), ...fields }
    expect(bodyOf(await service.admin('PUT', rowOf('bad'), row), 400).fields).toMatchObject([{ path }])
  })

  test('a secret is sealed, never read back, and survives a write of the row as it was read', async () => {
    const hook = await useWebhook(service)
    await service.setSetting(`webhooks/${hook.id}`, (await service.admin('GET', rowOf(hook.id))).text)
    await expectHidden(hook)
    expect(await stored(hook.id)).not.toContain(hook.secret.slice(6))
    await service.createUser()
    await hook.events(1)
  })

  test('a secret put in by plain SQL works and is not shown, even in a row that is not JSON', async () => {
    const hook = await useWebhook(service)
    const row = JSON.stringify({ url: hook.url, secret: hook.secret })
    await putBySql(hook.id, row)
    await expectHidden(hook)
    await service.createUser()
    await hook.events(1)
    await putBySql(hook.id, row.slice(0, -1))
    await expectHidden(hook)
    await service.createUser()
  })

  test("another row's sealed secret does not open, and the event waits until the row is fixed", async () => {
    const [hook, other] = [await useWebhook(service), await useWebhook(service, ['logout'])]
    await putBySql(hook.id, JSON.stringify({ url: hook.url, secret: JSON.parse(await stored(other.id)).secret }))
    await service.createUser()
    await hook.reaches([{ state: 'pending', result: 'misconfigured' }])
    await service.setSetting(`webhooks/${hook.id}`, { url: hook.url, secret: hook.secret })
    await cronAfter(MINUTE)
    await hook.events(1)
  })

  test('a reseal fails if the cache cannot be told, and can be repeated', async () => {
    await useWebhook(service)
    const isInvalidation = ({ store, text }) => store === 'redis' && /^EVAL.*'DEL'.*cache-generation/s.test(text)
    const stop = useIntercept(service, (call, forward) => (isInvalidation(call) ? Promise.reject() : forward()))
    expect((await service.admin('POST', '/admin/reseal')).status).toBe(503)
    stop()
    expect(bodyOf(await service.admin('POST', '/admin/reseal')).resealed).toBe(1)
  })

  test('after a reseal, the old data key can go', async () => {
    const [hook, key] = [await useWebhook(service), freshWebhookSecret().slice(6)]
    const rotating = await service.addWorker({ env: { DATA_KEYS: `${key},${service.env.DATA_KEYS}` } })
    expect(bodyOf(await rotating.admin('POST', '/admin/reseal')).resealed).toBe(1)
    await rotating.stop()
    const rotated = await service.addWorker({ env: { DATA_KEYS: key } })
    onTestFinished(rotated.stop)
    await rotated.createUser()
    await eventually(() => expect(signedEvent(hook.secret, hook.calls[0]).type).toBe('user.created'))
  })
})

describe('back-channel logout', () => {
  let clients = 0

  async function useClient() {
    const [endpoint, client_id] = [await useEndpoint(), `app${++clients}`]
    await useSetting(service, `clients/${client_id}`, { backchannel_logout_uri: endpoint.url })
    const user = await service.createUser()
    const tokens = await signIn(service, user, { client_id })
    const deliveries = () => deliveriesTo(service, `clients/${client_id}`)
    return { endpoint, client_id, user, tokens, deliveries, path: `/admin/users/${user.id}` }
  }

  const tokenIn = ({ body }) => new URLSearchParams(body).get('logout_token')

  const endings = {
    'a logout': ({ tokens }) => service.post('/logout', undefined, { token: tokens.access_token }),
    'a revocation': ({ tokens, client_id }) =>
      service.request('POST', '/oauth/revoke', { form: { client_id, token: tokens.refresh_token } }),
    async 'a replay'({ tokens, client_id }) {
      await refresh(service, tokens.refresh_token, { client_id })
      await service.advanceClock(MINUTE)
      await refresh(service, tokens.refresh_token, { client_id })
    },
    'an administrator': ({ path }) => service.admin('DELETE', `${path}/sessions`),
    'the end of all sessions': () => service.admin('DELETE', '/admin/sessions'),
    async "the owner's new password"({ user }) {
      const { access_token: token } = await signIn(service, user)
      await service.post('/account/password', { currentPassword: user.password, password: NEW_PASSWORD }, { token })
      bodyOf(await service.get('/account', { token }))
    },
    'a disabled account': ({ path }) => service.admin('PATCH', path, { enabled: false }),
    'a deleted account': ({ path }) => service.admin('DELETE', path),
    'a deleted client': ({ client_id }) => service.admin('DELETE', `/admin/storage/_system/clients/${client_id}`),
  }

  test.for(Object.keys(endings))('%s sends one token', async (ending) => {
    const client = await useClient()
    await endings[ending](client)
    await service.admin('DELETE', `${client.path}/sessions`)
    await eventually(async () => expect(await client.deliveries()).toMatchObject([{ state: 'delivered', attempts: 1 }]))
    const keys = createRemoteJWKSet(new URL(`${service.url}/.well-known/jwks.json`))
    const { payload } = await jwtVerify(tokenIn(client.endpoint.calls[0]), keys, { typ: 'logout+jwt' })
    expect(payload).toEqual({
      ...{ iss: service.url, aud: client.client_id, iat: expect.any(Number), exp: payload.iat + 120 },
      ...{ jti: expect.any(String), sub: client.user.id, sid: decodeJwt(client.tokens.access_token).sid },
      events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
    })
  })

  test.for(['a logout', 'a disabled account'])('%s does not happen unless its token is stored', async (ending) => {
    const client = await useClient()
    useIntercept(service, failing('insert into `t_delivery`'))
    expect(verdict(await endings[ending](client))).toBe('503 unavailable')
    bodyOf(await service.get('/userinfo', { token: client.tokens.access_token }))
  })

  test('a logout ends a session that a code made while it ran, and tells its client', async () => {
    const [{ url }, browser, back] = [await useEndpoint(), visitor(service), 'https://late.example/back']
    await useSetting(service, 'clients/late', { redirect_uris: [back], backchannel_logout_uri: url })
    const flow = authorization(service, 'late', back)
    const { location } = await browser.logIn(await service.createUser(), flow.path)
    let tokens = null
    const stop = useIntercept(service, async ({ text }, forward) => {
      if (text.startsWith('update `t_session` set') && text.includes('`ended` = true')) {
        stop()
        tokens = await flow.exchange(location)
      }
      return forward()
    })
    await browser.post('/ui/logout')
    expect([await browser.isLoggedIn(), await isLive(service, tokens)]).toEqual([false, false])
    await eventually(async () =>
      expect(await deliveriesTo(service, 'clients/late')).toMatchObject([{ state: 'delivered' }]),
    )
  })

  test('an account is disabled while Redis is down, and its client is told afterwards', async () => {
    const client = await useClient()
    await service.advanceClock(6 * SECOND)
    const stop = useIntercept(service, (call, forward) => (call.store === 'redis' ? Promise.reject() : forward()))
    bodyOf(await endings['a disabled account'](client))
    await eventually(async () => expect(await client.deliveries()).toMatchObject([{ result: 'unavailable' }]))
    stop()
    await cronAfter(MINUTE)
    expect(client.endpoint.taken).toHaveLength(1)
  })

  test('a change that ends no session sends none', async () => {
    const { path, deliveries } = await useClient()
    await service.admin('PATCH', path, { roles: ['staff'] })
    expect(await deliveries()).toEqual([])
  })

  test('a passing fault is retried with a fresh token, and a refusal is not', async () => {
    const client = await useClient()
    client.endpoint.answer = 503
    await endings['a logout'](client)
    await eventually(async () => expect(await client.deliveries()).toMatchObject([{ result: 'HTTP 503' }]))
    client.endpoint.answer = 400
    await cronAfter(HOUR)
    expect(await client.deliveries()).toMatchObject([{ state: 'failed', attempts: 2 }])
    expect(decodeJwt(tokenIn(client.endpoint.calls[1])).exp * SECOND).toBeGreaterThan(service.now())
  })
})
