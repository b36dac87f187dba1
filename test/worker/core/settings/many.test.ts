import { crc32 } from 'node:zlib'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  refresh,
  signIn,
  tally,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import {
  eventually,
  forgetSettings,
  HOUR,
  inTrips,
  SECOND,
  useIntercept,
  useSetting,
} from '../../../support/situations.ts'

const service = useService({ env: { CACHE_SECONDS: '86400' } })
const BOTH = ['mysql', 'redis']
const user = {}

const insert = (rows) =>
  service.sql(
    `INSERT INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES ${rows.map((row) => `('_system', '${row.join("', '")}')`)}`,
  )

const keyOf = (id) => `cache:_system#clients/${crc32(id) % 256}`
const logIn = async (client_id, worker = service) => verdict(await withPassword(worker, user, { client_id }))
const pause = () => service.advanceClock(6 * SECOND)

/** What the released version does after it writes a row. */
const invalidateAsReleased = () => forgetSettings(service)

/** Waits until Redis has this generation of a part. */
async function cachedNow(key) {
  const generation = await service.redis('GET', 'cache-generation:_system')
  await eventually(async () => expect(JSON.parse(await service.redis('GET', key)).generation).toBe(generation))
}

async function warm(client) {
  expect(await logIn(client)).toBe('200')
  for (const part of ['main', `domains/${crc32('default') % 256}`]) await cachedNow(`cache:_system#${part}`)
  await cachedNow(keyOf(client))
}

beforeAll(async () => {
  Object.assign(user, await service.createUser())
  await insert(Array.from({ length: 1000 }, (_, i) => ['clients', `app${i}`, `{"name":"App ${i}"}`]))
  const firm = (i) => `{"name":"Firm ${i}","emailDomains":["Firm${i}.example"],"policy":{"minLength":${10 + (i % 2)}}}`
  await insert(Array.from({ length: 1000 }, (_, i) => ['domains', `Firm${i}`, firm(i)]))
  await insert([
    ['domains', 'books', '{"emailDomains":["bücher.example"]}'],
    ['domains', 'broken', '{oops'],
  ])
  await insert([['clients', 'broken', '{oops']])
  await service.setSetting('auth/origins', [])
})

test('after a pause, a login reads its client with the other settings, and little else', async () => {
  await warm('app7')
  await pause()
  const sizes = useSizes()
  expect(await inTrips(service, [[...BOTH, 'redis'], BOTH], () => logIn('app7'))).toBe('200')
  expect(sizes).toEqual([expect.toSatisfy((size) => size > 100 && size < 8000)])
  expect(await service.redis('EXISTS', 'cache:_system')).toBe(0)
})

test('a login reads its client in the first round trip when the other settings are in memory', async () => {
  await warm('app13')
  await pause()
  await logIn('app7')
  expect(await inTrips(service, [[...BOTH, 'redis'], BOTH], () => logIn('app13'))).toBe('200')
})

test('a refresh and a token check take one round trip after a pause', async () => {
  await warm('app8')
  const { access_token: token, refresh_token } = await signIn(service, user, { client_id: 'app8' })
  await pause()
  expect(verdict(await inTrips(service, [BOTH], () => service.get('/userinfo', { token })))).toBe('200')
  await pause()
  const send = () => refresh(service, refresh_token, { client_id: 'app8' })
  expect(verdict(await inTrips(service, [['mysql', ...BOTH]], send))).toBe('200')
})

test('made-up ids add no key and no query once their part is cached', async () => {
  await warm('app9')
  await pause()
  const ids = Array.from({ length: 5000 }, (_, i) => `made-up-${i}`).filter((id) => keyOf(id) === keyOf('app9'))
  const [keys, queries] = [await service.redis('KEYS', 'cache:*'), []]
  useIntercept(service, (call, forward) => {
    if (call.text.includes('t_storage')) queries.push(call.text)
    return forward()
  })
  const replies = await atOnce(10, (i) => withPassword(service, user, { client_id: ids[i] }))
  expect(tally(replies)).toEqual({ '400 invalid_request': 10 })
  expect([queries, (await service.redis('KEYS', 'cache:*')).sort()]).toEqual([[], keys.sort()])
})

test('a change holds at once where it was made, and in 5 s elsewhere', async () => {
  const other = await service.addWorker()
  onTestFinished(() => other.stop())
  expect([await logIn('late'), await logIn('late', other)]).toEqual(['400 invalid_request', '400 invalid_request'])
  await service.setSetting('clients/late', {})
  const { access_token: token } = await signIn(service, user, { client_id: 'late' })
  await pause()
  expect(await logIn('late', other)).toBe('200')
  bodyOf(await service.admin('DELETE', '/admin/storage/_system/clients/late'), 204)
  expect([await logIn('late'), (await service.get('/userinfo', { token })).status]).toEqual([
    '400 invalid_request',
    401,
  ])
})

test("the released version's writes reach a cached part, which cannot outlive their mark", async () => {
  await warm('app10')
  expect(await service.redis('PTTL', keyOf('app10'))).toBeLessThanOrEqual(HOUR)
  await service.sql("DELETE FROM t_storage WHERE dataId = 'app10'")
  await pause()
  expect(await logIn('app10')).toBe('200')
  await invalidateAsReleased()
  expect(await logIn('app10')).toBe('400 invalid_request')
})

test('a slow reader does not put the old part back', async () => {
  await invalidateAsReleased()
  const stop = useIntercept(service, async (call, forward) => {
    const reply = await forward()
    if (call.text.includes('crc32')) {
      stop()
      await service.setSetting('clients/app11', { secret_sha256: '0'.repeat(64) })
    }
    return reply
  })
  expect([await logIn('app11'), await logIn('app11')]).toEqual(['200', '401 invalid_client'])
})

test('a corrupt or unreadable row fails closed, and the error is not cached', async () => {
  await invalidateAsReleased()
  expect(await logIn('broken')).toBe('503 misconfigured')
  const restore = useIntercept(service, (call, forward) =>
    call.text.includes('crc32') ? { status: 502, body: 'Bad gateway' } : forward(),
  )
  expect(await logIn('app12')).toBe('503 unavailable')
  restore()
  expect(await logIn('app12')).toBe('200')
})

test('a client is told of a logout', async () => {
  await useSetting(service, 'clients/told', { backchannel_logout_uri: `${service.url}/nowhere` })
  const { access_token: token } = await signIn(service, user, { client_id: 'told' })
  bodyOf(await service.request('POST', '/logout', { token }), 204)
  expect(await service.sql('SELECT endpoint FROM t_delivery')).toEqual([{ endpoint: 'clients/told' }])
})

/** The sizes of the replies that had settings in them, from now on. */
function useSizes() {
  const sizes = []
  useIntercept(service, async (call, forward) => {
    const reply = await forward()
    if (/cache:_system|t_storage/.test(call.text)) sizes.push(JSON.stringify(reply).length)
    return reply
  })
  return sizes
}

test('a name in a domain takes the same round trips, known or not', async () => {
  const member = await service.createUser({ domain: 'firm5' })
  await warm('app5')
  await service.get('/policy?domain=firm5')
  await cachedNow(`cache:_system#domains/${crc32('firm5') % 256}`)
  for (const name of [member.name, 'nobody']) {
    await pause()
    const send = () => withWrongPassword(service, { name, domain: 'firm5' }, { client_id: 'app5' })
    expect(verdict(await inTrips(service, [[...BOTH, 'redis'], BOTH, ['redis']], send))).toBe('401 login_failed')
    // The session that was written ahead is removed after the reply, which must not count for the next login.
    await eventually(async () =>
      expect(await service.sql('SELECT sid FROM t_session WHERE expiresAt < authTime')).toEqual([]),
    )
  }
})

test("a domain has its own policy, and a corrupt one never has the service's", async () => {
  const replies = await Promise.all(
    ['firm6', 'firm7', 'none', 'broken'].map((id) => service.get(`/policy?domain=${id}`)),
  )
  expect(replies.map(({ status, body }) => body.minLength ?? status)).toEqual([10, 11, 8, 503])
})

test('the login page finds the domain of an email without reading them all', async () => {
  const page = async (host) => (await service.get(`/ui/login?name=a@${host}`)).text
  expect(await page('firm20.example')).toContain('Firm 20')
  await cachedNow('cache:_system#domains@0')
  await pause()
  const sizes = useSizes()
  expect(await page('FIRM21.example')).toContain('Firm 21')
  expect(await page('other.example')).not.toContain('Firm ')
  expect(Math.max(...sizes)).toSatisfy((size) => size > 0 && size < 8000)
})

test("a write finds a domain's rivals without reading them all", async () => {
  const sizes = useSizes()
  const faultsOf = async (id, host) => {
    const options = { body: JSON.stringify({ emailDomains: [host] }), token: service.env.ADMIN_TOKEN }
    const reply = await service.request('PUT', `/admin/storage/_system/domains/${id}`, options)
    return bodyOf(reply, 400).fields.map(({ cause }) => cause)
  }
  expect(await faultsOf('new', 'firm30.example')).toEqual(['belongs to the domain Firm30'])
  expect(await faultsOf('new', 'xn--bcher-kva.example')).toEqual(['belongs to the domain books'])
  expect(await faultsOf('firm31', 'free.example')).toEqual(['is the same domain as Firm31'])
  expect(Math.max(...sizes)).toSatisfy((size) => size > 0 && size < 8000)
})

test('one domain among many can open sign-up', async () => {
  const confirm = async () => verdict(await service.post('/signup/confirm', { challenge: 'none', passcode: '123456' }))
  expect(await confirm()).toBe('403 forbidden')
  await useSetting(service, 'domains/open', { emailDomains: ['open.example'], policy: { signUp: true } })
  expect(await confirm()).toBe('401 login_failed')
})
