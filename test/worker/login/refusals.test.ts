import { describe, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  authOf,
  bodyOf,
  login,
  passwordBlock,
  signIn,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { logLineOf, SECOND, useIntercept, useSetting } from '../../support/situations.ts'

const service = useService()

const attemptsOf = (address) => service.redis('HGET', `auth:ip:${address}`, 'attempts')
const JSON_TYPE = { 'content-type': 'application/json' }

describe('bad input', () => {
  const user = (fields) => ({ auth: authOf({ password: { user: { name: 'mara', password: 'secret', ...fields } } }) })

  test.each([
    ['no auth', {}, 'auth'],
    ['a list', [], ''],
    ['null', null, ''],
    ['no methods', { auth: authOf({}) }, 'auth.identity.methods'],
    ['a repeated method', { auth: { identity: { methods: ['password', 'password'] } } }, 'auth.identity.methods'],
    ['no block', { auth: { identity: { methods: ['password'] } } }, 'auth.identity.password'],
    ['no user', user({ name: undefined }), 'auth.identity.password.user'],
    ['a number for a name', user({ name: 0 }), 'auth.identity.password.user.name'],
    ['a blank name', user({ name: '  ' }), 'auth.identity.password.user.name'],
    ['an object for a password', user({ password: { $ne: '' } }), 'auth.identity.password.user.password'],
    ['NUL in a password', user({ password: 'a\0a' }), 'auth.identity.password.user.password'],
    ['half a surrogate pair', user({ name: '\ud800' }), 'auth.identity.password.user.name'],
    ['a mark that shows nothing', user({ name: 'admin\u2060' }), 'auth.identity.password.user.name'],
    ['two domains', user({ domain: { id: 'a', name: 'b' } }), 'auth.identity.password.user.domain'],
    ['an unknown client', { ...user(), client_id: 'nobody' }, 'client_id'],
  ])('%s is refused with its path, and not counted', async (_, json, path) => {
    const address = freshAddress()
    const { error, fields } = bodyOf(await service.post('/login', json, { address }), 400)
    expect([error, fields]).toEqual(['invalid_request', [{ path, cause: expect.any(String) }]])
    expect(await attemptsOf(address)).toBeNull()
  })

  test.each(['pigeon', '__proto__', 'constructor', 'methods'])('%s is no method', async (name) => {
    expect(verdict(await service.post('/login', { auth: { identity: { methods: [name] } } }))).toBe(
      '400 unknown_method',
    )
  })

  test('a body must be JSON, in UTF-8', async () => {
    const send = async (options) => verdict(await service.request('POST', '/login', options))
    expect(await send({ body: '{"auth":', headers: JSON_TYPE })).toBe('400 invalid_request')
    expect(await send({ body: Uint8Array.of(0x22, 0xff, 0x22), headers: JSON_TYPE })).toBe('400 invalid_request')
    expect(await send({ body: '['.repeat(60_000), headers: JSON_TYPE })).toBe('400 invalid_request')
    expect(await send({ form: { name: 'mara' } })).toBe('415 unsupported_media_type')
  })

  test('a body stops at 64 KiB, also when chunked', async () => {
    const padded = (size) => JSON.stringify(user()).padEnd(size)
    async function* chunked(text) {
      yield* [text.slice(0, 40_000), text.slice(40_000)]
    }
    const send = async (body) => verdict(await service.request('POST', '/login', { body, headers: JSON_TYPE }))
    expect(await send(padded(65_536))).toBe('401 login_failed')
    expect(await send(padded(65_537))).toBe('413 too_large')
    expect(await send(chunked(padded(65_536)))).toBe('401 login_failed')
    expect(await send(chunked(padded(65_537)))).toBe('413 too_large')
  })

  test.each(['/nothing', '/login', '/account/nothing', '/%ff'])('GET %s is not found', async (path) => {
    expect(verdict(await service.get(path))).toBe('404 not_found')
  })

  test.each([
    ['zh-CN,zh;q=0.9,en;q=0.8', '账号、密码或验证码错误。'],
    ['nl, zh;q=0.2, en;q=0.5', 'The account, password or code is wrong.'],
    [';;q=,', 'The account, password or code is wrong.'],
  ])('Accept-Language %s is answered %s', async (language, sentence) => {
    const reply = await withWrongPassword(service, { name: 'nobody' }, { headers: { 'accept-language': language } })
    expect(reply.body).toEqual({ error: 'login_failed', error_description: sentence })
  })
})

describe('origins', () => {
  const SHOP = 'https://shop.example'
  const allowed = (reply) => reply.headers.get('access-control-allow-origin')

  test.each(['https://evil.example', `${SHOP}.evil.example`, 'null'])('%s is refused, uncounted', async (origin) => {
    await useSetting(service, 'auth/origins', [SHOP])
    const [user, address] = [await service.createUser(), freshAddress()]
    const { access_token: token } = await signIn(service, user)
    const options = { address, headers: { origin } }
    const replies = [
      await withPassword(service, user, options),
      // Second, as a login that got through would forgive this failure.
      await withWrongPassword(service, user, options),
      await service.post('/login', {}, options),
      await service.request('OPTIONS', '/login', options),
      await service.post('/logout', undefined, { ...options, token }),
    ]
    for (const reply of replies) expect([verdict(reply), allowed(reply)]).toEqual(['403 forbidden', null])
    expect(await attemptsOf(address)).toBeNull()
    expect(verdict(await service.get('/userinfo', { token }))).toBe('200')
  })

  test('a listed one passes the preflight, and reads errors and Retry-After', async () => {
    await useSetting(service, 'auth/origins', [SHOP])
    const options = { address: freshAddress(), headers: { origin: SHOP } }
    const preflight = await service.request('OPTIONS', '/login', options)
    expect([preflight.status, allowed(preflight)]).toEqual([204, SHOP])
    expect(preflight.headers.get('access-control-allow-headers')).toContain('content-type')
    const replies = await atOnce(6, () => withWrongPassword(service, { name: 'someone' }, options))
    replies.push(await service.post('/account/password', {}, options), await service.get('/nothing', options))
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([400, 401, 404, 429]))
    for (const reply of replies) {
      expect([allowed(reply), reply.headers.get('vary')]).toEqual([SHOP, 'Origin'])
      expect(reply.headers.get('access-control-expose-headers')).toContain('Retry-After')
    }
  })

  test.each(['/policy', '/.well-known/jwks.json', '/client.js', '/openapi.json', '/health'])(
    '%s answers every origin',
    async (path) => {
      const reply = await service.get(path, { headers: { origin: 'https://any.example' } })
      expect([reply.status, allowed(reply)]).toEqual([200, '*'])
    },
  )
})

describe.each(['mysql', 'redis'])('with %s', (store) => {
  const faults = { down: () => Promise.reject(new Error('down')), hanging: () => new Promise(() => {}) }

  test.each(['down', 'hanging'])('%s, a login answers 503 and counts no failure', async (fault) => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await service.advanceClock(6 * SECOND)
    const restore = useIntercept(service, (call, forward) => (call.store === store ? faults[fault]() : forward()))
    const replies = await Promise.all([withPassword, withWrongPassword].map((send) => send(service, user, { address })))
    expect(replies.map(verdict)).toEqual(['503 unavailable', '503 unavailable'])
    expect(verdict(await service.get('/health/ready'))).toBe('503 unavailable')
    restore()
    expect(await attemptsOf(address)).toBeNull()
    expect((await logLineOf(service, replies[0])).detail).toContain(store)
    expect(service.logs.join()).not.toContain(user.name)
    expect(verdict(await withPassword(service, user, { address }))).toBe('200')
  })
})

test('an error that only a right password reaches is overruled by a lock', async () => {
  const user = await service.createUser()
  await atOnce(20, () => withWrongPassword(service, user))
  const corrupt = "UPDATE t_storage SET dataValue = 'x' WHERE dataId = 'refresh_token_validity_seconds'"
  await useSetting(service, 'auth/refresh_token_validity_seconds', 86400)
  await service.sql(corrupt)
  await useSetting(service, 'auth/origins', [])
  expect(verdict(await withPassword(service, await service.createUser()))).toBe('503 misconfigured')
  expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
})

test('a full Redis gives no verdict, for a right password or a wrong one', async () => {
  const user = await service.createUser()
  const full = { status: 400, body: { error: "OOM command not allowed when used memory > 'maxmemory'" } }
  useIntercept(service, (call, forward) => (call.text.startsWith('EVAL') ? full : forward()))
  expect(verdict(await withPassword(service, user))).toBe('503 unavailable')
  expect(verdict(await withWrongPassword(service, user))).toBe('503 unavailable')
})

test.each([
  ['DATABASE_URL', undefined],
  ['ADMIN_TOKEN', 'short-secret'],
  ['SIGNING_KEYS', '{"keys":[{"kty":"EC","crv":"P-256","d":"bad-secret"}]}'],
  ['WEBHOOK_SECRET', undefined],
])('a missing or malformed %s gives 503, and the log names it', async (name, value) => {
  const broken = await service.addWorker({ env: { [name]: value } })
  onTestFinished(() => broken.stop())
  const reply = await login(broken, { password: passwordBlock({ name: 'mara', password: 'x' }) })
  expect(verdict(reply)).toBe('503 misconfigured')
  expect(reply.text).not.toContain(name)
  expect((await logLineOf(broken, reply)).detail).toContain(name)
  expect(broken.logs.join()).not.toContain('-secret')
})
