import { decodeJwt } from 'jose'
import * as oidc from 'openid-client'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  atOnce,
  authOf,
  bodyOf,
  passwordBlock,
  refresh,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { forgetSettings, SECOND, useIntercept, useSetting } from '../../../support/situations.ts'
import { authorization, formOn, isLive, MARKUP, visitor } from '../../ui/pages/visitor.ts'
import {
  answerDevice,
  askAsService,
  DEVICE_GRANT,
  introspect,
  NOTES,
  postForm,
  SECRET,
  secret_sha256,
  startDevice,
} from './grants.ts'

const service = useService()

const BACK = 'https://app.example/back'
const [{ resource }, BILLING] = [NOTES, 'https://billing.example/v1']
const APP = { redirect_uris: [BACK], resources: [resource, BILLING] }
const JOB = { secret_sha256, grant_types: ['client_credentials'], resources: [resource] }
const TV = { name: 'Living room', grant_types: [DEVICE_GRANT, 'refresh_token'], resources: [resource] }

beforeAll(async () => {
  const rows = {
    'apis/notes': NOTES,
    'apis/billing': { resource: BILLING },
    'clients/app': APP,
    'clients/job': JOB,
    'clients/tv': TV,
  }
  for (const [key, row] of Object.entries(rows)) await service.setSetting(key, row)
})

const put = (key, row) =>
  service.request('PUT', `/admin/storage/_system/${key}`, { body: JSON.stringify(row), token: service.env.ADMIN_TOKEN })

async function putBySql(group, id, text) {
  const row = ['_system', group, id, text]
  await service.sql('REPLACE INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES (?)', [row])
  await forgetSettings(service)
}

const remove = async (key) => bodyOf(await service.admin('DELETE', `/admin/storage/_system/${key}`), 204)

async function signedOn(given?) {
  const [user, browser] = [given ?? (await service.createUser()), visitor(service)]
  await browser.logIn(user)
  const flow = (more, client = 'app') => authorization(service, client, BACK, { scope: '', state: '', ...more })
  const ask = async (...args) => new URL((await browser.open(flow(...args).path)).location).searchParams
  async function tokens(...args) {
    const { path, exchange } = flow(...args)
    return exchange((await browser.open(path)).location)
  }
  return { user, browser, ask, tokens }
}

const discover = (client, secret?) =>
  oidc.discovery(new URL(service.url), client, secret, secret ? undefined : oidc.None(), {
    execute: [oidc.allowInsecureRequests],
  })

function ownSpellings() {
  const { ISSUER } = service.env
  const others = [ISSUER.toUpperCase(), ISSUER.replace('//', '//user@'), ISSUER.replace('http:', 'https:')]
  return [...['', '/', '//', '/.', '/a/..', '/%2e', '/%2f', '?a'].map((end) => ISSUER + end), ...others]
}

describe('an API', () => {
  test.for([
    [{ resource: 'notes' }, 'resource'],
    [{ resource: 'https://a.example/#b' }, 'resource'],
    [{ resource: 'https://NOTES.example/' }, 'resource'],
    [{ resource: 'https://a.example', scopes: { openid: 'a' } }, 'scopes'],
    [{ resource: 'https://a.example', scopes: { 'a b': 'c' } }, 'scopes.a b'],
  ])('%j is refused', async ([row, path]) => {
    expect(bodyOf(await put('apis/new', row), 400).fields).toMatchObject([{ path }])
  })

  test('becomes the audience as its row spells it, and brings its scopes', async () => {
    const { tokens } = await signedOn()
    const all = await tokens({ resource: 'https://NOTES.example/' })
    expect(decodeJwt(all.access_token)).toMatchObject({ aud: resource, scope: 'notes:read notes:write' })
    expect(all.id_token).toBeUndefined()
    const some = await tokens({ resource, scope: 'openid notes:read unknown offline_access' })
    expect([some.scope, decodeJwt(some.id_token).aud]).toEqual(['openid notes:read', 'app'])
    expect(decodeJwt((await tokens({ resource: BILLING })).access_token).aud).toBe(BILLING)
    expect(decodeJwt((await tokens({ scope: 'openid notes:read' })).access_token)).toMatchObject({
      aud: 'app',
      scope: 'openid',
    })
  })

  test('must be known, be listed by the client, and have the scope', async () => {
    await service.setSetting('clients/narrow', { ...APP, resources: [BILLING, 'https://gone.example'] })
    await service.setSetting('clients/nocode', { ...APP, grant_types: ['refresh_token'] })
    const { ask } = await signedOn()
    const errorOf = async (...args) => (await ask(...args)).get('error')
    for (const asked of [resource, 'https://gone.example', 'nonsense', `${BILLING}#a`]) {
      expect(await errorOf({ resource: asked }, 'narrow')).toBe('invalid_target')
    }
    expect(await errorOf({ resource: BILLING, scope: 'notes:read' })).toBe('invalid_scope')
    expect(await errorOf({}, 'nocode')).toBe('unauthorized_client')
  })

  test('is never the service itself, in any spelling, even by plain SQL', async () => {
    const grant_types = ['authorization_code', 'client_credentials', DEVICE_GRANT]
    await service.setSetting('clients/sly', { ...APP, secret_sha256, grant_types, resources: ownSpellings() })
    const { ask } = await signedOn()
    for (const own of ownSpellings()) {
      expect(verdict(await put('apis/own', { resource: own })), own).toBe('400 invalid_request')
      await putBySql('apis', 'own', JSON.stringify({ resource: own }))
      expect((await ask({ resource: own }, 'sly')).get('error')).toBe('invalid_target')
      expect(verdict(await askAsService(service, 'sly', { resource: own }))).toBe('400 invalid_target')
      const asDevice = { client_id: 'sly', client_secret: SECRET, resource: own }
      expect(verdict(await postForm(service, '/oauth/device', asDevice))).toBe('400 invalid_target')
    }
    await remove('apis/own')
  })

  test("its token does not open the account, even if the client's own audience would", async () => {
    await service.setSetting('clients/own', { ...APP, audience: service.env.ISSUER })
    const first = await (await signedOn()).tokens({ resource }, 'own')
    const { access_token: token } = bodyOf(await refresh(service, first.refresh_token))
    expect(verdict(await service.get('/account/factors', { token }))).toBe('401 invalid_token')
    // As a version that does not know the column reads the row.
    await service.sql('UPDATE t_session SET resource = NULL WHERE sid = ?', [decodeJwt(token).sid])
    expect(verdict(await refresh(service, first.refresh_token))).toBe('400 invalid_grant')
  })

  test('an exchange and a refresh may ask for what was granted or less, and a refusal spends nothing', async () => {
    const code_verifier = 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk'
    const asked = await (await signedOn()).ask({
      resource,
      code_challenge: 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM',
    })
    const grant = {
      grant_type: 'authorization_code',
      client_id: 'app',
      redirect_uri: BACK,
      code: asked.get('code'),
      code_verifier,
    }
    expect(verdict(await postForm(service, '/oauth/token', { ...grant, resource: BILLING }))).toBe('400 invalid_target')
    const { refresh_token } = bodyOf(await postForm(service, '/oauth/token', { ...grant, resource: `${resource}/` }))
    expect(verdict(await refresh(service, refresh_token, { resource: BILLING }))).toBe('400 invalid_target')
    expect(verdict(await refresh(service, refresh_token, { scope: 'notes:admin' }))).toBe('400 invalid_scope')
    const less = bodyOf(await refresh(service, refresh_token, { resource, scope: 'notes:read' }))
    expect(await introspect(service, less.access_token)).toMatchObject({ aud: resource, scope: 'notes:read' })
    expect(bodyOf(await refresh(service, less.refresh_token)).scope).toBe('notes:read notes:write')
  })

  test('a refresh stops granting what the rows no longer allow', async () => {
    const api = { resource: 'https://brief.example', scopes: { a: 'A', b: 'B' } }
    const client = { ...APP, resources: [api.resource] }
    await Promise.all([service.setSetting('apis/brief', api), service.setSetting('clients/brief', client)])
    const first = await (await signedOn()).tokens({ resource: api.resource }, 'brief')
    await service.setSetting('apis/brief', { ...api, scopes: { a: 'A', c: 'C' } })
    expect((await introspect(service, first.access_token)).scope).toBe('a')
    const { scope, refresh_token } = bodyOf(await refresh(service, first.refresh_token))
    expect(scope).toBe('a')

    const outcome = async () => verdict(await refresh(service, refresh_token))
    await service.setSetting('clients/brief', { ...client, grant_types: ['authorization_code'] })
    expect(await outcome()).toBe('400 unauthorized_client')
    expect((await (await signedOn()).tokens({}, 'brief')).refresh_token).toBeUndefined()
    await service.setSetting('clients/brief', { ...client, resources: [] })
    expect(await outcome()).toBe('400 invalid_grant')
    await service.setSetting('clients/brief', client)
    await putBySql('apis', 'brief', '{')
    expect(await outcome()).toBe('503 misconfigured')
    await remove('apis/brief')
    expect(await outcome()).toBe('400 invalid_grant')
    expect(await introspect(service, first.access_token)).toEqual({ active: false })
  })
})

test("a service's client and a device's take no password", async () => {
  const user = await service.createUser()
  const as = async (client_id) => {
    const auth = authOf({ password: passwordBlock(user) })
    return verdict(await service.post('/login', { auth, client_id, client_secret: SECRET }))
  }
  await service.setSetting('clients/form', { grant_types: ['refresh_token'] })
  expect([await as('job'), await as('tv')]).toEqual(['400 unauthorized_client', '400 unauthorized_client'])
  expect([await as('app'), await as('form')]).toEqual(['200', '200'])
})

describe('a service', () => {
  const tokenOf = async (...args) => bodyOf(await askAsService(service, ...args)).access_token

  test('openid-client gets, inspects and revokes its token', async () => {
    const config = await discover('job', SECRET)
    const { access_token, ...rest } = await oidc.clientCredentialsGrant(config, { resource, scope: 'notes:read' })
    expect(Object.keys(rest).sort()).toEqual(['expires_in', 'scope', 'token_type'])
    const claims = { sub: 'client:job', client_id: 'job', aud: resource, scope: 'notes:read', iss: service.env.ISSUER }
    const stamps = { jti: expect.any(String), iat: expect.any(Number), exp: expect.any(Number) }
    expect(decodeJwt(access_token)).toEqual({ ...claims, ...stamps })
    expect(await oidc.tokenIntrospection(config, access_token)).toMatchObject({ active: true, ...claims })
    await oidc.tokenRevocation(config, access_token)
    expect(await oidc.tokenIntrospection(config, access_token)).toEqual({ active: false })
  })

  test('needs its secret and the grant, and gets only what its rows allow', async () => {
    expect(verdict(await put('clients/open', { ...JOB, secret_sha256: undefined }))).toBe('400 invalid_request')
    await putBySql('clients', 'open', JSON.stringify({ ...JOB, secret_sha256: undefined }))
    for (const [client, fields, outcome] of [
      ['job', { client_secret: 'wrong' }, '401 invalid_client'],
      ['open', {}, '400 unauthorized_client'],
      ['app', {}, '400 unauthorized_client'],
      ['default', {}, '400 unauthorized_client'],
      ['job', { resource: BILLING }, '400 invalid_target'],
      ['job', { resource, scope: 'notes:read openid' }, '400 invalid_scope'],
      ['job', { scope: 'notes:read' }, '400 invalid_scope'],
    ]) {
      expect(verdict(await askAsService(service, client, fields))).toBe(outcome)
    }
    expect(decodeJwt(await tokenOf('job', { resource })).scope).toBe('notes:read notes:write')
    expect(await introspect(service, await tokenOf('job'))).toMatchObject({ active: true, aud: 'job' })
  })

  test('its token opens no route of a user or an administrator, and no audience can make it', async () => {
    for (const token of [await tokenOf('job'), await tokenOf('job', { resource })]) {
      for (const path of ['/admin/users', '/account/factors', '/userinfo']) {
        expect(verdict(await service.get(path, { token }))).toBe('401 invalid_token')
      }
      expect(verdict(await service.post('/logout', undefined, { token }))).toBe('401 invalid_token')
    }
    for (const audience of ownSpellings()) {
      await service.setSetting('clients/bold', { ...JOB, audience })
      expect(verdict(await askAsService(service, 'bold'))).toBe('400 invalid_target')
    }
  })

  test('its token dies with its client, even if the id is registered again', async () => {
    await service.setSetting('clients/once', JOB)
    const token = await tokenOf('once', { resource })
    await remove('clients/once')
    expect(await introspect(service, token)).toEqual({ active: false })
    await service.setSetting('clients/once', JOB)
    expect(await introspect(service, token)).toEqual({ active: false })
  })

  test('its subject is never the id of a user', async () => {
    expect(verdict(await service.admin('POST', '/admin/users', { id: 'client:job', name: 'job' }))).toBe('409 conflict')
    await service.createUser({ id: 'client:42' })
    await service.setSetting('clients/42', JOB)
    expect(verdict(await askAsService(service, '42'))).toBe('400 unauthorized_client')
  })
})

describe('a device', () => {
  async function approved(more?) {
    const [device, { browser, user }] = await Promise.all([startDevice(service, 'tv', more), signedOn()])
    expect((await answerDevice(browser, await browser.open(device.path))).text).toContain('is connected')
    return { ...device, browser, user }
  }

  test('openid-client gets tokens once the user has seen the request and allowed it', async () => {
    const config = await discover('tv')
    const started = await oidc.initiateDeviceAuthorization(config, { resource, scope: 'openid notes:read' })
    expect(started.user_code).toMatch(/^[B-Z]{4}-[B-Z]{4}$/)
    const [user, browser] = [await service.createUser(), visitor(service)]
    const entry = await browser.logIn(user, started.verification_uri)
    const page = await browser.submit(entry, { user_code: ` ${started.user_code.toLowerCase().replace('-', ' ')}` })
    for (const text of [started.user_code, TV.name, user.name, 'Read your notes']) expect(page.text).toContain(text)
    expect(page.text).not.toContain('Change your notes')
    await answerDevice(browser, page)
    const tokens = await oidc.pollDeviceAuthorizationGrant(config, { ...started, interval: 0.01 })
    expect(tokens.claims().sub).toBe(user.id)
    const { access_token } = await oidc.refreshTokenGrant(config, tokens.refresh_token)
    expect(decodeJwt(access_token)).toMatchObject({ sub: user.id, aud: resource, scope: 'openid notes:read' })
  })

  test('is told to wait, to slow down for good, and that its time is up', async () => {
    const { poll, path } = await startDevice(service, 'tv')
    const answers = []
    for (const seconds of [0, 5, 1, 5, 15, 600]) {
      await service.advanceClock(seconds * SECOND)
      answers.push((await poll()).body.error)
    }
    const pending = 'authorization_pending'
    expect(answers).toEqual([pending, pending, 'slow_down', 'slow_down', pending, 'expired_token'])
    expect((await (await signedOn()).browser.open(path)).status).toBe(401)
  })

  test('gets nothing from a link alone, and the first verdict stands', async () => {
    const [{ poll, path }, one, other] = await Promise.all([startDevice(service, 'tv'), signedOn(), signedOn()])
    const pages = [await one.browser.open(`${path}&answer=allow`), await other.browser.open(path)]
    expect(verdict(await poll())).toBe('400 authorization_pending')
    await answerDevice(one.browser, pages[0], 'deny')
    expect((await answerDevice(other.browser, pages[1])).status).toBe(401)
    expect(verdict(await poll())).toBe('400 access_denied')
  })

  test('a double click is harmless, and of polls at once one gets tokens that work', async () => {
    const [{ poll, path }, { browser }] = await Promise.all([startDevice(service, 'tv'), signedOn()])
    const page = await browser.open(path)
    expect(tally(await atOnce(2, () => answerDevice(browser, page)))).toEqual({ 200: 2 })
    const replies = await atOnce(8, () => poll())
    expect(tally(replies)).toEqual({ 200: 1, '400 invalid_grant': 7 })
    expect(await isLive(service, replies.find(({ status }) => status === 200).body)).toBe(true)
  })

  test('its code is for its own client and resource, and no store sees either code', async () => {
    const calls = []
    useIntercept(service, (call, forward) => {
      calls.push(call.text + JSON.stringify(call.body))
      return forward()
    })
    await service.setSetting('clients/radio', TV)
    const { poll, user_code, device_code } = await approved({ resource })
    expect(verdict(await poll({ client_id: 'radio' }))).toBe('400 invalid_grant')
    expect(verdict(await poll({ client_id: 'app' }))).toBe('400 unauthorized_client')
    expect(verdict(await poll({ resource: BILLING }))).toBe('400 invalid_target')
    const [secret] = bodyOf(await poll()).refresh_token.split('.')
    for (const code of [user_code, user_code.replace('-', ''), device_code, secret])
      expect(calls.join()).not.toContain(code)
    expect(verdict(await postForm(service, '/oauth/device', { client_id: 'app' }))).toBe('400 unauthorized_client')
  })

  test('an approval is void once its user has logged out', async () => {
    const { poll, browser } = await approved()
    await browser.post('/ui/logout')
    expect(verdict(await poll())).toBe('400 invalid_grant')
  })

  test('wrong codes lock the IP address, whatever logins come between, and another site cannot cause one', async () => {
    const [{ path }, { browser, user }] = await Promise.all([startDevice(service, 'tv'), signedOn()])
    const guess = (options?) => browser.send('GET', '/ui/device?user_code=BBBB-BBBB', options)
    expect((await guess({ headers: { 'sec-fetch-site': 'cross-site' } })).status).toBe(200)
    for (let i = 0; i < 5; i++) {
      bodyOf(await withPassword(service, user, { address: browser.address }))
      expect((await guess()).status).toBe(401)
    }
    expect((await browser.open(path)).status).toBe(429)
  })

  test('one IP address can open only so many requests', async () => {
    const address = freshAddress()
    const replies = await atOnce(101, () => postForm(service, '/oauth/device', { client_id: 'tv' }, { address }))
    expect(tally(replies)).toEqual({ 200: 100, '429 rate_limited': 1 })
  })

  test('names and sentences stay text', async () => {
    await useSetting(service, 'clients/tv', { ...TV, name: MARKUP })
    await useSetting(service, 'apis/notes', { ...NOTES, name: MARKUP, scopes: { a: MARKUP } })
    const { text } = await (await signedOn()).browser.open((await startDevice(service, 'tv', { resource })).path)
    expect(text).toContain('&lt;img')
    expect(text).not.toContain('<img src=x')
  })

  test('that requires MFA is approved only after a second factor', async () => {
    await useSetting(service, 'clients/tv', { ...TV, require_mfa: true })
    const { poll, path, user_code } = await startDevice(service, 'tv')
    const user = await totpUser(service, { rules: [['password']] })
    const { browser } = await signedOn({ ...user, totpSecret: undefined })
    const { hidden } = formOn(await browser.open('/ui/device'), '/ui/device')
    await browser.post('/ui/device', { ...hidden, user_code, answer: 'allow' })
    expect(verdict(await poll())).toBe('400 authorization_pending')
    const passcode = totpCode(service, user.totpSecret)
    await answerDevice(browser, await browser.submit(await browser.open(path), { passcode }))
    expect(decodeJwt(bodyOf(await poll()).access_token).acr).toBe('mfa')
  })
})
