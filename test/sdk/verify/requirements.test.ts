import { Hono } from 'hono'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { afterAll, describe, expect, test } from 'vitest'
import { json, serve } from '../../../src/local/http.ts'
import { isService, requireToken, resourceMetadata, serveMetadata, verifyToken } from '../../../src/sdk/verify/index.ts'
import { fold } from '../../../src/worker/platform/text.ts'

const API = 'https://api.example.com/mcp'
const METADATA = 'https://api.example.com/.well-known/oauth-protected-resource/mcp'
const SERVICE = {
  sub: 'client:job',
  client_id: 'job',
  amr: undefined,
  roles: undefined,
  sid: undefined,
  domain: undefined,
}
const OK = [200]
const ago = (seconds) => Math.floor(Date.now() / 1000) - seconds

// An issuer under a path, which answers nowhere else.
const { publicKey, privateKey } = await generateKeyPair('ES256')
const revoked = new Set()
const server = await serve(async ({ path, body }) => {
  if (path === '/auth/.well-known/jwks.json') return json(200, { keys: [await exportJWK(publicKey)] })
  if (path !== '/auth/oauth/introspect') return json(404, {})
  return json(200, { active: !revoked.has(new URLSearchParams(body).get('token')) })
})
const issuer = `${server.url}/auth`
afterAll(() => server[Symbol.asyncDispose]())

function sign(claims = {}) {
  const user = { sub: 'mara', sid: 's', client_id: 'shop', amr: ['pwd'], roles: [], domain: 'default' }
  return new SignJWT({ iss: issuer, aud: ['orders', API], exp: ago(-600), auth_time: ago(0), ...user, ...claims })
    .setProtectedHeader({ alg: 'ES256', typ: 'at+jwt' })
    .sign(privateKey)
}

/** The status that a guarded route answers with, then the code and the challenge of a refusal. */
async function answer(claims, options = {}) {
  const app = new Hono().get('/', requireToken({ issuer, audience: 'orders', ...options }), (c) => c.json({}))
  const response = await app.request('/', { headers: claims ? { authorization: `Bearer ${await sign(claims)}` } : {} })
  return [response.status, (await response.json()).error, response.headers.get('www-authenticate')].filter(Boolean)
}

const INVALID = [401, 'invalid_token', 'Bearer error="invalid_token"']
const FORBIDDEN = [403, 'forbidden']

test('an issuer keeps its path, with or without a slash', async () => {
  expect(await answer({})).toEqual(OK)
  expect(await answer({}, { issuer: `${issuer}/` })).toEqual(OK)
  for (const iss of [server.url, `${server.url}/other`]) expect(await answer({ iss })).toEqual(INVALID)
})

test('a domain is compared as the service compares it', async () => {
  for (const domain of ['ACME', ' Acme\t', 'ＡＣＭＥ', 'Cafe\u0301', 'ΟΔΟΣ', 'İz', '㎒']) {
    expect(await answer({ domain: fold(domain) }, { domain })).toEqual(OK)
  }
  for (const domain of ['cafe', ' ']) expect(await answer({ domain: 'café' }, { domain })).toEqual(FORBIDDEN)
})

test('every scope that is required must be in the token, whole', async () => {
  const refusal = [403, 'insufficient_scope', 'Bearer error="insufficient_scope", scope="a:read a:write"']
  for (const scope of ['a:read a:write', ['a:read', 'a:write']]) {
    expect(await answer({ scope: 'a:write openid a:read' }, { scope })).toEqual(OK)
    for (const granted of ['a:read', 'a:read a:writer', undefined]) {
      expect(await answer({ scope: granted }, { scope })).toEqual(refusal)
    }
  }
})

describe("a service's token", () => {
  const allowServices = true

  test('passes only where it is allowed', async () => {
    for (const options of [{}, { allowServices: false }]) expect(await answer(SERVICE, options)).toEqual(INVALID)
    expect(await answer({ ...SERVICE, scope: 'a' }, { allowServices, scope: 'a' })).toEqual(OK)
    expect((await answer(SERVICE, { allowServices, scope: 'a' }))[1]).toBe('insufficient_scope')
  })

  test('meets nothing that only a user can', async () => {
    for (const need of [{ role: 'a' }, { domain: 'default' }, { mfa: true }, { acr: 'mfa' }, { maxAge: 60 }]) {
      expect(await answer(SERVICE, { allowServices, ...need })).toEqual(FORBIDDEN)
    }
  })

  test("is told from a user's, even one whose id looks like a service's", async () => {
    const kindOf = async (claims) =>
      isService(await verifyToken(await sign(claims), { issuer, audience: API, allowServices }))
    expect([await kindOf(SERVICE), await kindOf({ sub: 'client:shop' })]).toEqual([true, false])
    for (const odd of [
      { sub: 'mara' },
      { sub: 'client:other' },
      { roles: ['admin'] },
      { amr: ['mfa'] },
      { sid: 's' },
    ]) {
      expect(await answer({ ...SERVICE, ...odd }, { allowServices })).toEqual(INVALID)
    }
  })

  test('can be introspected', async () => {
    const [token, options] = [await sign(SERVICE), { issuer, audience: API, allowServices, introspect: true }]
    expect(await verifyToken(token, options)).toMatchObject({ sub: 'client:job' })
    revoked.add(token)
    await expect(verifyToken(token, options)).rejects.toMatchObject({ code: 'invalid_token' })
  })
})

test('acr and maxAge ask for a step up, and mfa refuses with a 403', async () => {
  const error = 'insufficient_user_authentication'
  const stepUp = (parameters) => [401, error, `Bearer error="${error}", ${parameters}`]
  const amr = ['pwd', 'otp', 'mfa']
  expect(await answer({}, { mfa: true })).toEqual([403, 'mfa_required'])
  expect(await answer({}, { acr: 'mfa' })).toEqual(stepUp('acr_values="mfa"'))
  expect(await answer({ amr, auth_time: ago(290) }, { acr: 'mfa', maxAge: 300 })).toEqual(OK)
  expect(await answer({ amr, auth_time: ago(310) }, { acr: 'mfa', maxAge: 300 })).toEqual(
    stepUp('acr_values="mfa", max_age="300"'),
  )
  for (const auth_time of [ago(10), undefined]) {
    expect(await answer({ auth_time }, { maxAge: 0 })).toEqual(stepUp('max_age="0"'))
  }
  expect(await answer({}, { acr: 'mfa', role: 'support' })).toEqual(FORBIDDEN)
})

describe('an API that goes by its URL', () => {
  test('names its metadata and scopes in each challenge, with Hono or without', async () => {
    const [options, hints] = [{ audience: API, scope: 'a' }, `resource_metadata="${METADATA}", scope="a"`]
    expect(await answer(undefined, options)).toEqual([401, 'invalid_token', `Bearer ${hints}`])
    expect((await answer({ exp: ago(60) }, options))[2]).toBe(`Bearer error="invalid_token", ${hints}`)
    expect((await answer({}, options))[2]).toBe(`Bearer error="insufficient_scope", ${hints}`)
    await expect(verifyToken('Basic abc', { issuer, ...options })).rejects.toMatchObject({
      headers: { 'www-authenticate': `Bearer ${hints}` },
    })
    expect((await answer(undefined, { audience: issuer }))[2]).toBe('Bearer')
  })

  test('serves its metadata to every origin, and leaves other requests alone', async () => {
    const options = { issuer: `${issuer}/`, audience: API, scope: 'a b', name: 'Notes' }
    for (const given of [options, () => options]) {
      const app = new Hono().use(serveMetadata(given)).all('*', (c) => c.text('Mine', 418))
      const response = await app.request(METADATA)
      expect(response.headers.get('access-control-allow-origin')).toBe('*')
      expect(await response.json()).toEqual({
        ...{ resource: API, resource_name: 'Notes', authorization_servers: [issuer] },
        ...{ scopes_supported: ['a', 'b'], bearer_methods_supported: ['header'] },
      })
      expect((await app.request(METADATA, { method: 'OPTIONS' })).status).toBe(204)
      for (const url of [API, `${METADATA}/more`]) expect((await app.request(url)).status).toBe(418)
    }
  })

  test('has no slash after the well-known path if it is a whole host, and must be a URL', () => {
    for (const audience of ['https://api.example.com', 'https://api.example.com/']) {
      const expected = { path: '/.well-known/oauth-protected-resource', body: { resource: audience } }
      expect(resourceMetadata({ issuer, audience })).toMatchObject(expected)
    }
    expect(() => serveMetadata({ issuer, audience: 'orders' })).toThrow(/audience/)
  })
})
