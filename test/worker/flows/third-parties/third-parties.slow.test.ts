import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  freshEmail,
  freshSecret,
  refresh,
  signIn,
  tally,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { runPostern } from '../../../support/postern.ts'
import { DAY, HOUR, MINUTE, useIntercept, useSetting } from '../../../support/situations.ts'
import { useTlsSite } from '../../../support/tls.ts'
import { authorization, formOn, isLive, MARKUP, visitor } from '../../ui/pages/visitor.ts'
import {
  allow,
  asking,
  CALLBACK,
  isConsentPage,
  loggedIn,
  METADATA,
  NOTES,
  parametersIn,
  RESOURCE,
  register,
  tokensFor,
} from './steps.ts'

const site = useTlsSite()
const service = useService()

const SHOP = 'https://shop.example/callback'
const CLOSED = 'https://payroll.example/'
const ELSEWHERE = { origin: 'https://inspector.example' }

beforeAll(async () => {
  await service.setSetting('apis/notes', NOTES)
  await service.setSetting('apis/payroll', { resource: CLOSED, name: 'Payroll', scopes: { read: 'Read your pay' } })
  await service.setSetting('clients/shop', { redirect_uris: [SHOP] })
})

const closeNotes = () => useSetting(service, 'apis/notes', { ...NOTES, open: false })
const form = (path, fields, options = {}) => service.request('POST', path, { form: fields, ...options })
const introspect = async (token) => bodyOf(await form('/oauth/introspect', { token }, { token }))

/** A new third party, with the tokens that a new user has allowed it. */
async function connected(more = {}, fields = {}) {
  const [client, { user, browser }] = await Promise.all([register(service), loggedIn(service, fields)])
  return { client, user, browser, tokens: await tokensFor(browser, asking(service, client, more)) }
}

async function expectShutOut(tokens) {
  expect(await isLive(service, tokens)).toBe(false)
  expect(await introspect(tokens.access_token)).toEqual({ active: false })
  expect((await refresh(service, tokens.refresh_token)).body.error).toBeOneOf(['invalid_grant', 'invalid_client'])
}

/** The error in the link back to the client, on a page that went nowhere by itself. */
function offeredError(page) {
  expect([page.status, page.location]).toEqual([400, null])
  return parametersIn(/href="(https:\/\/agent\.example[^"]*)"/.exec(page.text)[1].replaceAll('&amp;', '&')).error
}

describe('while no API is open', () => {
  test('third parties are neither advertised nor served', async () => {
    const advertised = async () => {
      const found = bodyOf(await service.get('/.well-known/oauth-authorization-server'))
      return [found.registration_endpoint, found.client_id_metadata_document_supported]
    }
    const client = await register(service)
    expect(await advertised()).toEqual([`${service.url}/oauth/register`, true])
    await closeNotes()
    expect(await advertised()).toEqual([undefined, undefined])
    expect(verdict(await service.post('/oauth/register', METADATA))).toBe('403 forbidden')
    for (const client_id of [client.client_id, `${site.url}/unasked`]) {
      expect((await service.get(asking(service, { client_id }).path)).status).toBe(400)
    }
    expect(site.requests).not.toContain('/unasked')
    expect((await service.request('OPTIONS', '/oauth/token', { headers: ELSEWHERE })).status).toBe(403)
  })
})

describe('registration', () => {
  test('keeps only what a third party may have, and makes no settings row', async () => {
    const ours = { client_id: 'shop', audience: service.url, claims: { plan: 'roles' }, resources: [CLOSED] }
    const client = await register(service, {
      ...ours,
      redirect_uris: ['cursor://agent/back', CALLBACK],
      grant_types: ['authorization_code', 'client_credentials'],
      response_types: ['code', 'id_token'],
      logo_uri: null,
    })
    expect(client).toEqual({
      ...METADATA,
      client_id: expect.stringMatching(/^app~/),
      client_id_issued_at: expect.any(Number),
      grant_types: ['authorization_code', 'refresh_token'],
      response_types: ['code'],
    })
    expect(await service.sql("SELECT dataId FROM t_storage WHERE groupId = 'clients'")).toEqual([{ dataId: 'shop' }])
    const asOperator = await service.admin('PUT', `/admin/storage/_system/clients/${client.client_id}`, {})
    expect(verdict(asOperator)).toBe('400 invalid_request')
  })

  test.for([
    [{ redirect_uris: undefined }, 'invalid_redirect_uri'],
    [{ redirect_uris: ['http://agent.example/back'] }, 'invalid_redirect_uri'],
    [{ redirect_uris: Array(11).fill(CALLBACK) }, 'invalid_redirect_uri'],
    [{ grant_types: ['client_credentials'] }, 'invalid_client_metadata'],
    [{ token_endpoint_auth_method: 'private_key_jwt' }, 'invalid_client_metadata'],
    [{ client_name: 7 }, 'invalid_client_metadata'],
  ])('refuses %j', async ([fields, error]) => {
    expect(verdict(await service.post('/oauth/register', { ...METADATA, ...fields }))).toBe(`400 ${error}`)
  })

  test('gives a secret by default, which is then needed, as is PKCE', async () => {
    const { client_id, client_secret, ...rest } = await register(service, { token_endpoint_auth_method: undefined })
    expect(rest).toMatchObject({ token_endpoint_auth_method: 'client_secret_basic', client_secret_expires_at: 0 })
    expect(JSON.stringify(await service.sql('SELECT * FROM t_third_party'))).not.toContain(client_secret)
    const { browser } = await loggedIn(service)
    const bare = asking(service, { client_id }, { code_challenge: '', code_challenge_method: '' })
    expect(offeredError(await browser.open(bare.path))).toBe('invalid_request')

    const flow = asking(service, { client_id })
    const location = await allow(browser, flow)
    await expect(flow.exchange(location)).rejects.toThrow('invalid_client')
    const { refresh_token } = await flow.exchange(location, { client_secret })
    expect(verdict(await refresh(service, refresh_token))).toBe('401 invalid_client')
    bodyOf(await refresh(service, refresh_token, { client_id, client_secret }))
  })

  test('is limited for each IP address', async () => {
    const address = freshAddress()
    const replies = await atOnce(23, () => service.post('/oauth/register', METADATA, { address }))
    expect(tally(replies)).toEqual({ 201: 20, '429 rate_limited': 3 })
  })

  test('expires after a day unless it is used, and otherwise 90 days after its last session', async () => {
    const [unused, { client: used }] = [await register(service), await connected()]
    const stored = async ({ client_id }) => [
      (await service.sql('SELECT id FROM t_third_party WHERE id = ?', [client_id])).length,
      (await service.sql('SELECT id FROM t_consent WHERE clientId = ?', [client_id])).length,
    ]
    await service.advanceClock(DAY + MINUTE)
    expect(verdict(await refresh(service, 'none', { client_id: unused.client_id }))).toBe('401 invalid_client')
    await service.runCron()
    expect([await stored(unused), await stored(used)]).toEqual([
      [0, 0],
      [1, 1],
    ])
    await service.advanceClock(90 * DAY)
    await service.runCron()
    expect(await stored(used)).toEqual([0, 0])
  })
})

describe('a metadata document', () => {
  let serial = 0

  /** Serves a document until `fields` or the route is changed. */
  function publish(fields = {}, headers = {}) {
    const path = `/client-${++serial}.json`
    const client_id = site.url + path
    const text = () => JSON.stringify({ ...METADATA, client_id, ...fields })
    site.routes.set(path, (_request, response) => response.writeHead(200, headers).end(text()))
    return { client_id, path, text, fetches: () => site.requests.filter((asked) => asked === path).length }
  }

  const statusFor = async (client, options?) => (await service.get(asking(service, client).path, options)).status

  test('names a client, is fetched once while fresh, and is followed when it changes', async () => {
    const fields = { client_name: 'Reader' }
    const [client, { browser }] = [publish(fields, { 'cache-control': 'max-age=3600' }), await loggedIn(service)]
    const flow = asking(service, client)
    expect((await browser.open(flow.path)).text).toContain(new URL(site.url).host)
    const tokens = await tokensFor(browser, flow)
    expect(decodeJwt(tokens.access_token)).toMatchObject({ client_id: client.client_id, aud: RESOURCE })
    fields.redirect_uris = ['https://agent.example/moved']
    await service.advanceClock(HOUR - MINUTE)
    expect([await statusFor(client), client.fetches()]).toEqual([303, 1])
    await service.advanceClock(MINUTE)
    bodyOf(await refresh(service, tokens.refresh_token, { client_id: client.client_id }))
    expect([await statusFor(client), client.fetches()]).toEqual([400, 2])
  })

  test('may prefer a key of its own, if it can do without', async () => {
    const methods = { token_endpoint_auth_method: 'private_key_jwt', token_endpoint_auth_methods_supported: ['none'] }
    expect(await statusFor(publish(methods))).toBe(303)
  })

  test.for([
    { client_id: 'https://agent.example/other.json' },
    { client_name: '\u202e' },
    { client_secret: 'shared' },
    { token_endpoint_auth_method: 'client_secret_post', token_endpoint_auth_methods_supported: ['none'] },
    { token_endpoint_auth_method: 'private_key_jwt' },
    { redirect_uris: [] },
  ])('is refused with %j, and the refusal is not kept', async (fault) => {
    const fields = { ...fault }
    const client = publish(fields)
    expect(await statusFor(client)).toBe(400)
    for (const name in fault) delete fields[name]
    expect(await statusFor(client)).toBe(303)
  })

  test.for([
    ['has 5120 bytes', 303, (response, text) => response.end(text.padEnd(5120))],
    ['has 5121 bytes', 400, (response, text) => response.end(text.padEnd(5121))],
    ['is too long, and never ends', 400, (response, text) => response.write(text.padEnd(20_000))],
    ['stalls', 400, (response, text) => response.write(text)],
    ['has status 203', 400, (response, text) => response.writeHead(203).end(text)],
    ['is not JSON', 400, (response) => response.end('<html>')],
    ['is cut off', 400, (response) => response.destroy()],
  ])('that %s gives %i', async ([, status, reply]) => {
    const client = publish()
    site.routes.set(client.path, (_request, response) => reply(response, client.text()))
    expect(await statusFor(client)).toBe(status)
  })

  test('is not followed to another URL', async () => {
    const client = publish()
    const target = publish({ client_id: client.client_id })
    site.routes.set(client.path, (_request, response) => response.writeHead(302, { location: target.path }).end())
    expect([await statusFor(client), target.fetches()]).toEqual([400, 0])
  })

  test('is not fetched from loopback by a service that is elsewhere, nor by the token endpoint', async () => {
    const [client, deployed] = [publish(), await service.addWorker({ env: { ISSUER: 'https://login.example.com' } })]
    expect((await deployed.get(asking(service, client).path)).text).toContain('must have a public host name')
    await deployed.stop()
    expect(verdict(await refresh(service, 'none', { client_id: client.client_id }))).toBe('401 invalid_client')
    expect(client.fetches()).toBe(0)
  })

  test('is fetched only so often, which does not stop a known one from being renewed', async () => {
    const known = publish()
    await statusFor(known)
    await service.advanceClock(HOUR)
    const [address, missing] = [freshAddress(), { client_id: `${site.url}/missing` }]
    const asked = (count, options?) => atOnce(count, () => service.get(asking(service, missing).path, options))
    expect(tally(await asked(32, { address }))).toEqual({ 400: 30, 429: 2 })
    expect(tally(await asked(32))).toEqual({ 400: 30, 429: 2 })
    expect(site.requests.filter((path) => path === '/missing')).toHaveLength(60)
    expect([await statusFor(known), known.fetches()]).toEqual([303, 2])
    await service.advanceClock(MINUTE)
  })
})

describe('the consent page', () => {
  test('follows the login, says who asks for what, and is not shown again for the same', async () => {
    const [client, user, browser] = [await register(service), await service.createUser(), visitor(service)]
    const flow = asking(service, client, { scope: 'read email' })
    const login = await browser.open(flow.path)
    expect(login.text).not.toContain('Agent')
    expect(login.headers.get('content-security-policy')).not.toContain('form-action')
    const page = await browser.logIn(user, flow.path)
    for (const fact of ['Agent', 'Notes', 'Read your notes', 'email address', 'agent.example', user.name]) {
      expect(page.text).toContain(fact)
    }
    expect(page.text).not.toMatch(/Change your notes|this device/)
    expect(page.headers.get('content-security-policy')).toContain("frame-ancestors 'none'")
    expect(parametersIn(await allow(browser, flow))).toMatchObject({ state: 'a b&c', iss: service.url })
    const again = asking(service, client, { prompt: 'none' })
    expect((await again.exchange((await browser.open(again.path)).location)).scope).toBe('read')
  })

  test('Deny tells the client, and stores nothing', async () => {
    const [client, { user, browser }] = [await register(service), await loggedIn(service)]
    const page = await browser.open(asking(service, client).path)
    const { location } = await browser.submit(page, { answer: 'deny' }, '/ui/consent')
    expect(parametersIn(location)).toMatchObject({ error: 'access_denied', state: 'a b&c', iss: service.url })
    expect(await service.sql('SELECT id FROM t_consent WHERE userId = ?', [user.id])).toEqual([])
  })

  test('asks again for more scopes, another host, prompt=consent, another user and a new password', async () => {
    const other = 'https://other.example/back'
    const [client, { user, browser }] = [
      await register(service, { redirect_uris: [CALLBACK, other] }),
      await loggedIn(service),
    ]
    const asks = async (more, who = browser) => isConsentPage(await who.open(asking(service, client, more).path))
    await allow(browser, asking(service, client))
    for (const more of [
      { scope: 'read write' },
      { scope: 'read email' },
      { redirect_uri: other },
      { prompt: 'consent' },
    ]) {
      expect(await asks(more)).toBe(true)
    }
    await allow(browser, asking(service, client, { scope: 'write' }))
    expect(await asks({ scope: 'read write' })).toBe(false)
    expect(await asks({}, (await loggedIn(service)).browser)).toBe(true)
    expect(isConsentPage(await visitor(service).logIn(user, asking(service, client, { prompt: 'consent' }).path))).toBe(
      true,
    )

    const password = 'a-lantern-by-the-gate'
    bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, { password }))
    expect(isConsentPage(await browser.logIn({ ...user, password }, asking(service, client).path))).toBe(true)
  })

  test('what was allowed at one host does not pass to another', async () => {
    const redirect_uri = 'https://other.example/back'
    const client = await register(service, { redirect_uris: [CALLBACK, redirect_uri] })
    const { browser } = await loggedIn(service)
    await allow(browser, asking(service, client, { scope: 'write email' }))
    await allow(browser, asking(service, client, { redirect_uri, scope: 'read' }))
    const page = await browser.open(asking(service, client, { redirect_uri, scope: 'write email' }).path)
    expect(isConsentPage(page)).toBe(true)
  })

  test('warns of a loopback client, on any port, and asks each time', async () => {
    const [client, { browser }] = [
      await register(service, { redirect_uris: ['http://127.0.0.1:1/b'] }),
      await loggedIn(service),
    ]
    const ask = () => asking(service, client, { redirect_uri: 'http://127.0.0.1:2/b' })
    expect((await browser.open(ask().path)).text).toContain('this device')
    for (const flow of [ask(), ask()]) expect(await isLive(service, await tokensFor(browser, flow))).toBe(true)
  })

  test('an error goes back by itself only to a host that the user has allowed', async () => {
    const [client, { browser }] = [await register(service), await loggedIn(service)]
    const open = (more, who = browser) => who.open(asking(service, client, more).path)
    expect(offeredError(await open({ prompt: 'none' }, visitor(service)))).toBe('login_required')
    expect(offeredError(await open({ prompt: 'none' }))).toBe('consent_required')
    expect(offeredError(await open({ response_type: 'token' }))).toBe('unsupported_response_type')
    expect((await open({ resource: CLOSED, response_mode: 'form_post' })).text).not.toContain('.submit()')
    await allow(browser, asking(service, client))
    expect(parametersIn((await open({ prompt: 'none', scope: 'write' })).location).error).toBe('consent_required')
  })

  test('an answer counts only for the request and the session that it was shown to', async () => {
    const [client, mara, noor] = [await register(service), await loggedIn(service), await loggedIn(service)]
    const [narrow, wide] = [asking(service, client), asking(service, client, { scope: 'read write' })]
    const { path, hidden } = formOn(await mara.browser.open(narrow.path), '/ui/consent')
    const fields = { shown: hidden.shown, answer: 'allow' }
    expect((await mara.browser.post(path, { ...fields, csrf: 'forged' })).status).toBe(403)
    await noor.browser.post(path, fields)
    await mara.browser.post(`/ui/consent?${new URLSearchParams({ next: wide.path })}`, fields)
    expect(await service.sql('SELECT id FROM t_consent WHERE clientId = ?', [client.client_id])).toEqual([])
    expect(isConsentPage(await mara.browser.open(`${narrow.path}&consented=${hidden.shown}`))).toBe(true)

    const { location } = await mara.browser.post(path, fields)
    const another = `${asking(service, client, { prompt: 'consent' }).path}&consented=${parametersIn(service.url + location).consented}`
    expect(isConsentPage(await mara.browser.open(another))).toBe(true)
  })
})

describe('a third party', () => {
  const admin = () => ({ roles: ['admin'], totpSecret: freshSecret(), email: freshEmail(), displayName: 'Mara' })

  test('learns nothing that the page did not show', async () => {
    const { user, tokens } = await connected({ scope: 'read openid groups' }, admin())
    const token = tokens.access_token
    const refreshed = bodyOf(await refresh(service, tokens.refresh_token))
    const [userinfo, introspection] = [bodyOf(await service.get('/userinfo', { token })), await introspect(token)]
    const claims = [token, tokens.id_token, refreshed.access_token].map((jwt) => decodeJwt(jwt))
    expect([tokens.user, refreshed.user, userinfo]).toEqual([{ id: user.id }, { id: user.id }, { sub: user.id }])
    expect([claims[0].roles, claims[2].roles, introspection.roles]).toEqual([[], [], []])
    expect(JSON.stringify([claims, introspection])).not.toMatch(/admin|Mara|user-|person|domain|groups/)
  })

  test('gets the profile and the email if they were shown, and still no role', async () => {
    const { user, tokens } = await connected({ scope: 'read profile email' }, admin())
    const userinfo = bodyOf(await service.get('/userinfo', { token: tokens.access_token }))
    expect(userinfo).toMatchObject({ name: 'Mara', email: user.email, domain: 'default', roles: [] })
    expect(tokens.user).toEqual({ id: user.id, name: user.name, domain: 'default' })
  })

  test('never opens /admin or /account, whatever it asks for', async () => {
    const { client, browser, tokens } = await connected({ scope: 'read admin', audience: service.url }, admin())
    for (const path of ['/admin/users', '/account', '/account/consents']) {
      expect(verdict(await service.get(path, { token: tokens.access_token }))).toBe('401 invalid_token')
    }
    for (const resource of ['', service.url, `${service.url}/`, `${service.url}/admin`, CLOSED]) {
      const { location } = await browser.open(asking(service, client, { resource }).path)
      expect(parametersIn(location).error).toBe('invalid_target')
      if (resource)
        expect(verdict(await refresh(service, tokens.refresh_token, { resource }))).toBe('400 invalid_target')
    }
  })

  test("is refused even if plain SQL opens the service's own audience", async () => {
    const row = JSON.stringify({ ...NOTES, resource: service.url })
    await useSetting(service, 'apis/own', { ...NOTES, resource: 'https://own.example/' })
    await service.sql("UPDATE t_storage SET dataValue = ? WHERE groupId = 'apis' AND dataId = 'own'", [row])
    await service.setSetting('notes/reload', 'the settings')
    const [client, { browser }] = [await register(service), await loggedIn(service)]
    expect(offeredError(await browser.open(asking(service, client, { resource: service.url }).path))).toBe(
      'invalid_target',
    )
  })

  test('has no other way to a token, and sees no token but its own', async () => {
    const { client_id, client_secret } = await register(service, { token_endpoint_auth_method: 'client_secret_post' })
    const [{ user, client }, own] = [await connected(), { client_id, client_secret, resource: RESOURCE }]
    expect(verdict(await withPassword(service, user, { client_id: client.client_id }))).toBe('400 invalid_request')
    expect((await form('/oauth/token', { ...own, grant_type: 'client_credentials' })).body.error).toBeOneOf([
      'invalid_client',
      'unauthorized_client',
    ])
    expect(verdict(await form('/oauth/device', own))).toBe('400 unauthorized_client')
    const { access_token: token, refresh_token } = await signIn(service, user)
    expect(verdict(await form('/oauth/introspect', { ...own, token }))).toBe('401 invalid_client')
    expect(verdict(await form('/oauth/revoke', { ...own, token }))).toBe('400 invalid_grant')
    expect(verdict(await refresh(service, refresh_token, { client_id, client_secret }))).toBe('400 invalid_grant')
  })

  test('ends its own session and no other', async () => {
    const { client, browser, tokens } = await connected({ scope: 'read openid' })
    const shop = authorization(service, 'shop', SHOP)
    const shopTokens = await shop.exchange((await browser.open(shop.path)).location)
    const logout = `/oauth/logout?id_token_hint=${tokens.id_token}`
    expect((await browser.open(logout)).text).toContain('Log out?')
    await service.get(logout)
    bodyOf(await service.post('/logout', undefined, { token: tokens.access_token }), 204)
    await expectShutOut(tokens)

    const flow = asking(service, client)
    const next = await flow.exchange((await browser.open(flow.path)).location)
    bodyOf(await form('/oauth/revoke', { token: next.refresh_token, client_id: client.client_id }))
    await expectShutOut(next)
    expect([await browser.isLoggedIn(), await isLive(service, shopTokens)]).toEqual([true, true])
  })

  test('may call registration and the token endpoint from any origin, and nothing else', async () => {
    const { client, user, tokens } = await connected()
    const options = { headers: ELSEWHERE }
    const seen = (reply) => [reply.status, reply.headers.get('access-control-allow-origin')]
    const refreshing = (fields) => form('/oauth/token', { grant_type: 'refresh_token', ...fields }, options)
    const { client_id } = client
    for (const path of ['/oauth/register', '/oauth/token']) {
      expect(seen(await service.request('OPTIONS', path, options))).toEqual([204, '*'])
    }
    expect(seen(await service.post('/oauth/register', METADATA, options))).toEqual([201, '*'])
    expect(seen(await refreshing({ client_id, refresh_token: tokens.refresh_token }))).toEqual([200, '*'])

    const { refresh_token } = await signIn(service, user)
    expect(seen(await refreshing({ client_id, refresh_token }))).toEqual([400, '*'])
    expect(seen(await refreshing({ refresh_token }))).toEqual([403, null])
    expect(seen(await withPassword(service, user, { client_id, ...options }))).toEqual([403, null])
    expect(seen(await service.request('OPTIONS', '/account', options))).toEqual([403, null])
  })

  test('has a name that stays text, on every page', async () => {
    const client = await register(service, { client_name: `\u202e${MARKUP}` })
    const { user, browser } = await loggedIn(service, admin())
    const flow = asking(service, client, { scope: 'read <img>' })
    const pages = [await browser.open(flow.path)]
    await tokensFor(browser, flow)
    const removal = `/console/third-parties/delete?id=${client.client_id}`
    for (const path of [
      '/ui/account',
      `/console/users/show?id=${user.id}`,
      '/console/third-parties?limit=1000',
      removal,
    ]) {
      pages.push(await browser.open(path))
    }
    for (const { text } of pages) {
      expect(text).toContain('&lt;img src=x')
      expect(text).not.toMatch(/<img|\u202e/)
    }
  })
})

describe('access ends', () => {
  test('when the consent is withdrawn, and a new consent brings back no token or code', async () => {
    const { client, user, browser, tokens } = await connected()
    const pending = asking(service, client)
    const { location } = await browser.open(pending.path)
    const [{ access_token: token }, other] = [
      await signIn(service, user),
      await signIn(service, await service.createUser()),
    ]
    const { items } = bodyOf(await service.get('/account/consents', { token }))
    expect(items).toMatchObject([{ clientId: client.client_id, name: 'Agent', resource: RESOURCE, scopes: ['read'] }])
    const withdraw = (as) => service.request('DELETE', `/account/consents/${items[0].id}`, { token: as })
    expect(verdict(await withdraw(other.access_token))).toBe('404 not_found')
    expect(await isLive(service, tokens)).toBe(true)
    bodyOf(await withdraw(token), 204)
    await expectShutOut(tokens)
    expect(bodyOf(await service.get('/account/sessions', { token })).items).toHaveLength(2)

    await allow(browser, asking(service, client))
    await expectShutOut(tokens)
    await expect(pending.exchange(location)).rejects.toThrow('invalid_grant')
  })

  test('for a code that is being exchanged as the account page withdraws', async () => {
    const { client, browser } = await connected()
    const flow = asking(service, client)
    const { location } = await browser.open(flow.path)
    useIntercept(service, async (call, forward) => {
      if (call.text.startsWith('insert into `t_session`')) {
        await browser.submit(await browser.open('/ui/account'), {}, '/ui/account/consents')
      }
      return forward()
    })
    await expect(flow.exchange(location)).rejects.toThrow('invalid_grant')
  })

  test('when the API is closed, for good', async () => {
    const { tokens } = await connected()
    await useSetting(service, 'apis/other', { ...NOTES, resource: 'https://other.example/' })
    await service.setSetting('apis/notes', { ...NOTES, name: 'Renamed' })
    expect(await isLive(service, tokens)).toBe(true)
    await service.setSetting('apis/notes', { ...NOTES, open: false })
    await expectShutOut(tokens).finally(() => service.setSetting('apis/notes', NOTES))
    await expectShutOut(tokens)
  })

  test('when plain SQL closes the API', async () => {
    const { tokens } = await connected()
    await useSetting(service, 'apis/notes', NOTES)
    const row = JSON.stringify({ ...NOTES, open: false })
    await service.sql("UPDATE t_storage SET dataValue = ? WHERE groupId = 'apis' AND dataId = 'notes'", [row])
    await useSetting(service, 'apis/other', { ...NOTES, resource: 'https://other.example/' })
    await expectShutOut(tokens)
  })

  test.for(['the only open API', 'one of two'])('but not while the row of %s is corrupt', async (which) => {
    const [{ tokens }, client] = [await connected(), await register(service)]
    await useSetting(service, 'apis/notes', NOTES)
    const row = JSON.stringify({ ...NOTES, scopes: 7 })
    await service.sql("UPDATE t_storage SET dataValue = ? WHERE groupId = 'apis' AND dataId = 'notes'", [row])
    await useSetting(service, 'apis/other', { resource: 'https://other.example/', open: which === 'one of two' })
    expect(verdict(await refresh(service, tokens.refresh_token))).toBe('503 misconfigured')
    expect(verdict(await service.get('/userinfo', { token: tokens.access_token }))).toBe('503 misconfigured')
    expect((await service.get(asking(service, client).path)).status).toBe(503)
    expect((await service.post('/oauth/register', METADATA)).status).toBe(which === 'one of two' ? 201 : 503)
    expect((await service.get('/.well-known/openid-configuration')).status).toBe(200)
    await service.setSetting('apis/notes', NOTES)
    expect(verdict(await refresh(service, tokens.refresh_token))).toBe('200')
  })

  test('when an administrator removes the third party', async () => {
    const [client, { browser }] = [{ client_id: `${site.url}/a%2Fb/removed.json?v=1` }, await loggedIn(service)]
    site.routes.set('/a%2Fb/removed.json?v=1', (_request, response) =>
      response.end(JSON.stringify({ ...METADATA, ...client })),
    )
    const tokens = await tokensFor(browser, asking(service, client))
    const env = { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
    const run = async (...args) => JSON.parse((await runPostern(['third-parties', ...args, '--json'], { env })).stdout)
    const listed = async () => (await run('list', '--limit', '1000')).items
    expect(await listed()).toContainEqual(expect.objectContaining({ id: client.client_id, name: 'Agent' }))
    await run('delete', client.client_id)
    expect((await listed()).map(({ id }) => id)).not.toContain(client.client_id)
    expect(isConsentPage(await browser.open(asking(service, client).path))).toBe(true)
    await expectShutOut(tokens)
  })

  test('when the account is deleted, and its consents go too', async () => {
    const { user, tokens } = await connected()
    bodyOf(await service.admin('DELETE', `/admin/users/${user.id}`), 204)
    await expectShutOut(tokens)
    expect(await service.sql('SELECT id FROM t_consent WHERE userId = ?', [user.id])).toEqual([])
  })
})
