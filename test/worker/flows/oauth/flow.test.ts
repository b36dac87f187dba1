import { createHash } from 'node:crypto'
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  freshEmail,
  freshPhone,
  refresh,
  tally,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { useIntercept } from '../../../support/situations.ts'
import { isLive, visitor } from '../../ui/pages/visitor.ts'
import { DEVICE_GRANT } from './grants.ts'

// RFC 7636, appendix B.
const VERIFIER = 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk'
const CHALLENGE = 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM'

const [BACK, BYE] = ['https://app.example/back', 'https://app.example/bye']
const SECRET = 'a secret: with +, % and spaces'
const BAD_GRANT = '400 invalid_grant'

const service = useService()
beforeAll(async () => {
  const uris = { redirect_uris: [BACK, `${BACK}?tenant=1`], post_logout_redirect_uris: [BYE] }
  await service.setSetting('clients/app', uris)
  await service.setSetting('clients/wiki', { ...uris, audience: 'https://api.example', scopes: ['openid', 'profile'] })
  await service.setSetting('clients/server', {
    ...uris,
    secret_sha256: createHash('sha256').update(SECRET).digest('hex'),
  })
})

const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined))

const authorize = (more = {}) =>
  `/oauth/authorize?${query({
    ...{ response_type: 'code', client_id: 'app', redirect_uri: BACK, scope: 'openid', state: 'a b&c' },
    ...{ code_challenge: CHALLENGE, code_challenge_method: 'S256', ...more },
  })}`

/** What the client is sent. */
function resultOf({ location, text }) {
  expect(location ?? text).toMatch(/^https:\/\/app\.example\/back\?/)
  return Object.fromEntries(new URL(location).searchParams)
}

const post = (path, fields, options?) => service.request('POST', path, { form: query(fields), ...options })

function exchange(code, more = {}, options?) {
  const grant = { grant_type: 'authorization_code', code, code_verifier: VERIFIER }
  return post('/oauth/token', { ...grant, client_id: 'app', redirect_uri: BACK, ...more }, options)
}

/** A browser that has logged in at the hosted page. */
async function signedOn(given?) {
  const [user, browser] = [given ?? (await service.createUser()), visitor(service)]
  await browser.logIn(user)
  const ask = async (more?) => resultOf(await browser.open(authorize(more)))
  const code = async (more?) => (await ask(more)).code
  const tokens = async (more = {}) => bodyOf(await exchange(await code(more), { client_id: more.client_id ?? 'app' }))
  return { user, browser, ask, code, tokens }
}

const isLoginPage = ({ status, text }) => status === 200 && text.includes('name="password"')

describe('discovery', () => {
  test('names the issuer whatever the Host, and offers S256 alone', async () => {
    const reply = await service.get('/.well-known/openid-configuration', { headers: { host: 'other.example' } })
    expect(bodyOf(reply)).toMatchObject({
      issuer: service.url,
      token_endpoint: `${service.url}/oauth/token`,
      response_types_supported: ['code', 'id_token'],
      response_modes_supported: ['query', 'form_post'],
      scopes_supported: ['openid', 'profile', 'email', 'phone', 'groups', 'offline_access'],
      grant_types_supported: ['authorization_code', 'refresh_token', 'client_credentials', DEVICE_GRANT],
      code_challenge_methods_supported: ['S256'],
      authorization_response_iss_parameter_supported: true,
    })
  })
})

describe('an authorization request', () => {
  test('leads through the login to a code, with state and iss, which the RFC 7636 verifier redeems', async () => {
    const result = resultOf(await visitor(service).logIn(await service.createUser(), authorize()))
    expect(result).toEqual({ code: expect.any(String), state: 'a b&c', iss: service.url })
    const reply = await exchange(result.code)
    expect(bodyOf(reply)).toMatchObject({ token_type: 'Bearer', scope: 'openid' })
    expect(reply.headers.get('cache-control')).toBe('no-store')
  })

  test("keeps a redirect URI's own query", async () => {
    expect(await (await signedOn()).ask({ redirect_uri: `${BACK}?tenant=1` })).toMatchObject({
      tenant: '1',
      state: 'a b&c',
    })
  })

  test('gets a 400 page, and no redirect, unless the client and the exact redirect URI are registered', async () => {
    const { browser } = await signedOn()
    const uris = [
      ...['/', '/more', '?x=1', '#x', '/../back', '%20'].map((tail) => BACK + tail),
      ...['http://app.example', 'https://APP.example', 'https://app.example:443'].map((origin) => `${origin}/back`),
      ...['https://app.example.other.example/back', 'https://app.example@other.example/back', BYE, undefined],
    ]
    const clients = ['nobody', 'APP', 'default', '(hosted)', undefined]
    const paths = [
      ...uris.map((redirect_uri) => authorize({ redirect_uri })),
      ...clients.map((client_id) => authorize({ client_id })),
      `${authorize()}&redirect_uri=${encodeURIComponent('https://other.example/')}`,
    ]
    for (const path of paths) {
      const { status, location, headers } = await browser.open(path)
      expect([status, location, headers.get('content-type')], path).toEqual([400, null, expect.stringMatching(/html/)])
    }
  })

  test.for([
    ['no PKCE', { code_challenge: undefined, code_challenge_method: undefined }, 'invalid_request'],
    ['a PKCE method and no challenge', { client_id: 'server', code_challenge: undefined }, 'invalid_request'],
    ['plain PKCE', { code_challenge: VERIFIER, code_challenge_method: 'plain' }, 'invalid_request'],
    ['no PKCE method', { code_challenge_method: undefined }, 'invalid_request'],
    ['the implicit flow', { response_type: 'token' }, 'unsupported_response_type'],
    ['an ID token alone', { response_type: 'id_token' }, 'unsupported_response_type'],
    ['the hybrid flow', { response_type: 'code id_token' }, 'unsupported_response_type'],
    ['another response mode', { response_mode: 'fragment' }, 'invalid_request'],
    ['prompt none with login', { prompt: 'none login' }, 'invalid_request'],
    ['a negative max_age', { max_age: '-1' }, 'invalid_request'],
    ['no known scope', { scope: 'everything' }, 'invalid_scope'],
    ['a request object', { request: 'a.b.c' }, 'request_not_supported'],
  ])('with %s is refused, back at the client', async ([, more, error]) => {
    const refusal = { error, error_description: expect.any(String), state: 'a b&c', iss: service.url }
    expect(await (await signedOn()).ask(more)).toEqual(refusal)
  })

  test('may be a POST', async () => {
    const { browser } = await signedOn()
    const { location } = await browser.send('POST', '/oauth/authorize', {
      form: new URL(authorize(), BACK).searchParams,
    })
    expect(resultOf(await browser.open(location))).toHaveProperty('code')
  })

  test('fills in the name from login_hint', async () => {
    const { text } = await visitor(service).open(authorize({ login_hint: 'mara@example.com' }))
    expect(text.match(/<input[^>]* name="name"[^>]*>/)[0]).toContain('value="mara@example.com"')
  })
})

describe('a code', () => {
  test('needs its verifier, its client and its redirect URI, and outlives a try without them', async () => {
    const code = await (await signedOn()).code()
    const wrong = [
      { code_verifier: CHALLENGE },
      { client_id: 'wiki' },
      { redirect_uri: `${BACK}?tenant=1` },
      { code: 'x' },
    ]
    for (const more of wrong) expect(verdict(await exchange(code, more))).toBe(BAD_GRANT)
    for (const code_verifier of [undefined, 'short']) {
      expect(verdict(await exchange(code, { code_verifier }))).toBe('400 invalid_request')
    }
    expect(verdict(await exchange(code))).toBe('200')
  })

  test('lasts 60 seconds', async () => {
    const { code } = await signedOn()
    const [late, timely] = [await code(), await code()]
    await service.advanceClock(50_000)
    expect(verdict(await exchange(timely))).toBe('200')
    await service.advanceClock(10_000)
    expect(verdict(await exchange(late))).toBe(BAD_GRANT)
  })

  test.for([0, 120_000])('replayed after %i ms ends the session that it made, and no other', async (ms) => {
    const person = await signedOn()
    const [code, other] = [await person.code(), await person.tokens()]
    const tokens = bodyOf(await exchange(code))
    await service.advanceClock(ms)
    expect(verdict(await exchange(code))).toBe(BAD_GRANT)
    expect(verdict(await refresh(service, tokens.refresh_token))).toBe(BAD_GRANT)
    expect([await isLive(service, tokens), await isLive(service, other)]).toEqual([false, true])
  })

  test('works once when sent ten times at once', async () => {
    const code = await (await signedOn()).code()
    expect(tally(await atOnce(10, () => exchange(code)))).toEqual({ 200: 1, [BAD_GRANT]: 9 })
  })

  test('is void once the account is disabled', async () => {
    const person = await signedOn()
    const code = await person.code()
    await service.admin('PATCH', `/admin/users/${person.user.id}`, { enabled: false })
    expect(verdict(await exchange(code))).toBe(BAD_GRANT)
  })

  test('can be sent again after an outage that came once its session was written', async () => {
    const code = await (await signedOn()).code()
    let written = false
    const restore = useIntercept(service, ({ text }, forward) => {
      written ||= /^insert into `t_session`/i.test(text)
      return written && /^select/i.test(text) ? { status: 503 } : forward()
    })
    expect(verdict(await exchange(code))).toBe('503 unavailable')
    restore()
    expect(verdict(await exchange(code))).toBe('200')
  })

  test('leaves no session if a logout overtakes its exchange', async () => {
    const person = await signedOn()
    const [code, { access_token: token }] = [await person.code(), await person.tokens()]
    useIntercept(service, async ({ text }, forward) => {
      if (/^insert into `t_session`/i.test(text)) await service.post('/logout', undefined, { token })
      return forward()
    })
    expect(verdict(await exchange(code))).toBe(BAD_GRANT)
    expect(bodyOf(await service.admin('GET', `/admin/users/${person.user.id}/sessions`)).items).toEqual([])
  })
})

describe('the token endpoint', () => {
  test.for(['password', 'constructor', 'implicit'])('has no %s grant', async (grant_type) => {
    const { name: username, password } = await service.createUser()
    const reply = await post('/oauth/token', {
      grant_type,
      username,
      password,
      client_id: 'server',
      client_secret: SECRET,
    })
    expect(verdict(reply)).toBe('400 unsupported_grant_type')
  })

  test("a confidential client gives its secret wherever it is named, and cannot take another's token", async () => {
    const person = await signedOn()
    const [code, foreign] = [await person.code({ client_id: 'server' }), await person.tokens()]
    const own = { client_id: 'server', client_secret: SECRET }
    const wrong = [{ client_id: 'server' }, { client_id: 'server', client_secret: 'wrong' }]
    for (const claim of wrong) expect(verdict(await exchange(code, claim))).toBe('401 invalid_client')
    const { refresh_token: token } = bodyOf(await exchange(code, own))

    for (const claim of [{}, ...wrong]) {
      expect(verdict(await refresh(service, token, claim))).toBe('401 invalid_client')
      expect(verdict(await post('/oauth/revoke', { token, ...claim }))).toBe('401 invalid_client')
      expect(verdict(await post('/oauth/introspect', { token, ...claim }))).toBe('401 invalid_client')
    }
    expect(verdict(await withPassword(service, person.user, { client_id: 'server' }))).toBe('401 invalid_client')
    expect(verdict(await refresh(service, token, { client_id: 'app' }))).toBe(BAD_GRANT)
    expect(verdict(await refresh(service, foreign.refresh_token, own))).toBe(BAD_GRANT)
    expect(verdict(await refresh(service, token, own))).toBe('200')
  })
})

describe('tokens', () => {
  test('the ID token is RS256, for the client, with the nonce and how the user logged in', async () => {
    const person = await signedOn(await totpUser(service))
    const tokens = await person.tokens({ client_id: 'wiki', nonce: 'n-0 &' })
    const keys = createLocalJWKSet(bodyOf(await service.get('/.well-known/jwks.json')))
    const expected = { algorithms: ['RS256'], issuer: service.url, audience: 'wiki' }
    const { payload } = await jwtVerify(tokens.id_token, keys, expected)
    expect(payload).toMatchObject({ sub: person.user.id, nonce: 'n-0 &', amr: ['pwd', 'otp', 'mfa'] })

    const renewed = decodeJwt(bodyOf(await refresh(service, tokens.refresh_token)).id_token)
    expect(renewed).toMatchObject({ sub: payload.sub, aud: 'wiki', auth_time: payload.auth_time })
    expect(renewed).not.toHaveProperty('nonce')
  })

  test("an ID token is no access token, and a client's access token does not open the account", async () => {
    const tokens = await (await signedOn()).tokens({ client_id: 'wiki' })
    expect(decodeJwt(tokens.access_token)).toMatchObject({ aud: 'https://api.example', client_id: 'wiki' })
    expect(verdict(await service.get('/userinfo', { token: tokens.id_token }))).toBe('401 invalid_token')
    expect(verdict(await service.get('/account', { token: tokens.access_token }))).toBe('401 invalid_token')
  })

  test('scopes decide the claims, within those that the client may have', async () => {
    const user = await service.createUser({ email: freshEmail(), phone: freshPhone(), smsEnrolled: false })
    const person = await signedOn(user)
    async function granted(scope, client_id = 'app') {
      const tokens = await person.tokens({ scope, client_id })
      const claims = bodyOf(await service.get('/userinfo', { token: tokens.access_token }))
      return [tokens.scope, Object.keys(claims).join(' '), 'id_token' in tokens]
    }
    const profile = 'sub name preferred_username domain roles'
    expect(await granted('openid offline_access')).toEqual(['openid', 'sub', true])
    expect(await granted('openid email')).toEqual(['openid email', 'sub email email_verified', true])
    expect(await granted('phone')).toEqual(['phone', 'sub phone_number phone_number_verified', false])
    expect(await granted('openid profile email', 'wiki')).toEqual(['openid profile', profile, true])
  })
})

describe('single sign-on', () => {
  test("logs in to a second client with no page, and no session outlives the login's own", async () => {
    const person = await signedOn()
    const first = await person.tokens()
    await service.advanceClock(20 * 3_600_000)
    const second = await person.tokens({ client_id: 'wiki' })
    expect(decodeJwt(second.id_token).auth_time).toBe(decodeJwt(first.id_token).auth_time)
    expect(second.expires_in).toBeLessThanOrEqual(4 * 3600)
    await service.advanceClock(4 * 3_600_000)
    expect(verdict(await refresh(service, second.refresh_token))).toBe(BAD_GRANT)
    expect(await person.ask({ prompt: 'none' })).toMatchObject({ error: 'login_required' })
  })

  test('prompt=none gives a code with a session, and login_required without', async () => {
    expect(await (await signedOn()).ask({ prompt: 'none' })).toHaveProperty('code')
    const refusal = {
      error: 'login_required',
      error_description: 'A login is needed.',
      state: 'a b&c',
      iss: service.url,
    }
    expect(resultOf(await visitor(service).open(authorize({ prompt: 'none' })))).toEqual(refusal)
  })

  test.for([{ prompt: 'login' }, { max_age: '0' }, { max_age: '60' }])(
    '%o asks for a new login, once',
    async (more) => {
      const person = await signedOn()
      const before = decodeJwt((await person.tokens({ max_age: '60', prompt: 'consent' })).id_token)
      await service.advanceClock(61_000)
      expect(isLoginPage(await person.browser.open(authorize(more)))).toBe(true)
      const { code } = resultOf(await person.browser.logIn(person.user, authorize(more)))
      expect(decodeJwt(bodyOf(await exchange(code)).id_token).auth_time).toBeGreaterThan(before.auth_time + 60)
    },
  )

  test('gives no code until every factor has passed', async () => {
    const [{ totpSecret: _, ...halfway }, browser] = [await totpUser(service), visitor(service)]
    expect((await browser.logIn(halfway, authorize())).text).toContain('name="passcode"')
    expect(resultOf(await browser.open(authorize({ prompt: 'none' })))).toMatchObject({ error: 'login_required' })
  })
})

describe('a logout that a client starts', () => {
  const logout = (more) => `/oauth/logout?${query({ post_logout_redirect_uri: BYE, state: 'x', ...more })}`

  test('with an ID token ends the sign-on and all its clients, but not another browser', async () => {
    const person = await signedOn()
    const [app, wiki] = [await person.tokens(), await person.tokens({ client_id: 'wiki' })]
    const elsewhere = await (await signedOn(person.user)).tokens()
    expect((await person.browser.open(logout({ id_token_hint: app.id_token }))).location).toBe(`${BYE}?state=x`)
    expect(await Promise.all([app, wiki, elsewhere].map((it) => isLive(service, it)))).toEqual([false, false, true])
    expect(await person.ask({ prompt: 'none' })).toMatchObject({ error: 'login_required' })
  })

  test.for(['none', "another user's", 'an access token'])('with %s as its hint, asks first', async (kind) => {
    const person = await signedOn()
    const tokens = await person.tokens()
    const hints = {
      "another user's": (await (await signedOn()).tokens()).id_token,
      'an access token': tokens.access_token,
    }
    const page = await person.browser.open(logout({ client_id: 'app', id_token_hint: hints[kind] }))
    expect([page.status, await isLive(service, tokens)]).toEqual([200, true])
    expect((await person.browser.submit(page)).location).toBe(`${BYE}?state=x`)
    expect(await isLive(service, tokens)).toBe(false)
  })

  test('returns only to a registered URI', async () => {
    const person = await signedOn()
    const { id_token: id_token_hint } = await person.tokens()
    for (const post_logout_redirect_uri of [BACK, `${BYE}/`, 'https://other.example/']) {
      const { status, location } = await person.browser.open(logout({ id_token_hint, post_logout_redirect_uri }))
      expect([status, location]).toEqual([400, null])
    }
  })
})
