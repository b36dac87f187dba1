import { expect, test } from 'vitest'
import { atOnce, bodyOf, enrolTotp, signIn, totpUser, withWrongPassword } from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { DAY, eventually, HOUR, isAuditWrite, logLineOf, useIntercept } from '../../../support/situations.ts'

const service = useService()

const events = async (query) => bodyOf(await service.admin('GET', `/admin/events?${new URLSearchParams(query)}`)).items
const typesCome = (query, types) =>
  eventually(async () => expect((await events(query)).map(({ type }) => type).toSorted()).toEqual(types.toSorted()))
const rowsIn = async (table) => Number((await service.sql(`SELECT COUNT(*) AS n FROM ${table}`))[0].n)

test("a user's logins, failures and changes are recorded, with no secret", async () => {
  const [user, address] = [await service.createUser(), freshAddress()]
  await withWrongPassword(service, user, { address })
  await withWrongPassword(service, { name: 'a-password-typed-as-a-name' })
  const { access_token: token, refresh_token } = await signIn(service, user, { address })
  const { secret, reply } = await enrolTotp(service, { token })
  await service.post(
    '/account/password',
    { currentPassword: user.password, password: 'a brand new lantern' },
    { token },
  )
  await service.post('/logout', undefined, { token })

  await typesCome({ user: user.id }, [
    'user.created',
    'login.failed',
    'login.succeeded',
    'factor.added',
    'password.changed',
    'logout',
  ])
  expect(await events({ address })).toMatchObject([
    { type: 'login.succeeded', actor: user.id, address, country: expect.stringMatching(/^[A-Z]{2}$/) },
    { type: 'login.failed', actor: null, userId: user.id, detail: { methods: ['password'] } },
  ])
  const written = JSON.stringify([await service.sql('SELECT * FROM t_event'), service.logs])
  const secrets = [
    user.password,
    'lantern',
    'not-the-password',
    'typed-as',
    token,
    refresh_token,
    secret,
    ...reply.body.recovery_codes,
  ]
  for (const text of [...secrets, service.env.ADMIN_TOKEN]) expect(written).not.toContain(text)
})

test('a request that changes nothing is not recorded', async () => {
  const { id, name } = await service.createUser({ roles: ['staff'], metadata: { plan: 'pro' } })
  const path = `/admin/users/${id}`
  bodyOf(await service.admin('DELETE', `${path}/factors`), 204)
  for (const changes of [{}, { name, enabled: true, roles: ['staff'], metadata: { plan: 'pro' }, totpSecret: null }]) {
    expect(bodyOf(await service.admin('PATCH', path, changes))).toMatchObject({ id, roles: ['staff'] })
  }

  // The first deletion waits until a second has finished.
  let second = null
  const stop = useIntercept(service, async ({ text }, forward) => {
    if (text.startsWith('delete from `t_user`')) {
      stop()
      second = await service.admin('DELETE', path)
    }
    return forward()
  })
  expect([(await service.admin('DELETE', path)).status, second.status]).toEqual([204, 204])
  await typesCome({ user: id }, ['user.created', 'user.deleted'])
})

test('a change of settings names the admin, and not the value', async () => {
  const admin = await totpUser(service, { roles: ['admin'] })
  const { access_token: token } = await signIn(service, admin)
  await service.request('PUT', '/admin/storage/app/keys/api', { body: 'a private value', token })
  await typesCome({ type: 'setting.changed' }, ['setting.changed'])
  const [{ actor, detail }] = await events({ type: 'setting.changed' })
  expect([actor, detail]).toEqual([admin.id, { key: 'app/keys/api' }])
})

test("a lock is recorded, and a locked address's refusals write no rows", async () => {
  const address = freshAddress()
  await atOnce(40, () => withWrongPassword(service, { name: 'nobody' }, { address }))
  await service.advanceClock(6000)
  await withWrongPassword(service, { name: 'nobody' }, { address })
  await typesCome({ address }, [...Array(5).fill('login.failed'), 'address.locked'])
})

test('a login does not depend on the log, and an export does', async () => {
  const user = await service.createUser()
  useIntercept(service, (call, forward) => (isAuditWrite(call) ? Promise.reject() : forward()))
  expect(await signIn(service, user)).toHaveProperty('access_token')
  expect((await service.admin('GET', '/admin/export')).status).toBe(503)
})

test('events are filtered by time, and paged newest first', async () => {
  await service.advanceClock(HOUR)
  const since = new Date(service.now()).toISOString()
  const ids = []
  for (let i = 0; i < 3; i++) {
    ids.unshift((await service.createUser()).id)
    await service.advanceClock(1000)
  }
  await typesCome({ since }, Array(3).fill('user.created'))
  const { items, next } = (await service.admin('GET', `/admin/events?since=${since}&limit=2`)).body
  expect([...items, ...(await events({ since, cursor: next }))].map(({ userId }) => userId)).toEqual(ids)
  expect(await events({ until: since, user: ids[0] })).toEqual([])
})

test('a request writes one line, with its id and without its query', async () => {
  const reply = await service.get('/userinfo?access_token=private', { address: '192.0.2.9' })
  expect(await logLineOf(service, reply)).toEqual({
    requestId: reply.headers.get('x-request-id'),
    method: 'GET',
    path: '/userinfo',
    status: 401,
    ms: expect.any(Number),
    address: '192.0.2.9',
    error: 'invalid_token',
  })
})

test('the cron prunes old events and ended sessions, in batches', async () => {
  const old = Array.from({ length: 2500 }, () => `(${service.now()}, 'logout', 'old', '{}')`)
  await service.sql(`INSERT INTO t_event (at, type, requestId, detail) VALUES ${old}`)
  await service.advanceClock(91 * DAY)
  const user = await service.createUser()
  await signIn(service, user)
  await typesCome({ user: user.id }, ['user.created', 'login.succeeded'])
  const deletes = []
  useIntercept(service, (call, forward) => {
    if (call.text.startsWith('delete from `t_event`')) deletes.push(call.text)
    return forward()
  })
  await service.runCron()
  expect([await rowsIn('t_event'), await rowsIn('t_session'), deletes.length]).toEqual([2, 1, 3])
})
