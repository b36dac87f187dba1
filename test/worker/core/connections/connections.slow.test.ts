import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { jwtVerify, UnsecuredJWT } from 'jose'
import { describe, expect, onTestFinished, test } from 'vitest'
import { connections as examine } from '../../../../src/cli/doctor/connections.ts'
import { serviceAt } from '../../../../src/cli/service.ts'
import { DEMO_CLIENT_ID, serveDemoProvider } from '../../../../src/local/demo-provider.ts'
import { json } from '../../../../src/local/http.ts'
import { issuerOf, PERSONAL_TENANT } from '../../../../src/worker/core/connections/issuer.ts'
import { useService } from '../../../support/harness.ts'
import {
  appleKey,
  CLIENT,
  cannedRow,
  signingKey,
  startEmulator,
  startOidcProvider,
  startProvider,
  TENANT,
} from '../../../support/providers.ts'

const service = useService({ entry: 'test/worker/core/connections/worker.ts' })
const state = 'a-state'
const mara = { sub: 'subject-1', email: 'mara@example.com', email_verified: true }

async function connect(row, id = randomUUID()) {
  await service.setSetting(`connections/${id}`, row)
  onTestFinished(() => service.admin('DELETE', `/admin/storage/_system/connections/${id}`))
  const probe = async (body) => (await service.post('/probe', { id, state, ...body })).body
  /** `answer` turns the authorization URL into the callback's, and `change` replaces fields of that. */
  async function login(answer, change = {}, options = {}) {
    const begun = await probe(options)
    if (begun.error) return begun
    const fields = Object.fromEntries((await answer(begun.url)).searchParams)
    const query = Object.entries({ ...fields, ...change }).filter(([, value]) => value !== undefined)
    return probe({ secrets: begun.secrets, query })
  }
  return { id, probe, login }
}

async function scripted(type = 'oidc', fields = {}) {
  const provider = await startProvider(type)
  onTestFinished(() => provider[Symbol.asyncDispose]())
  const row = /github|apple/.test(type) ? cannedRow(type, provider) : provider.row
  const connection = await connect({ ...row, ...fields })
  const as = (claims, ...rest) => connection.login((url) => provider.answer(url, claims), ...rest)
  const can = (path, reply) => {
    provider.intercept = (call) => (call.path.endsWith(path) ? reply(call) : undefined)
  }
  return { ...connection, provider, as, can }
}

describe('the row', () => {
  const nowhere = { url: 'http://127.0.0.1:1' }
  const [apple, oidc] = [cannedRow('apple', nowhere), { type: 'oidc', name: 'Acme', ...CLIENT, issuer: nowhere.url }]
  const put = (row, id = 'x') => service.admin('PUT', `/admin/storage/_system/connections/${id}`, row)
  const pem = (namedCurve, type) => generateKeyPairSync('ec', { namedCurve }).privateKey.export({ type, format: 'pem' })

  test.for([
    ['issuer', { ...oidc, issuer: undefined }],
    ['issuer', { ...oidc, issuer: 'http://id.example.com' }],
    ['issuer', { ...oidc, issuer: 'http://127.0.0.1.example.com' }],
    ['issuer', { ...oidc, issuer: 'https://a:b@id.example.com' }],
    ['issuer', { ...oidc, issuer: 'https://id.example.com/?tenant=1' }],
    ['issuer', { ...oidc, issuer: 'https://id.example.com/.well-known/openid-configuration' }],
    ['client_secret', { ...oidc, client_secret: undefined }],
    ['tenant', { ...oidc, type: 'microsoft' }],
    ['tenant', { ...oidc, type: 'microsoft', tenant: 'example.onmicrosoft.com' }],
    ['tenant', { ...oidc, tenant: 'common' }],
    ['trustEmail', { ...oidc, type: 'microsoft', tenant: 'common', trustEmail: true }],
    ['emailDomains', { ...oidc, emailDomains: [] }],
    ['emailDomains.0', { ...oidc, emailDomains: ['@example.com'] }],
    ['key_id', { ...apple, key_id: undefined }],
    ['private_key', { ...apple, private_key: 'secret-words' }],
    ['private_key', { ...apple, private_key: pem('P-384', 'pkcs8') }],
    ['private_key', { ...apple, private_key: pem('P-256', 'sec1') }],
  ])('refuses a bad %s (%#)', async ([path, row]) => {
    const { status, body, text } = await put(row)
    expect([status, body.fields[0].path]).toEqual([400, path])
    expect(text).not.toContain('secret-words')
  })

  test('has an id that fits a URL, and secrets that are sealed', async () => {
    expect((await put(oidc, 'a%20b')).body.fields[0].path).toBe('dataId')
    for (const [row, field] of [
      [oidc, 'client_secret'],
      [apple, 'private_key'],
    ]) {
      const { id } = await connect(row)
      const shown = JSON.parse((await service.admin('GET', `/admin/storage/_system/connections/${id}`)).text)
      expect(shown[field]).toBe('(hidden)')
      expect((await put(shown, id)).status).toBeLessThan(300)
    }
    expect(JSON.stringify(await service.sql('SELECT * FROM t_storage'))).not.toMatch(/not-a-real|PRIVATE KEY/)
  })

  test('needs its secret again when the server that gets it changes', async () => {
    const elsewhere = { issuer: 'http://127.0.0.1:2' }
    const google = { ...oidc, type: 'google', issuer: undefined }
    for (const [row, path, change] of [
      [oidc, 'client_secret', elsewhere],
      [google, 'client_secret', elsewhere],
      [google, 'client_secret', { type: 'github' }],
      [apple, 'private_key', elsewhere],
    ]) {
      const [{ id }, kept] = [await connect(row), { ...row, [path]: '(hidden)' }]
      const { status, body } = await put({ ...kept, ...change }, id)
      expect([status, body?.fields]).toMatchObject([400, [{ path }]])
      expect((await put({ ...kept, name: 'Renamed' }, id)).status).toBe(204)
      expect((await put({ ...row, ...change }, id)).status).toBe(204)
    }
  })

  test('names the issuer of its links, with no call', () => {
    const entra = (tenant) => `https://login.microsoftonline.com/${tenant}/v2.0`
    expect(issuerOf({ type: 'google' })).toBe('https://accounts.google.com')
    expect(issuerOf({ type: 'github' })).toBe('https://github.com/login/oauth')
    expect(issuerOf({ type: 'apple' })).toBe('https://appleid.apple.com')
    expect(issuerOf({ type: 'oidc', issuer: 'https://a.example/b/' })).toBe('https://a.example/b')
    expect(issuerOf({ type: 'microsoft', issuer: entra(TENANT) })).toBe(entra(TENANT))
    expect(issuerOf({ type: 'microsoft', tenant: 'consumers' })).toBe(entra(PERSONAL_TENANT))
    expect(issuerOf({ type: 'microsoft', tenant: 'organizations' })).toBe(entra('common'))
  })
})

describe('software that is not ours', () => {
  test.for([
    ['google', { email: 'mara@gmail.com' }, 'mara@gmail.com'],
    ['github', { login: 'mara', email: 'mara@example.com' }, 'mara@example.com'],
    ['microsoft', { email: 'mara@example.com', tenant_id: TENANT }, undefined],
    ['apple', { email: 'mara@example.com' }, 'mara@example.com'],
  ])('the emulator of %s', async ([type, user, email]) => {
    await using emulator = await startEmulator(type, [{ ...user, name: 'Mara Lind' }])
    const { login, id } = await connect(emulator.row)
    const first = await login((url) => emulator.answer(url, 'Mara Lind'))
    expect(first).toMatchObject({ issuer: expect.stringContaining(emulator.url), displayName: 'Mara Lind', mfa: false })
    expect(first.email).toBe(email)
    expect((await login((url) => emulator.answer(url, 'Mara Lind'))).subject).toBe(first.subject)
    expect((await service.admin('POST', `/admin/connections/${id}/check`)).body.problem).toBeNull()
  })

  test('oidc-provider, which sends iss and keeps the email for userinfo', async () => {
    await using upstream = await startOidcProvider(`${service.url}/connections/real/callback`)
    const { login } = await connect(upstream.row, 'real')
    const answer = (url) => upstream.answer(url, 'kim')
    const kim = { issuer: upstream.url, subject: 'kim', email: 'kim@example.com', displayName: 'User kim', mfa: false }
    expect(await login(answer, {}, { fresh: true })).toEqual(kim)
    expect((await login(answer, { iss: undefined })).error).toBe('invalid_grant')
    expect((await service.admin('POST', '/admin/connections/real/check')).body.problem).toBeNull()
  })
})

describe('any provider', () => {
  test('is asked for a code, with new secrets each time', async () => {
    const { probe, id } = await scripted()
    const [first, second] = [await probe({ loginHint: 'a+b@example.com', fresh: true }), await probe({})]
    expect(Object.fromEntries(new URL(first.url).searchParams)).toMatchObject({
      redirect_uri: `${service.url}/connections/${id}/callback`,
      response_type: 'code',
      code_challenge_method: 'S256',
      login_hint: 'a+b@example.com',
      prompt: 'login',
    })
    expect(first.url).not.toContain(first.secrets.verifier)
    expect(second.url).not.toContain('prompt')
    expect(second.secrets.nonce).not.toBe(first.secrets.nonce)
  })

  test('has every part of its answer checked', async () => {
    const { as, provider } = await scripted()
    expect(await as(mara)).toEqual({ issuer: provider.url, subject: mara.sub, email: mara.email, mfa: false })
    const claims = [
      ...[{ iss: 'https://other.example' }, { aud: 'other' }, { aud: [CLIENT.client_id, 'other'], azp: 'other' }],
      ...[{ nonce: 'other' }, { nonce: undefined }, { exp: 1000 }, { exp: undefined }],
      ...[undefined, '', 'a ', 'é', 'a'.repeat(256), 7].map((sub) => ({ sub })),
    ]
    for (const claim of claims)
      expect((await as({ ...mara, ...claim })).error, JSON.stringify(claim)).toBe('invalid_grant')
    const fields = [{ state: 'other' }, { state: undefined }, { iss: 'https://other.example' }, { id_token: 'x' }]
    for (const field of [...fields, { code: 'other' }, { code: undefined }, { error: 'access_denied', state: 'x' }]) {
      expect((await as(mara, field)).error, JSON.stringify(field)).toBe('invalid_grant')
    }
    expect((await as({ ...mara, auth_time: 1000 }, {}, { fresh: true })).detail).toContain('did not log in again')
    expect((await as({ ...mara, auth_time: 1000 })).subject).toBe(mara.sub)
  })

  test('must sign with its own keys, which are kept, and fetched again once they rotate', async () => {
    const { as, provider } = await scripted()
    for (let i = 0; i < 2; i++) await as(mara)
    expect(provider.calls.map(({ path }) => path).slice(1)).toEqual(['/token', '/keys', '/token'])
    provider.key = await signingKey()
    expect((await as(mara)).subject).toBe(mara.sub)

    const [{ tokens }, forged] = [provider, { ...(await signingKey()), kid: provider.key.kid }]
    const unsigned = async (claims) => ({ ...(await tokens(claims)), id_token: new UnsecuredJWT(claims).encode() })
    for (provider.tokens of [(claims) => tokens(claims, forged), unsigned]) {
      expect((await as(mara)).detail).toContain('is not signed')
    }
  })

  test('is trusted for an email and for MFA only if the row says so', async () => {
    const [wary, trusting] = [await scripted('oidc', { trustEmail: false }), await scripted('oidc', { trustMfa: true })]
    expect(await wary.as({ ...mara, amr: ['mfa'] })).toEqual({
      issuer: wary.provider.url,
      subject: mara.sub,
      mfa: false,
    })
    expect((await trusting.as({ ...mara, amr: ['pwd', 'mfa'] })).mfa).toBe(true)
    for (const amr of [['pwd', 'otp'], 'not-mfa']) expect((await trusting.as({ ...mara, amr })).mfa).toBe(false)
    const unverified = [false, 'false', undefined].map((email_verified) => ({ email_verified }))
    for (const claim of [
      ...unverified,
      { email: 'ｍara@example.com' },
      { email: ['a@example.com'] },
      { email: 'mara' },
    ]) {
      const identity = await trusting.as({ ...mara, name: 'a\0b', ...claim })
      expect(identity).toEqual({ issuer: trusting.provider.url, subject: mara.sub, mfa: false })
    }
  })

  test('admits only trusted emails of emailDomains', async () => {
    const { as } = await scripted('oidc', { emailDomains: ['Example.com', 'bücher.example'] })
    for (const email of ['a@EXAMPLE.com', 'a@xn--bcher-kva.example'])
      expect((await as({ ...mara, email })).email).toBe(email)
    const others = ['a@sub.example.com', 'a@notexample.com', 'a@example.com@other.example'].map((email) => ({ email }))
    for (const claim of [...others, { email_verified: false }])
      expect((await as({ ...mara, ...claim })).error).toBe('forbidden')
  })

  test("may leave email_verified to userinfo, which must be the same subject's and counts for its own email", async () => {
    const { as, can, provider } = await scripted()
    provider.metadata = { userinfo_endpoint: `${provider.url}/userinfo` }
    const thin = { sub: mara.sub, email: 'other@example.com' }
    can('/userinfo', ({ headers }) => json(headers.authorization === 'Bearer an-access-token' ? 200 : 401, mara))
    expect((await as(thin)).email).toBe(mara.email)
    expect((await as({ ...thin, sub: 'subject-2' })).detail).toContain('another subject')
  })

  test('may end its issuer with a slash, however the row spells it', async () => {
    for (const end of ['', '/']) {
      await using provider = await startProvider()
      const iss = `${provider.url}/o/app/`
      provider.metadata = { issuer: iss }
      const { login } = await connect({ ...provider.row, issuer: `${provider.url}/o/app${end}` })
      expect((await login((url) => provider.answer(url, { ...mara, iss }), { iss })).issuer).toBe(iss.slice(0, -1))
      expect(provider.calls[0].path).toBe('/o/app/.well-known/openid-configuration')
    }
  })

  test('is sent the secret by Basic only if it takes nothing else', async () => {
    const { as, provider } = await scripted()
    provider.metadata = { token_endpoint_auth_methods_supported: ['client_secret_basic'] }
    await as(mara)
    expect(provider.calls.at(-1).headers.authorization).toMatch(/^Basic /)
  })

  test('is not used with a discovery document of another issuer, or an endpoint that is not https', async () => {
    const { probe, provider } = await scripted()
    const endpoints = ['http://other.example/', 'javascript:1'].map((authorization_endpoint) => ({
      authorization_endpoint,
    }))
    for (provider.metadata of [{ issuer: 'https://other.example' }, ...endpoints]) {
      expect((await probe({})).error).toBe('misconfigured')
    }
  })

  test('fails in ways that can be told apart, and logs no secret', async () => {
    const { as, can } = await scripted()
    const callbacks = {
      access_denied: 'login_failed',
      temporarily_unavailable: 'unavailable',
      invalid_scope: 'misconfigured',
    }
    for (const [error, code] of Object.entries(callbacks)) expect((await as(mara, { error })).error).toBe(code)
    expect((await as(mara, { error: 'access_denied' })).sentence).toBe('The login at Acme was cancelled.')

    can('/token', () =>
      json(401, { error: 'invalid_client', error_description: `AADSTS7000215: ${CLIENT.client_secret}` }),
    )
    const refused = await as(mara)
    expect(refused.error).toBe('misconfigured')
    expect(refused.detail).toMatch(/: the provider answered invalid_client \(AADSTS7000215\)$/)

    const replies = [
      ['unavailable', () => json(502, {})],
      ['unavailable', () => json(429, {})],
      ['unavailable', () => json(200, { access_token: 'a'.repeat(200_000) })],
      ['unavailable', () => Promise.reject(new Error('dropped'))],
      ['unavailable', () => new Promise(() => {})],
      ['misconfigured', () => json(307, {}, { location: '/keys' })],
      ['invalid_grant', () => ({ status: 200, headers: {}, body: '<html>' })],
      ['invalid_grant', () => json(200, { access_token: 'a', token_type: 'Bearer' })],
    ]
    for (const [code, reply] of replies) {
      can('/token', reply)
      expect((await as(mara)).error, `${reply}`).toBe(code)
    }
  })
})

describe('what the emulator hides', () => {
  test('Google: the bare issuer, and hd', async () => {
    const open = await scripted('google')
    expect((await open.as({ ...mara, iss: open.provider.url.slice(7) })).issuer).toBe(open.provider.url)
    expect(await open.as(mara)).not.toHaveProperty('email')
    expect(await open.as({ ...mara, hd: 'example.com', email_verified: false })).not.toHaveProperty('email')
    expect((await open.as({ ...mara, hd: 'example.com' })).email).toBe(mara.email)

    const { as } = await scripted('google', { emailDomains: ['example.com'] })
    expect((await as({ ...mara, email: 'mara@second.example', hd: 'example.com' })).email).toBe('mara@second.example')
    for (const hd of [undefined, 'other.example']) expect((await as({ ...mara, hd })).error).toBe('forbidden')
  })

  test('GitHub: iss, headers, the primary verified email, and errors with 200', async () => {
    const { as, provider } = await scripted('github')
    const replies = {
      '/login/oauth/access_token': { access_token: 'gho_1', token_type: 'bearer', scope: 'user:email' },
      '/user': { id: 42, login: 'mara', name: null, email: 'public@example.com' },
      '/user/emails': [
        { email: 'old@example.com', primary: false, verified: true },
        { email: mara.email, primary: true, verified: true },
      ],
    }
    provider.intercept = ({ path }) => json(200, replies[path])
    const iss = `${provider.url}/login/oauth`
    expect(await as({}, { iss })).toEqual({
      issuer: iss,
      subject: '42',
      email: mara.email,
      displayName: 'mara',
      mfa: false,
    })
    for (const { headers } of provider.calls)
      expect(headers).toMatchObject({ 'user-agent': 'Postern', accept: 'application/json' })
    expect(provider.calls[0].form.get('code_verifier')).toHaveLength(43)
    expect((await as({}, { iss: provider.url })).error).toBe('invalid_grant')

    replies['/user/emails'][1].verified = false
    expect(await as({})).toEqual({ issuer: iss, subject: '42', displayName: 'mara', mfa: false })
    const errors = {
      bad_verification_code: 'invalid_grant',
      incorrect_client_credentials: 'misconfigured',
      redirect_uri_mismatch: 'misconfigured',
      unverified_user_email: 'forbidden',
    }
    for (const [error, code] of Object.entries(errors)) {
      replies['/login/oauth/access_token'] = { error }
      expect(await as({})).toMatchObject({ error: code, detail: expect.stringContaining(error) })
    }
  })

  test('Entra: {tenantid}, oid and xms_edov', async () => {
    const { as, provider } = await scripted('microsoft')
    const [user, common] = [{ ...mara, tid: TENANT, oid: 'oid-1' }, `${provider.url}/common/v2.0`]
    expect(await as(user)).toEqual({
      issuer: `${provider.url}/${TENANT}/v2.0`,
      subject: 'oid-1',
      aliases: ['oid-1', mara.sub].map((subject) => ({ issuer: common, subject })),
      mfa: false,
    })
    for (const xms_edov of [true, 'true', '1']) expect((await as({ ...user, xms_edov })).email).toBe(mara.email)
    for (const xms_edov of [false, 'false', '0']) expect(await as({ ...user, xms_edov })).not.toHaveProperty('email')
    for (const claim of [
      { tid: '{tenantid}' },
      { iss: `${provider.url}/${PERSONAL_TENANT}/v2.0` },
      { oid: undefined },
    ]) {
      expect((await as({ ...user, ...claim })).error).toBe('invalid_grant')
    }
  })

  test.for([
    [TENANT.toUpperCase(), TENANT, PERSONAL_TENANT],
    ['organizations', TENANT, PERSONAL_TENANT],
    ['consumers', PERSONAL_TENANT, TENANT],
  ])('Entra: the tenant %s admits only its own', async ([tenant, own, other]) => {
    const { as } = await scripted('microsoft', { tenant })
    expect((await as({ ...mara, oid: 'oid-1', tid: own })).subject).toBe('oid-1')
    expect((await as({ ...mara, oid: 'oid-1', tid: other })).error).toBe('forbidden')
  })

  test('Apple: the signed secret, the scope, booleans as text, and the first login', async () => {
    const { probe, provider } = await scripted('apple')
    provider.key = await signingKey('RS256')
    const { url, secrets } = await probe({})
    expect(url).toMatch(/\/auth\/authorize\?.*scope=name%20email&response_mode=form_post/)
    const finish = async (email_verified, fields = {}) => {
      const tokens = await provider.tokens({ ...mara, email_verified, aud: CLIENT.client_id, nonce: secrets.nonce })
      provider.intercept = ({ path }) => json(200, path === '/auth/keys' ? { keys: [provider.key.jwk] } : tokens)
      return probe({ secrets, query: { code: 'a', state, ...fields } })
    }
    const user = JSON.stringify({ name: { firstName: 'Mara', lastName: 'Lind' }, email: 'other@example.com' })
    expect(await finish('true', { user })).toMatchObject({ email: mara.email, displayName: 'Mara Lind' })
    expect(await finish('false', { user })).not.toHaveProperty('email')
    expect(await finish(false, { user: '{' })).toEqual({ issuer: provider.url, subject: mara.sub, mfa: false })
    expect((await finish(true, { error: 'user_cancelled_authorize' })).error).toBe('login_failed')

    const expected = { issuer: 'TEAM123456', subject: CLIENT.client_id, audience: provider.url, maxTokenAge: 300 }
    const secret = await jwtVerify(provider.calls[0].form.get('client_secret'), appleKey.publicKey, expected)
    expect(secret.protectedHeader).toEqual({ alg: 'ES256', kid: 'KEY1234567' })
  })
})

test('the demo provider logs in any email, shows it as text, and can be cancelled', async () => {
  await using demo = await serveDemoProvider(`${service.url}/connections/demo/callback`, 0)
  const client = { client_id: DEMO_CLIENT_ID, client_secret: demo.clientSecret }
  const { login, probe } = await connect(
    { type: 'oidc', name: 'Demo', issuer: demo.url, trustEmail: true, ...client },
    'demo',
  )
  const post = (form) => async (url) => {
    const reply = await fetch(url, { method: 'POST', body: new URLSearchParams(form), redirect: 'manual' })
    return new URL(reply.headers.get('location'))
  }
  const first = await login(post({ email: 'Kim@example.com' }))
  expect(first.email).toBe('kim@example.com')
  expect((await login(post({ email: 'kim@example.com' }))).subject).toBe(first.subject)
  expect((await login(post({ email: 'kim@example.com', cancel: '' }))).error).toBe('login_failed')
  expect(await (await fetch((await probe({ loginHint: '"><b>' })).url)).text()).toContain('value="&quot;&gt;&lt;b&gt;"')
})

test('doctor tries each connection afresh, and gives its callback URL', async () => {
  const [good, wrong, moved] = [await scripted(), await scripted('oidc', { client_secret: 'x' }), await scripted()]
  await moved.as(mara)
  moved.provider.metadata = { issuer: 'https://other.example' }
  const findings = await examine(serviceAt(service.url, service.env.ADMIN_TOKEN))
  const of = ({ id }) => findings.find(({ check }) => check === `connections/${id}`)
  expect(of(good)).toMatchObject({ status: 'ok', detail: expect.stringContaining(`/connections/${good.id}/callback`) })
  expect(of(wrong)).toMatchObject({ status: 'failed', detail: 'the provider answered invalid_client' })
  expect(of(moved)).toMatchObject({
    status: 'failed',
    detail: expect.stringContaining('is https://other.example, not'),
  })
  expect((await service.post(`/admin/connections/${good.id}/check`)).status).toBe(401)
  expect((await service.admin('POST', '/admin/connections/none/check')).status).toBe(404)
})
