// What the clients that people run send, beyond the plain code flow with PKCE.
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import { bodyOf, freshEmail, refresh, verdict } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { useIntercept, useSetting } from '../../../support/situations.ts'
import { isLive, MARKUP, visitor } from '../../ui/pages/visitor.ts'

// RFC 7636, appendix B.
const VERIFIER = 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk'
const PKCE = { code_challenge: 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM', code_challenge_method: 'S256' }

const [BACK, BYE, NATIVE] = ['https://app.example/back', 'https://app.example/bye', 'com.example.app:/back']
const LOOPBACK = ['http://127.0.0.1/back', 'http://[::1]/back', 'http://localhost/back', 'http://localhost:3000/fixed']
const SECRET = 'the-secret'
const server = {
  redirect_uris: [BACK, NATIVE, ...LOOPBACK],
  post_logout_redirect_uris: [BYE, 'http://127.0.0.1/bye'],
  secret_sha256: createHash('sha256').update(SECRET).digest('hex'),
}

const service = useService()
beforeAll(async () => {
  await service.setSetting('clients/server', server)
  await service.setSetting('clients/strict', { ...server, require_pkce: true, scopes: ['openid', 'profile'] })
  await service.setSetting('clients/poster', { ...server, response_types: ['code', 'id_token'] })
  await service.setSetting('clients/-odd', {})
})

const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined))
const asking = (more) =>
  query({ response_type: 'code', client_id: 'server', redirect_uri: BACK, scope: 'openid', state: 's', ...more })
const authorize = (more?) => `/oauth/authorize?${asking(more)}`
const resultOf = ({ location }) => Object.fromEntries(new URL(location).searchParams)

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" }
const textOf = (html) => html.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name])

/** What a page posts to the client. */
function postedBy({ status, text }) {
  expect([status, /<form method="post" action="([^"]*)"/.exec(text)?.[1]]).toEqual([200, BACK])
  const fields = [...text.matchAll(/type="hidden" name="([^"]*)" value="([^"]*)"/g)]
  return Object.fromEntries(fields.map(([, name, value]) => [name, textOf(value)]))
}

/** By HTTP Basic, with no `client_id` in the body. */
function exchange(code, more = {}, client = 'server') {
  const form = query({ grant_type: 'authorization_code', code, redirect_uri: BACK, ...more })
  const headers = { authorization: `Basic ${btoa(`${client}:${SECRET}`)}` }
  return service.request('POST', '/oauth/token', { form, headers })
}

async function signedOn(fields = {}) {
  const [user, browser] = [await service.createUser(fields), visitor(service)]
  await browser.logIn(user)
  const open = (more?) => browser.open(authorize(more))
  return { user, browser, open, code: async (more?) => resultOf(await open(more)).code }
}

const userinfo = async ({ access_token: token }) => bodyOf(await service.get('/userinfo', { token }))
const sessionsOf = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}/sessions`)).items

describe('a confidential client', () => {
  test('logs in as Gitea does: no PKCE, no nonce, and `openid` last', async () => {
    const user = await service.createUser({ email: freshEmail(), roles: ['dev'] })
    const { code } = resultOf(await visitor(service).logIn(user, authorize({ scope: 'email profile groups openid' })))
    const tokens = bodyOf(await exchange(code))
    expect(decodeJwt(tokens.id_token)).toMatchObject({ aud: 'server', iss: service.url, sub: user.id })
    const claims = { sub: user.id, email: user.email, preferred_username: user.name, groups: ['dev'] }
    expect(await userinfo(tokens)).toMatchObject(claims)
  })

  test('logs in as Authlib does: a nonce, no PKCE, and a charset on its form', async () => {
    const code = await (await signedOn()).code({ scope: 'openid profile email', nonce: 'n'.repeat(20) })
    const reply = await service.request('POST', '/oauth/token', {
      body: `${query({ grant_type: 'authorization_code', redirect_uri: BACK, code })}`,
      headers: {
        authorization: `Basic ${btoa(`server:${SECRET}`)}`,
        'content-type': 'application/x-www-form-urlencoded;charset=UTF-8',
      },
    })
    expect(decodeJwt(bodyOf(reply).id_token).nonce).toBe('n'.repeat(20))
  })

  test('may send a resource while there is no API, and an acr that is not ours', async () => {
    const resource = 'https://api.example/'
    const code = await (await signedOn()).code({ resource, acr_values: 'gold' })
    const tokens = bodyOf(await exchange(code, { resource }))
    expect(decodeJwt(tokens.access_token)).toMatchObject({ aud: 'server', acr: 'sfa' })
  })

  test('fails with a verifier and no challenge, and with a challenge and no verifier', async () => {
    const { code } = await signedOn()
    const [bare, challenged] = [await code(), await code(PKCE)]
    expect(verdict(await exchange(bare, { code_verifier: VERIFIER }))).toBe('400 invalid_grant')
    expect(verdict(await exchange(challenged))).toBe('400 invalid_grant')
    expect(verdict(await exchange(challenged, { code_verifier: '' }))).toBe('400 invalid_grant')
    expect(verdict(await exchange(challenged, { code_verifier: VERIFIER }))).toBe('200')
  })

  test('needs PKCE under require_pkce, and may never use `plain`', async () => {
    const { open, code } = await signedOn()
    const refused = [{ client_id: 'strict' }, { ...PKCE, code_challenge_method: 'plain' }, { code_challenge: VERIFIER }]
    for (const more of refused) expect(resultOf(await open(more)).error).toBe('invalid_request')
    const good = await code({ client_id: 'strict', ...PKCE })
    expect(verdict(await exchange(good, { code_verifier: VERIFIER }, 'strict'))).toBe('200')
  })

  test('cannot redeem a code without PKCE once it has lost its secret', async () => {
    const code = await (await signedOn()).code()
    await useSetting(service, 'clients/server', { redirect_uris: [BACK] })
    expect(verdict(await exchange(code))).toBe('400 invalid_request')
  })

  test('gets a long state back whole, through the login', async () => {
    const state = 'Zx_-'.repeat(1500)
    const reply = await visitor(service).logIn(await service.createUser(), authorize({ state }))
    expect(resultOf(reply)).toMatchObject({ state, code: expect.any(String) })
  })
})

test('the scope `groups` gives the roles, unless the client lists its scopes without it', async () => {
  const { code } = await signedOn({ roles: ['dev', 'ops'] })
  const tokens = bodyOf(await exchange(await code({ scope: 'openid groups offline_access' })))
  expect(decodeJwt(tokens.id_token).groups).toEqual(['dev', 'ops'])
  expect(await userinfo(tokens)).toEqual({ sub: tokens.user.id, groups: ['dev', 'ops'] })
  const limited = await code({ client_id: 'strict', scope: 'openid groups', ...PKCE })
  const without = bodyOf(await exchange(limited, { code_verifier: VERIFIER }, 'strict'))
  expect(await userinfo(without)).toEqual({ sub: tokens.user.id })
})

describe('form_post', () => {
  const response_mode = 'form_post'
  const ID_TOKEN = { client_id: 'poster', response_type: 'id_token', response_mode, nonce: 'n-1' }

  test('carries a code, and a state that stays text', async () => {
    const page = await (await signedOn()).open({ response_mode, state: MARKUP })
    expect(postedBy(page)).toEqual({ code: expect.any(String), state: MARKUP, iss: service.url })
    expect([page.text.includes(MARKUP), page.headers.get('cache-control')]).toEqual([false, 'no-store'])
    expect(verdict(await exchange(postedBy(page).code))).toBe('200')
  })

  test.for([
    [{ prompt: 'none' }, 'login_required'],
    [{ scope: 'nothing' }, 'invalid_scope'],
    [{ ...ID_TOKEN, nonce: undefined }, 'invalid_request'],
    [{ ...ID_TOKEN, scope: 'email' }, 'invalid_scope'],
    [{ ...ID_TOKEN, client_id: 'server' }, 'unsupported_response_type'],
    [{ ...ID_TOKEN, response_type: 'id_token token' }, 'unsupported_response_type'],
  ])('carries the error of %o', async ([more, error]) => {
    const page = await visitor(service).open(authorize({ response_mode, ...more }))
    expect(postedBy(page)).toEqual({ error, error_description: expect.any(String), state: 's', iss: service.url })
  })

  test("is the only way for an ID token, and no way to an app's own scheme", async () => {
    const { open } = await signedOn()
    for (const more of [{ response_mode: undefined }, { response_mode: 'query' }, { redirect_uri: NATIVE }]) {
      const result = resultOf(await open({ ...ID_TOKEN, ...more }))
      expect([result.error, result.id_token]).toEqual(['invalid_request', undefined])
    }
  })

  test('carries an ID token alone, whose session is listed and logs out', async () => {
    const { user, browser, open } = await signedOn({ email: freshEmail() })
    const { id_token, ...rest } = postedBy(await open({ ...ID_TOKEN, scope: 'openid email' }))
    expect(rest).toEqual({ state: 's', iss: service.url })
    const keys = createLocalJWKSet(bodyOf(await service.get('/.well-known/jwks.json')))
    const { payload } = await jwtVerify(id_token, keys, { issuer: service.url, audience: 'poster' })
    expect(payload).toMatchObject({ sub: user.id, email: user.email, nonce: 'n-1' })
    expect((await sessionsOf(user)).map(({ id }) => id)).toContain(payload.sid)

    const logout = `/oauth/logout?${query({ id_token_hint: id_token, post_logout_redirect_uri: BYE })}`
    expect((await browser.open(logout)).location).toBe(BYE)
    expect(await sessionsOf(user)).toEqual([])
  })

  test('gives no ID token, and leaves no session, if a logout overtakes it', async () => {
    const { user, open, code } = await signedOn()
    const { access_token: token } = bodyOf(await exchange(await code()))
    useIntercept(service, async ({ text }, forward) => {
      if (/^insert into `t_session`/i.test(text)) await service.post('/logout', undefined, { token })
      return forward()
    })
    expect(postedBy(await open({ ...ID_TOKEN, prompt: 'none' })).error).toBe('login_required')
    expect(await sessionsOf(user)).toEqual([])
  })
})

describe('a loopback URI that is registered without a port', () => {
  test.for(['127.0.0.1', '[::1]', 'localhost'])('on %s takes any, and binds the code to it', async (host) => {
    const redirect_uri = `http://${host}:49152/back`
    const reply = await (await signedOn()).open({ redirect_uri })
    expect(reply.location.split('?')[0]).toBe(redirect_uri)
    const { code } = resultOf(reply)
    expect(verdict(await exchange(code, { redirect_uri: `http://${host}:49153/back` }))).toBe('400 invalid_grant')
    expect(verdict(await exchange(code, { redirect_uri }))).toBe('200')
  })

  test('is otherwise matched exactly', async () => {
    const { open } = await signedOn()
    const uris = [
      ...[
        'http://localhost:3001/fixed',
        'http://localhost/fixed',
        'http://localhost:1/back/',
        'https://localhost:1/back',
      ],
      ...['http://localhost:99999/back', 'http://localhost:1@app.example/back', 'http://localhost:1.example/back'],
      ...['http://127.0.0.2:1/back', 'https://app.example:8443/back'],
    ]
    for (const redirect_uri of uris) expect((await open({ redirect_uri })).status, redirect_uri).toBe(400)
  })

  test('takes any after a logout too', async () => {
    const fields = { client_id: 'server', post_logout_redirect_uri: 'http://127.0.0.1:5000/bye' }
    expect((await visitor(service).open(`/oauth/logout?${query(fields)}`)).location).toBe('http://127.0.0.1:5000/bye')
  })
})

describe('from an origin that is not listed', () => {
  test.for(['https://app.example', 'null'])('such as %s, a form starts a login and a logout', async (origin) => {
    const { browser } = await signedOn()
    async function post(path, form) {
      const { status, headers } = await service.request('POST', path, { form, headers: { origin } })
      expect([status, headers.get('access-control-allow-origin')]).toEqual([303, null])
      return browser.send('GET', headers.get('location'), { headers: { origin } })
    }
    const tokens = bodyOf(await exchange(resultOf(await post('/oauth/authorize', asking({}))).code))
    expect((await post('/oauth/logout', { client_id: 'server' })).text).toContain('Log out?')
    expect(await isLive(service, tokens)).toBe(true)
    const logout = { id_token_hint: tokens.id_token, post_logout_redirect_uri: BYE }
    expect([(await post('/oauth/logout', logout)).location, await isLive(service, tokens)]).toEqual([BYE, false])
  })

  test('the token endpoint spends neither a code nor a refresh token', async () => {
    await useSetting(service, 'auth/refresh_token_grace_seconds', 0)
    const client = { client_id: 'server', client_secret: SECRET }
    const headers = { origin: 'https://app.example' }
    const ask = (form) => service.request('POST', '/oauth/token', { form: { ...client, ...form }, headers })
    const code = await (await signedOn()).code()
    expect(verdict(await ask({ grant_type: 'authorization_code', code, redirect_uri: BACK }))).toBe('403 forbidden')
    const { refresh_token } = bodyOf(await exchange(code))
    expect(verdict(await ask({ grant_type: 'refresh_token', refresh_token }))).toBe('403 forbidden')
    expect(verdict(await refresh(service, refresh_token, client))).toBe('200')
  })
})

describe('the page for a URI that is not registered', () => {
  async function shown(path) {
    const { status, text } = await visitor(service).open(path)
    expect(status).toBe(400)
    const [uri, command] = [...text.matchAll(/<code class="secret"[^>]*>([^<]*)<\/code>/g)].map(([, it]) => textOf(it))
    const words = command && execFileSync('sh', ['-c', `postern() { printf '%s\\n' "$@"; }; ${command}`])
    return { uri, words: words?.toString().trim().split('\n') }
  }

  test.for(['https://new.example/back', `https://new.example/a'b\\'?c=$(echo)&d="\`echo\`";<i>!`])(
    'shows %s, and a command that a shell reads as meant',
    async (uri) => {
      const words = ['clients', 'update', 'server', '--add-redirect-uri', uri]
      expect(await shown(authorize({ redirect_uri: uri }))).toEqual({ uri, words })
    },
  )

  test('does so for a logout, and for an id that looks like a flag', async () => {
    const { words } = await shown(`/oauth/logout?${query({ client_id: '-odd', post_logout_redirect_uri: BYE })}`)
    expect(words).toEqual(['clients', 'update', '--add-post-logout-redirect-uri', BYE, '--', '-odd'])
  })

  test.for([MARKUP, 'localhost:3000', 'https://new.example/a\nb', 'javascript:alert(1)'])(
    'gives no command for %j, which cannot be registered',
    async (uri) => expect(await shown(authorize({ redirect_uri: uri }))).toEqual({ uri, words: undefined }),
  )
})

describe('a redirect URI or origin that can never work', () => {
  const put = (key, value) => service.admin('PUT', `/admin/storage/_system/${key}`, value)
  const causeOf = async (key, value) => (await put(key, value)).body.fields?.[0].cause

  test.for([
    ...['localhost:3000', 'localhost:3000/back', 'app.example:8080/back', 'htps://app.example'].map((it) => [
      it,
      'http://',
    ]),
    ...['app.example/back', '/back', '127.0.0.1:3000', 'http://localhost:*/back'].map((it) => [it, 'whole URL']),
    ...['https://*.example.com/back', 'https://app.example/*', 'https://app.example/{id}'].map((it) => [
      it,
      'wildcard',
    ]),
    ...['https:/app.example', 'https:app.example', 'https://https://app.example'].map((it) => [it, 'a host']),
    ['urn:ietf:wg:oauth:2.0:oob', 'scheme'],
    [`${BACK},${BYE}`, 'one URI'],
    ['http://127.0.0.1:0/back', 'port 0'],
  ])('such as %s is refused, with the cause', async ([uri, cause]) => {
    expect(await causeOf('clients/new', { redirect_uris: [BACK, uri] })).toContain(cause)
    expect(await causeOf('clients/new', { post_logout_redirect_uris: [uri] })).toContain(cause)
  })

  test.for(['*', 'https://*.example.com', 'https://*'])('such as the origin %s is refused too', async (origin) => {
    expect(await causeOf('auth/origins', [origin])).toContain('wildcard')
    expect(await causeOf('auth/passkey', { origins: [origin] })).toContain('wildcard')
  })

  test("is not an app's own scheme, or a URI with an odd query", async () => {
    const redirect_uris = [NATIVE, 'myapp://back', 'myapp:back', 'https://httpbin.example/?a=*&b=x,https://c.example']
    expect(await causeOf('clients/native', { redirect_uris })).toBeUndefined()
  })

  test('still opens where it is stored, and does not stop the right one being added', async () => {
    const [row, origins] = [{ ...server, redirect_uris: ['localhost:3000', BACK] }, ['https://*.example.com']]
    await service.sql(
      "insert into t_storage (nameSpace, groupId, dataId, dataValue) values ('_system', 'clients', 'old', ?)",
      [JSON.stringify(row)],
    )
    await service.sql("update t_storage set dataValue = ? where dataId = 'origins'", [JSON.stringify(origins)])
    // A write through the API empties the cache.
    await service.setSetting('clients/-odd', {})
    expect(await (await signedOn()).code({ client_id: 'old' })).toBeTypeOf('string')
    expect(await causeOf('clients/old', { ...row, redirect_uris: [...row.redirect_uris, BYE] })).toBeUndefined()
    expect(await causeOf('auth/origins', [...origins, 'https://www.example.com'])).toBeUndefined()
    expect(await causeOf('auth/origins', [...origins, 'https://*.other.example'])).toContain('wildcard')
  })
})
