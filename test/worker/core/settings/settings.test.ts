import { describe, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  login,
  passwordBlock,
  refresh,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import {
  eventually,
  forgetSettings,
  inTrips,
  logLineOf,
  SECOND,
  useIntercept,
  usePolicy,
  useSetting,
} from '../../../support/situations.ts'

const service = useService()

const storage = (method, path, body?) =>
  service.request(method, `/admin/storage/${path}`, { body, token: service.env.ADMIN_TOKEN })
const read = async (path) => {
  const reply = await storage('GET', path)
  return reply.status === 200 ? reply.text : verdict(reply)
}
const put = async (path, value) => verdict(await storage('PUT', path, value))
const filled = (name) => eventually(async () => expect(await service.redis('EXISTS', `cache:${name}`)).toBe(1))

/** Changes a `_system` row by plain SQL, and lets the cache and the isolate's memory expire. */
async function behindItsBack(statement) {
  await service.sql(statement)
  await forgetSettings(service)
}

test('the migration puts in the default rows', async () => {
  const { items } = bodyOf(await storage('GET', '_system'))
  expect(Object.fromEntries(items.map((row) => [`${row.groupId}/${row.dataId}`, row.dataValue]))).toEqual({
    'auth/policy': '{"passwordPeriod":90,"errorTimes":5,"lockTime":5,"minLength":8}',
    'auth/access_token_validity_seconds': '43200',
    'auth/refresh_token_validity_seconds': '86400',
    'auth/refresh_token_grace_seconds': '30',
    'auth/origins': '[]',
    'console/consoleConfig': '{"overTime":360,"stageName":"Postern"}',
  })
})

describe('the string store', () => {
  test.each([
    '',
    '123456',
    '123456789012345678901',
    'null',
    '"x"',
    '{"a": 1}',
    " ?'\\ \n",
    '密码😀',
    '😀'.repeat(10_000),
  ])('gives a value back as it was, from MySQL and from the cache (%#)', async (value) => {
    expect(await put('app/values/one', value)).toBe('204')
    const exact = () => read('app/values/one')
    expect(await exact()).toBe(value)
    await filled('app/values/one')
    expect(await inTrips(service, [['redis']], exact)).toBe(value)
  })

  test('compares keys exactly, and refuses what is out of bounds', async () => {
    await put('app/case/key', 'lower')
    await put('app/case/KEY', 'upper')
    expect([await read('app/case/key'), await read('app/case/KEY')]).toEqual(['lower', 'upper'])
    expect(await put(`${'n'.repeat(48)}/${'g'.repeat(96)}/${'d'.repeat(96)}`, 'x')).toBe('204')
    for (const path of [`${'n'.repeat(49)}/g/d`, `n/g/${'d'.repeat(97)}`, 'n/g/a%20b', 'n/g/é']) {
      expect(await put(path, 'x')).toBe('400 invalid_request')
    }
    expect(await put('n/g/d', 'x'.repeat(10_001))).toBe('400 invalid_request')
  })

  test('lists by cursor, and deletes', async () => {
    for (const id of ['a', 'b', 'c']) await put(`lists/one/${id}`, id)
    await put('lists/two/a', 'other')
    const first = bodyOf(await storage('GET', 'lists/one?limit=2'))
    const second = bodyOf(await storage('GET', `lists/one?limit=2&cursor=${first.next}`))
    expect([...first.items, ...second.items].map((row) => row.dataValue)).toEqual(['a', 'b', 'c'])
    expect(second.next).toBeNull()
    bodyOf(await storage('DELETE', 'lists/one/a'), 204)
    expect(await read('lists/one/a')).toBe('404 not_found')
  })

  test('reads rows that plain SQL put in', async () => {
    await service.sql(
      "INSERT INTO t_storage (id, nameSpace, groupId, dataId, dataValue) VALUES (9001, 'sql', 'g', 'a', 'v'), (9002, 'sql', 'g', 'b', NULL)",
    )
    expect([await read('sql/g/a'), await read('sql/g/b')]).toEqual(['v', ''])
  })
})

describe('cache-aside', () => {
  test('caches absence, with an expiry, until a write', async () => {
    expect(await read('app/absent/key')).toBe('404 not_found')
    await filled('app/absent/key')
    expect(await inTrips(service, [['redis']], () => read('app/absent/key'))).toBe('404 not_found')
    expect(await service.redis('TTL', 'cache:app/absent/key')).toSatisfy((seconds) => seconds > 200 && seconds <= 300)
    await put('app/absent/key', 'here')
    expect(await read('app/absent/key')).toBe('here')
  })

  test('never caches a database error', async () => {
    await put('app/error/key', 'value')
    const restore = useIntercept(service, (call, forward) =>
      call.store === 'mysql' ? { status: 502, body: 'Bad gateway' } : forward(),
    )
    expect(await read('app/error/key')).toBe('503 unavailable')
    restore()
    expect(await read('app/error/key')).toBe('value')
  })

  test('a slow reader does not put the old value back', async () => {
    await put('app/race/key', 'old')
    const fill = Promise.withResolvers()
    useIntercept(service, async (call, forward) => {
      const reply = await forward()
      if (call.text.startsWith('select') && call.text.includes("'race'")) await put('app/race/key', 'new')
      if (call.text.includes('"old"')) fill.resolve()
      return reply
    })
    expect(await read('app/race/key')).toBe('old')
    await fill.promise
    expect(await service.redis('GET', 'cache:app/race/key')).toBeNull()
  })

  test('a write whose invalidation fails answers 503, and is safe to repeat', async () => {
    await put('app/stale/key', 'old')
    await read('app/stale/key')
    await filled('app/stale/key')
    const restore = useIntercept(service, (call, forward) => (call.store === 'redis' ? Promise.reject() : forward()))
    expect(await put('app/stale/key', 'new')).toBe('503 unavailable')
    restore()
    expect(await put('app/stale/key', 'new')).toBe('204')
    expect(await read('app/stale/key')).toBe('new')
  })
})

describe('the policy', () => {
  test('GET /policy fills in the defaults, and answers 304 to its ETag', async () => {
    const reply = await service.get('/policy')
    expect(reply.body).toEqual({
      passwordPeriod: 90,
      errorTimes: 5,
      lockTime: 5,
      minLength: 8,
      accountErrorTimes: 20,
      rules: [
        ['password'],
        ['password', 'sms'],
        ['password', 'totp'],
        ['password', 'passkey'],
        ['password', 'recovery'],
        ['passkey'],
      ],
      signUp: false,
      passwordHistory: 0,
      breachCheck: false,
      firstFactors: ['password', 'federated'],
      rememberDeviceDays: 0,
    })
    expect(reply.headers.get('cache-control')).toBe('public, max-age=5')
    const again = async () =>
      (await service.get('/policy', { headers: { 'if-none-match': reply.headers.get('etag') } })).status
    await usePolicy(service, {})
    expect(await again()).toBe(304)
    await service.setSetting('auth/policy', { lockTime: 1 })
    expect(await again()).toBe(200)
  })

  test('a repeated GET /policy has every header and an id of its own, and never outlives a change', async () => {
    await usePolicy(service, {})
    for (let minLength = 9; minLength < 15; minLength++) {
      await service.setSetting('auth/policy', { minLength, signUp: true })
      const replies = []
      for (let i = 0; i < 4; i++) replies.push(await service.get('/policy'))
      expect(replies.map(({ body }) => body.minLength)).toEqual(Array(4).fill(minLength))
      expect(new Set(replies.map(({ headers }) => headers.get('x-request-id'))).size).toBe(4)
      const others = ({ headers }) => [...headers].filter(([name]) => !['x-request-id', 'date'].includes(name))
      expect(others(replies[3])).toEqual(others(replies[0]))
      expect((await service.get('/policy?domain=staff')).body.signUp).toBe(false)
    }
  })

  test('GET /policy is logged once a second, by a line that counts the requests since the last', async () => {
    async function inNextSecond() {
      await service.advanceClock(2 * SECOND)
      return logLineOf(service, await service.get('/policy'))
    }
    const first = await inNextSecond()
    await atOnce(30, () => service.get('/policy'))
    await inNextSecond()
    const since = service.logs.findIndex((line) => line.includes(first.requestId)) + 1
    const lines = service.logs.slice(since).filter((line) => line.includes('"/policy"'))
    expect(lines.length).toBeLessThan(31)
    expect(lines.reduce((sum, line) => sum + (JSON.parse(line).count ?? 1), 0)).toBe(31)
  })

  test.each([
    ['auth/policy', ''],
    ['auth/policy', '{'],
    ['auth/policy', '[]'],
    ['auth/policy', '{"errortimes":3}'],
    ['auth/policy', '{"errorTimes":0}'],
    ['auth/policy', '{"lockTime":"5"}'],
    ['auth/policy', '{"rules":[]}'],
    ['auth/policy', '{"rules":[[]]}'],
    ['auth/access_token_validity_seconds', '-1'],
    ['auth/origins', '["*"]'],
    ['auth/origins', '["https://shop.example/"]'],
    ['clients/shop', '{"redirect_uris":["javascript:alert(1)"]}'],
    ['clients/default', '{}'],
  ])('a write to %s of %s is refused', async (key, value) => {
    const before = await read(`_system/${key}`)
    expect(await put(`_system/${key}`, value)).toBe('400 invalid_request')
    expect(await read(`_system/${key}`)).toBe(before)
  })

  test('its row cannot be deleted', async () => {
    expect(verdict(await storage('DELETE', '_system/auth/policy'))).toBe('409 conflict')
  })

  test.each([
    ["UPDATE t_storage SET dataValue = '{oops' WHERE dataId = 'policy'", 'malformed'],
    ["UPDATE t_storage SET dataValue = '' WHERE dataId = 'policy'", 'empty'],
    ["DELETE FROM t_storage WHERE dataId = 'policy'", 'empty'],
  ])('after %s logins fail closed, until ADMIN_TOKEN fixes it', async (statement, state) => {
    const user = await service.createUser()
    await behindItsBack(statement)
    const refused = await withPassword(service, user)
    expect([verdict(refused), verdict(await service.get('/policy'))]).toEqual([
      '503 misconfigured',
      '503 misconfigured',
    ])
    expect((await logLineOf(service, refused)).detail).toBe(`_system/auth/policy is ${state}`)
    expect(await put('_system/auth/policy', '{}')).toBe('204')
    expect(verdict(await withPassword(service, user))).toBe('200')
  })

  test('a corrupt token lifetime spends neither a code nor a refresh token', async () => {
    await useSetting(service, 'auth/refresh_token_grace_seconds', 0)
    const { refresh_token } = await signIn(service, await service.createUser())
    const user = await totpUser(service)
    const blocks = { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret, 1)) }
    const both = async () => [verdict(await refresh(service, refresh_token)), verdict(await login(service, blocks))]
    await behindItsBack("UPDATE t_storage SET dataValue = '12h' WHERE dataId = 'access_token_validity_seconds'")
    expect(await both()).toEqual(['503 misconfigured', '503 misconfigured'])
    expect(await put('_system/auth/access_token_validity_seconds', '43200')).toBe('204')
    expect(await both()).toEqual(['200', '200'])
  })

  test('a change by plain SQL shows when the cache expires, less its unknown fields', async () => {
    await usePolicy(service, {})
    await behindItsBack(`UPDATE t_storage SET dataValue = '{"minLength":12,"other":1}' WHERE dataId = 'policy'`)
    const { body } = await service.get('/policy')
    expect([body.minLength, body.errorTimes, body.other]).toEqual([12, 5, undefined])
  })

  test('a change holds at once where it was made, and in 5 s elsewhere', async () => {
    const other = await service.addWorker()
    onTestFinished(() => other.stop())
    await other.get('/policy')
    await usePolicy(service, { minLength: 20 })
    expect((await service.get('/policy')).body.minLength).toBe(20)
    await service.advanceClock(5 * SECOND)
    expect((await other.get('/policy')).body.minLength).toBe(20)
  })
})

test("the console's row keeps other fields", async () => {
  await useSetting(service, 'console/consoleConfig', { stageName: 'Shop', theme: 'teal' })
  expect(JSON.parse(await read('_system/console/consoleConfig'))).toEqual({ stageName: 'Shop', theme: 'teal' })
})
