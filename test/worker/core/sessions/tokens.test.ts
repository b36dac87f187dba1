import { createHash } from 'node:crypto'
import {
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  generateKeyPair,
  jwtVerify,
  SignJWT,
  UnsecuredJWT,
} from 'jose'
import { describe, expect, test } from 'vitest'
import { atOnce, bodyOf, refresh, signIn, tally, totpUser, verdict, withPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { HOUR, SECOND, useSetting } from '../../../support/situations.ts'

const service = useService()

const newSession = async (options?) => signIn(service, await service.createUser(), options)
const userinfo = async (token) => verdict(await service.get('/userinfo', { token }))
const introspect = (token, options = { token: service.env.ADMIN_TOKEN }) =>
  service.request('POST', '/oauth/introspect', { form: { token }, ...options })
const revoke = (token, fields = {}) => service.request('POST', '/oauth/revoke', { form: { token, ...fields } })

describe('access tokens', () => {
  test('are ES256 JWTs of RFC 9068, which the JWKS verifies', async () => {
    const user = await service.createUser({ roles: ['editor'], domain: 'acme' })
    const { access_token } = await signIn(service, user, { headers: { host: 'evil.example' } })
    const jwks = bodyOf(await service.get('/.well-known/jwks.json'))
    const options = { typ: 'at+jwt', algorithms: ['ES256'] }
    const { payload } = await jwtVerify(access_token, createLocalJWKSet(jwks), options)
    expect(payload).toEqual({
      iss: service.url,
      aud: service.url,
      sub: user.id,
      client_id: 'default',
      iat: expect.any(Number),
      exp: payload.iat + 43200,
      acr: 'sfa',
      auth_time: expect.any(Number),
      jti: expect.any(String),
      sid: expect.any(String),
      amr: ['pwd'],
      domain: 'acme',
      roles: ['editor'],
    })
    expect(jwks.keys.flatMap(Object.keys)).not.toContain('d')
  })

  test('a forged one is refused', async () => {
    const { access_token, refresh_token } = await newSession()
    const [claims, header] = [decodeJwt(access_token), decodeProtectedHeader(access_token)]
    const forged = [
      new UnsecuredJWT(claims).encode(),
      await new SignJWT(claims).setProtectedHeader(header).sign((await generateKeyPair('ES256')).privateKey),
      await new SignJWT(claims).setProtectedHeader({ ...header, alg: 'HS256' }).sign(new Uint8Array(32)),
      refresh_token,
      undefined,
    ]
    for (const token of forged) expect(await userinfo(token)).toBe('401 invalid_token')
  })

  test('last as the settings say, and never longer than their session', async () => {
    await useSetting(service, 'auth/access_token_validity_seconds', 600)
    await useSetting(service, 'auth/refresh_token_validity_seconds', 1000)
    const first = await newSession()
    expect(first.expires_in).toBe(600)
    await service.advanceClock(601 * SECOND)
    expect(await userinfo(first.access_token)).toBe('401 invalid_token')
    const second = bodyOf(await refresh(service, first.refresh_token))
    expect(second.expires_in).toBeLessThan(400)
    await service.advanceClock(400 * SECOND)
    expect(verdict(await refresh(service, second.refresh_token))).toBe('400 invalid_grant')
  })

  test('each login gets new ones, and no store holds any', async () => {
    const user = await service.createUser()
    const [one, two] = [await signIn(service, user), await signIn(service, user)]
    expect(decodeJwt(one.access_token).sid).not.toBe(decodeJwt(two.access_token).sid)
    const [secret, , tag] = one.refresh_token.split('.')
    expect(Buffer.from(secret, 'base64url')).toHaveLength(24)
    const stored = JSON.stringify([await service.sql('SELECT * FROM t_session'), await service.redis('KEYS', '*')])
    for (const part of [secret, tag, one.access_token.split('.')[2]]) expect(stored).not.toContain(part)
  })
})

describe('clients', () => {
  test("the audience is the client's, and the service's own routes refuse it", async () => {
    await useSetting(service, 'clients/shop', { audience: 'https://api.shop.example' })
    await useSetting(service, 'clients/blog', {})
    const admin = await totpUser(service, { roles: ['admin'] })
    const { access_token: token, refresh_token } = await signIn(service, admin, { client_id: 'shop' })
    expect(decodeJwt(token).aud).toBe('https://api.shop.example')
    expect(decodeJwt((await newSession({ client_id: 'blog' })).access_token).aud).toBe('blog')
    expect(await userinfo(token)).toBe('200')
    for (const path of ['/account', '/admin/users']) {
      expect(verdict(await service.get(path, { token }))).toBe('401 invalid_token')
    }
    expect(verdict(await refresh(service, refresh_token, { client_id: 'blog' }))).toBe('400 invalid_grant')
  })

  test('a confidential one authenticates wherever it is named', async () => {
    await useSetting(service, 'clients/backend', { secret_sha256: createHash('sha256').update('s3cret').digest('hex') })
    const user = await service.createUser()
    const headers = { authorization: `Basic ${btoa('backend:s3cret')}` }
    expect(verdict(await withPassword(service, user, { client_id: 'backend' }))).toBe('401 invalid_client')
    const { refresh_token } = await signIn(service, user, { headers })
    expect(verdict(await refresh(service, refresh_token))).toBe('401 invalid_client')
    expect(verdict(await revoke(refresh_token))).toBe('401 invalid_client')
    expect(verdict(await refresh(service, refresh_token, { client_secret: 's3cret' }))).toBe('200')
  })
})

describe('refresh', () => {
  test('rotates, and tabs that race get the same successor', async () => {
    const { refresh_token } = await newSession()
    const replies = await atOnce(10, () => refresh(service, refresh_token))
    expect(tally(replies)).toEqual({ 200: 10 })
    const successors = [...new Set(replies.map(({ body }) => body.refresh_token))]
    expect(successors).toEqual([expect.not.stringContaining(refresh_token)])
    await service.advanceClock(HOUR)
    expect(verdict(await refresh(service, successors[0]))).toBe('200')
  })

  test('a replay after the grace time ends the session', async () => {
    const first = await newSession()
    const second = bodyOf(await refresh(service, first.refresh_token))
    await service.advanceClock(31 * SECOND)
    expect(verdict(await refresh(service, first.refresh_token))).toBe('400 invalid_grant')
    expect(verdict(await refresh(service, second.refresh_token))).toBe('400 invalid_grant')
    expect(await userinfo(second.access_token)).toBe('401 invalid_token')
  })

  test('with no grace time, only one of a race wins', async () => {
    await useSetting(service, 'auth/refresh_token_grace_seconds', 0)
    const { refresh_token } = await newSession()
    expect(tally(await atOnce(5, () => refresh(service, refresh_token)))).toEqual({ 200: 1, '400 invalid_grant': 4 })
  })

  test('a token that is altered neither works nor ends the session', async () => {
    const { refresh_token } = await newSession()
    expect(verdict(await refresh(service, refresh_token.replace('.0.', '.1.')))).toBe('400 invalid_grant')
    expect(verdict(await refresh(service, refresh_token))).toBe('200')
  })

  test('an idle session ends, if the settings say so', async () => {
    await useSetting(service, 'auth/session_idle_seconds', 3600)
    const [used, idle] = [await newSession(), await newSession()]
    await service.advanceClock(0.6 * HOUR)
    const { refresh_token } = bodyOf(await refresh(service, used.refresh_token))
    await service.advanceClock(0.6 * HOUR)
    expect(verdict(await refresh(service, refresh_token))).toBe('200')
    expect(verdict(await refresh(service, idle.refresh_token))).toBe('400 invalid_grant')
  })

  test('there is no password grant, and other errors are those of RFC 6749', async () => {
    const send = async (form) =>
      verdict(await service.request('POST', '/oauth/token', { form: new URLSearchParams(form) }))
    expect(await send('grant_type=password&username=a&password=b')).toBe('400 unsupported_grant_type')
    expect(await send('grant_type=refresh_token')).toBe('400 invalid_request')
    expect(await send('grant_type=refresh_token&refresh_token=a&refresh_token=b')).toBe('400 invalid_request')
    expect(await send('grant_type=refresh_token&refresh_token=a&client_id=nobody')).toBe('401 invalid_client')
  })
})

describe('the end of a session', () => {
  const patch = (user, change) => service.admin('PATCH', `/admin/users/${user.id}`, change)

  test.each([
    ['a logout', (_, tokens) => service.post('/logout', undefined, { token: tokens.access_token })],
    ['revoking the access token', (_, tokens) => revoke(tokens.access_token)],
    ['revoking the refresh token', (_, tokens) => revoke(tokens.refresh_token)],
    ['a disabled account', (user) => patch(user, { enabled: false }).then(() => patch(user, { enabled: true }))],
    ['a new password', (user) => patch(user, { password: 'a brand new lantern' })],
    ['a deleted account', (user) => service.admin('DELETE', `/admin/users/${user.id}`)],
    ["an admin's end of the user's sessions", (user) => service.admin('DELETE', `/admin/users/${user.id}/sessions`)],
    ["an admin's end of everyone's", () => service.admin('DELETE', '/admin/sessions')],
  ])('%s shows at once on every route', async (_, end) => {
    const user = await service.createUser()
    const tokens = await signIn(service, user)
    expect((await introspect(tokens.access_token)).body).toMatchObject({ active: true, sub: user.id })
    expect((await end(user, tokens)).status).toBeLessThan(300)
    expect(await userinfo(tokens.access_token)).toBe('401 invalid_token')
    expect(verdict(await service.get('/account', { token: tokens.access_token }))).toBe('401 invalid_token')
    expect(verdict(await refresh(service, tokens.refresh_token))).toBe('400 invalid_grant')
    for (const token of [tokens.access_token, tokens.refresh_token]) {
      expect((await introspect(token)).body).toEqual({ active: false })
    }
  })

  test("a logout leaves the user's other sessions, and revoking an unknown token is no error", async () => {
    const user = await service.createUser()
    const [one, other] = [await signIn(service, user), await signIn(service, user)]
    await service.post('/logout', undefined, { token: one.access_token })
    expect([await userinfo(other.access_token), verdict(await revoke('unknown'))]).toEqual(['200', '200'])
  })

  test("a deleted account's sessions stay void when its id is used again", async () => {
    const { access_token } = await signIn(service, await service.createUser({ id: 'reused' }))
    await service.admin('DELETE', '/admin/users/reused')
    await service.createUser({ id: 'reused' })
    expect(await userinfo(access_token)).toBe('401 invalid_token')
  })
})

test('a change to a user shows in both their sessions', async () => {
  const user = await service.createUser()
  const sessions = [await signIn(service, user), await signIn(service, user)]
  await service.admin('PATCH', `/admin/users/${user.id}`, { roles: ['editor'], email: 'moved@example.com' })
  for (const { access_token: token, refresh_token } of sessions) {
    expect((await service.get('/userinfo', { token })).body).toMatchObject({
      roles: ['editor'],
      email: 'moved@example.com',
    })
    expect(decodeJwt((await refresh(service, refresh_token)).body.access_token).roles).toEqual(['editor'])
  }
})

test('introspection needs the token itself, ADMIN_TOKEN or a confidential client', async () => {
  const { access_token: token } = await newSession()
  expect(verdict(await introspect(token, {}))).toBe('401 invalid_client')
  expect((await introspect(token, { token })).body.active).toBe(true)
})
