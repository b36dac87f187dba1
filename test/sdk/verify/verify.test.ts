import { build } from 'esbuild'
import { Hono } from 'hono'
import { decodeJwt, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose'
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { bundleWorker } from '../../../src/local/bundle.ts'
import { freePort, json } from '../../../src/local/http.ts'
import { packageFile } from '../../../src/local/package.ts'
import { startWorker } from '../../../src/local/workerd.ts'
import { requireToken, TokenError, verifyToken } from '../../../src/sdk/verify/index.ts'
import { atOnce, signIn, totpUser, verdict } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { send } from '../../support/request.ts'
import { useIntercept } from '../../support/situations.ts'
import { serveForTest } from '../client/site.ts'

/** `ok`, or the status and code of the refusal. */
const outcome = (token, options) =>
  verifyToken(token, options).then(
    () => 'ok',
    (error) => (error instanceof TokenError ? `${error.status} ${error.code}` : Promise.reject(error)),
  )

const INVALID = '401 invalid_token'
const moveClock = (seconds) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 })
afterEach(() => vi.useRealTimers())

describe("with the service's tokens", () => {
  const service = useService()
  beforeAll(() => service.setSetting('clients/shop', { audience: 'orders' }))
  const options = (more?) => ({ issuer: service.url, audience: 'orders', ...more })
  const tokenOf = async (user) => (await signIn(service, user, { client_id: 'shop' })).access_token
  const newToken = async (fields?) => tokenOf(await service.createUser(fields))

  test('gives the claims, of a bare token or of an Authorization header', async () => {
    const user = await service.createUser({ roles: ['editor'] })
    const token = await tokenOf(user)
    const claims = { iss: service.url, sub: user.id, client_id: 'shop', amr: ['pwd'], roles: ['editor'] }
    for (const given of [token, `Bearer ${token}`, `bearer ${token}`]) {
      expect(await verifyToken(given, options({ issuer: `${service.url}/` }))).toMatchObject(claims)
    }
  })

  test('refuses a token for another audience, a refresh token and what is no token', async () => {
    const own = await signIn(service, await service.createUser())
    for (const given of [own.access_token, own.refresh_token, undefined, null, '', 'Bearer ', 'a.b.c']) {
      expect(await outcome(given, options())).toBe(INVALID)
    }
    expect(await outcome(own.access_token, options({ audience: ['orders', service.url] }))).toBe('ok')
  })

  test('refuses a token whose claims were changed', async () => {
    const token = await newToken()
    const raised = Buffer.from(JSON.stringify({ ...decodeJwt(token), roles: ['admin'] })).toString('base64url')
    expect(await outcome(token.replace(/\..*\./, `.${raised}.`), options())).toBe(INVALID)
  })

  test('accepts a new token on a clock that is 2 s behind', async () => {
    const token = await newToken()
    moveClock(-2)
    expect(await outcome(token, options())).toBe('ok')
  })

  test('can require a role, a domain and MFA', async () => {
    const token = await newToken({ roles: ['editor'], domain: 'acme' })
    expect(await outcome(token, options({ role: 'editor', domain: 'acme' }))).toBe('ok')
    expect(await outcome(token, options({ role: 'edit' }))).toBe('403 forbidden')
    expect(await outcome(token, options({ role: 'editor', domain: 'default' }))).toBe('403 forbidden')
    expect(await outcome(token, options({ mfa: true }))).toBe('403 mfa_required')
    expect(await outcome(await tokenOf(await totpUser(service)), options({ mfa: true }))).toBe('ok')
  })

  test('sees a logout, a disabled account and a lost role only with introspection', async () => {
    const changes = [
      [(_user, token) => service.post('/logout', undefined, { token }), INVALID],
      [(user) => service.admin('PATCH', `/admin/users/${user.id}`, { enabled: false }), INVALID],
      [(user) => service.admin('PATCH', `/admin/users/${user.id}`, { roles: [] }), '403 forbidden'],
    ]
    const [signed, live] = [options({ role: 'editor' }), options({ role: 'editor', introspect: true })]
    for (const [change, refusal] of changes) {
      const user = await service.createUser({ roles: ['editor'] })
      const token = await tokenOf(user)
      expect(await outcome(token, live)).toBe('ok')
      await change(user, token)
      expect([await outcome(token, signed), await outcome(token, live)]).toEqual(['ok', refusal])
    }
  })

  test('fails closed, with a 503, when introspection does', async () => {
    const token = await newToken()
    useIntercept(service, () => ({ status: 503 }))
    expect(await outcome(token, options({ introspect: true }))).toBe('503 unavailable')
  })

  test('as Hono middleware, sets the claims or answers for the route', async () => {
    const app = new Hono()
      .get('/me', requireToken(options()), (c) => c.text(c.var.claims.sub))
      .get('/admin', requireToken(options({ role: 'admin' })), (c) => c.text('secret'))
    const token = await newToken()
    const get = async (path, authorization?) => {
      const response = await app.request(path, { headers: authorization ? { authorization } : {} })
      return [response.status, response.headers.get('www-authenticate'), await response.text()]
    }
    const error = (code) => expect.stringMatching(`^{"error":"${code}","error_description":".+"}$`)
    expect(await get('/me', `Bearer ${token}`)).toEqual([200, null, decodeJwt(token).sub])
    expect(await get('/me')).toEqual([401, 'Bearer', error('invalid_token')])
    expect(await get('/me', `Basic ${token}`)).toEqual([401, 'Bearer', error('invalid_token')])
    expect(await get('/me', 'Bearer x')).toEqual([401, 'Bearer error="invalid_token"', error('invalid_token')])
    expect(await get('/admin', `Bearer ${token}`)).toEqual([403, null, error('forbidden')])
  })

  test('works in another Worker, with options from its bindings', async () => {
    const [modules, port] = [await bundleWorker(packageFile('test/sdk/verify/api-worker.ts')), await freePort()]
    await using _api = await startWorker({ modules, port, variables: { POSTERN_URL: service.url }, log() {} })
    const token = await newToken()
    const orders = () => send(`http://localhost:${port}`, 'GET', '/orders', { token })
    for (const { body } of await atOnce(5, orders)) expect(body).toEqual({ user: decodeJwt(token).sub })
    await service.post('/logout', undefined, { token })
    expect(verdict(await orders())).toBe(INVALID)
  })

  test('works in a plain Node server', async () => {
    const api = await serveForTest(({ headers }) =>
      verifyToken(headers.authorization, options()).then(
        ({ sub }) => json(200, { sub }),
        ({ status, code }) => json(status, { error: code }),
      ),
    )
    expect(verdict(await send(api.url, 'GET', '/', { token: await newToken() }))).toBe('200')
    expect(verdict(await send(api.url, 'GET', '/'))).toBe(INVALID)
  })
})

describe('with tokens that the service would never make', () => {
  let issuers = 0

  async function newKey(alg = 'ES256') {
    const { publicKey, privateKey } = await generateKeyPair(alg)
    return { privateKey, jwk: { ...(await exportJWK(publicKey)), alg, kid: crypto.randomUUID() } }
  }

  /** An issuer that is reached through the `fetch` option alone. */
  async function standIn() {
    const [issuer, key] = [`https://issuer-${++issuers}.invalid`, await newKey()]
    const keys = [key.jwk]
    const fetch = vi.fn(async (_url) => Response.json({ keys }))
    const claims = { iss: issuer, aud: 'orders', sub: 'mara', amr: ['pwd'], roles: [], exp: inSeconds(3600) }
    const sign = (more = {}, { privateKey, jwk } = key, header = {}) =>
      new SignJWT({ ...claims, ...more })
        .setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, typ: 'at+jwt', ...header })
        .sign(privateKey)
    const check = async (token, more?) => outcome(await token, { issuer, audience: 'orders', fetch, ...more })
    return { issuer, key, keys, fetch, claims, sign, check }
  }

  const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds

  test('refuses another issuer, another type, and a token with no expiry or subject', async () => {
    const { key, sign, check } = await standIn()
    expect(await check(sign())).toBe('ok')
    for (const claims of [
      { iss: 'https://other.invalid' },
      { exp: undefined },
      { sub: undefined },
      { aud: undefined },
    ]) {
      expect(await check(sign(claims))).toBe(INVALID)
    }
    for (const typ of ['JWT', undefined]) expect(await check(sign({}, key, { typ }))).toBe(INVALID)
  })

  test('refuses every algorithm but ES256, even by a published key', async () => {
    const { key, keys, claims, sign, check } = await standIn()
    const rsa = await newKey('RS256')
    keys.push(rsa.jwk)
    const publicKeyAsSecret = { privateKey: Buffer.from(JSON.stringify(key.jwk)), jwk: { ...key.jwk, alg: 'HS256' } }
    for (const token of [sign({}, rsa), sign({}, publicKeyAsSecret), new UnsecuredJWT(claims).encode()]) {
      expect(await check(token)).toBe(INVALID)
    }
  })

  test('takes keys from the issuer alone, never from the token', async () => {
    const { issuer, key, fetch, sign, check } = await standIn()
    const own = await newKey()
    for (const header of [{ jwk: own.jwk }, { jku: `${issuer}/other.json` }, { kid: key.jwk.kid }]) {
      expect(await check(sign({}, own, header))).toBe(INVALID)
    }
    expect(fetch.mock.calls.map(([url]) => url)).toEqual([`${issuer}/.well-known/jwks.json`])
  })

  test('honours exp and nbf, within the leeway', async () => {
    const { sign, check } = await standIn()
    moveClock(0)
    expect(await check(sign({ exp: inSeconds(-4), nbf: inSeconds(5) }))).toBe('ok')
    expect(await check(sign({ exp: inSeconds(-5) }))).toBe(INVALID)
    expect(await check(sign({ nbf: inSeconds(6) }))).toBe(INVALID)
    expect(await check(sign({ exp: inSeconds(-59) }), { leeway: 60 })).toBe('ok')
    expect(await check(sign({ exp: inSeconds(0) }), { leeway: 0 })).toBe(INVALID)
  })

  test('reads the keys once for many tokens, and at most every 30 s for unknown ones', async () => {
    const { keys, fetch, sign, check } = await standIn()
    moveClock(0)
    expect(await atOnce(20, () => check(sign()))).toEqual(Array(20).fill('ok'))
    const next = await newKey()
    keys.push(next.jwk)
    expect(await atOnce(20, () => check(sign({}, next)))).toEqual(Array(20).fill(INVALID))
    expect(fetch).toHaveBeenCalledTimes(1)

    moveClock(31)
    expect([await check(sign({}, next)), await check(sign())]).toEqual(['ok', 'ok'])
    expect(fetch).toHaveBeenCalledTimes(2)
  })

  test('drops a retired key within 10 minutes', async () => {
    const { keys, sign, check } = await standIn()
    await check(sign())
    keys[0] = (await newKey()).jwk
    expect(await check(sign())).toBe('ok')
    moveClock(601)
    expect(await check(sign())).toBe(INVALID)
  })

  test('reads the keys through the fetch of the present call', async () => {
    const { keys, fetch, sign, check } = await standIn()
    await check(sign())
    moveClock(601)
    const later = vi.fn(async () => Response.json({ keys }))
    expect(await check(sign(), { fetch: later })).toBe('ok')
    expect([fetch.mock.calls.length, later.mock.calls.length]).toEqual([1, 1])
  })

  test('answers 503, not 401, while the keys cannot be read, and recovers', async () => {
    const { fetch, sign, check } = await standIn()
    fetch.mockRejectedValueOnce(new TypeError('fetch failed'))
    fetch.mockResolvedValueOnce(new Response('', { status: 502 })).mockResolvedValueOnce(new Response('<html>'))
    for (let i = 0; i < 3; i++) expect(await check(sign())).toBe('503 unavailable')
    expect(await check(sign())).toBe('ok')
  })
})

test.for([
  { issuer: undefined },
  { audience: undefined },
  { audience: [] },
  { role: undefined },
  { domain: '' },
  { leeway: -1 },
  { scope: undefined },
  { scope: '' },
  { scope: [] },
  { scope: ['a', undefined] },
  { scope: 'a"b' },
  { acr: undefined },
  { acr: 'sfa' },
  { maxAge: undefined },
  { maxAge: Number.NaN },
  { allowServices: 'false' },
])('the option %o is an error, and switches no check off', async (wrong) => {
  const options = { issuer: 'https://issuer.invalid', audience: 'orders', ...wrong }
  const [name] = Object.keys(wrong)
  expect(() => requireToken(options)).toThrow(name)
  await expect(verifyToken('', options)).rejects.toThrow(name)
})

test('postern/verify needs jose, and nothing of the Worker or of Hono', async () => {
  const options = { absWorkingDir: packageFile(), bundle: true, write: false, metafile: true }
  const { metafile } = await build({ entryPoints: ['src/sdk/verify/index.ts'], ...options })
  expect(Object.keys(metafile.inputs).filter((file) => !/^src\/sdk\/|node_modules\/jose\//.test(file))).toEqual([])
})
