// Records the SQL of every kind of request, on tables of thousands of rows, and asks the database how it runs each.

import { randomUUID } from 'node:crypto'
import { beforeAll, expect, test } from 'vitest'
import { bodyOf, freshEmail, login, signIn, totpCode, totpUser, verdict } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { DAY, HOUR, MINUTE, useIntercept, useSetting } from '../../support/situations.ts'
import { linkedUser, person, through } from '../flows/connections/steps.ts'
import { asking, loggedIn, register, tokensFor } from '../flows/third-parties/steps.ts'
import { visitor } from '../ui/pages/visitor.ts'
import { softwarePasskey } from './authenticator.ts'
import { acme } from './page-writes.ts'
import { TRACED_WORKER, traced } from './trace.ts'
import { allowWrites, writes } from './writes.ts'

const service = useService({ entry: TRACED_WORKER, env: { EVENT_RETENTION_DAYS: '3650' } })

const ON_MYSQL = Boolean(process.env.TEST_MYSQL_URL)
// MySQL would rather sort a small table than walk its index. The embedded database does not, and fills slowly.
const ROWS = ON_MYSQL ? 40_000 : 2000
const PAGE = 20
/** Generous for a page, and a small part of any table. */
const MAX_ROWS_READ = 200

const sessionId = (i) => `${i}`.padStart(22, 's')

async function fill(table, columns, row) {
  for (let first = 0; first < ROWS; first += 500) {
    const rows = Array.from({ length: 500 }, (_, i) => row(first + i))
    const marks = rows.map(() => '(?)').join()
    await service.sql(`INSERT INTO ${table} (${columns}) VALUES ${marks}`, rows)
  }
  await service.sql(`ANALYZE TABLE ${table}`)
}

beforeAll(async () => {
  const now = service.now()
  const domainOf = (i) => (i % 4 === 0 ? 'acme' : 'default')
  await fill(
    't_user',
    'id, handle, domain, name, emailVerified, phoneVerified, passwordChangedAt, factors, roles, enabled, version, spent, revision, createdAt',
    (i) => [`id${i}`, `handle${i}`, domainOf(i), `name${i}`, 0, 0, now, '[]', '[]', 1, 1, '{}', 1, now],
  )
  await fill('t_login_name', 'domain, loginName, userId', (i) => [domainOf(i), `name${i}`, `id${i}`])
  await fill('t_identity', 'domain, issuer, subject, userId', (i) => [domainOf(i), `issuer${i % 3}`, `${i}`, `id${i}`])
  await fill(
    't_session',
    'sid, family, userId, clientId, accountVersion, amr, salt, generation, rotations, authTime, seenAt, expiresAt, ended',
    (i) => {
      const [id, expiresAt] = [sessionId(i), i < 30 ? now - DAY : now + HOUR + i]
      return [id, id, `id${i % (ROWS / 40)}`, 'default', 1, '[]', '', 0, '[]', now, now, expiresAt, 0]
    },
  )
  const types = ['login.succeeded', 'login.succeeded', 'login.failed', 'logout', 'user.changed']
  await fill('t_event', 'at, type, userId, address, requestId, detail', (i) => {
    const age = i < 30 ? 4000 * DAY : (ROWS - i) * HOUR
    return [now - age, types[i % 5], `id${i % 23}`, `192.0.2.${i % 29}`, '', '{}']
  })
  await fill('t_storage', 'nameSpace, groupId, dataId', (i) => [
    `space${i % (ROWS / 100)}`,
    `group${i % 3}`,
    `item${i}`,
  ])
  await fill('t_delivery', 'id, endpoint, type, body, state, attempts, createdAt, dueAt', (i) => {
    const state = i < 40 ? 'pending' : i % 7 === 0 ? 'failed' : 'delivered'
    const createdAt = i < 30 ? now - 20 * DAY : now - i
    return [`msg_${i}`, `webhooks/hook${i % 5}`, 'logout', '{}', state, 1, createdAt, state === 'pending' ? now : null]
  })
  await fill('t_third_party', 'id, name, redirectUris, createdAt, expiresAt', (i) => {
    return [`app~${i}`, '', '[]', now, i < 30 ? now - DAY : now + DAY + i]
  })
  await fill(
    't_consent',
    'userId, id, clientId, resource, scopes, redirectHost, accountVersion, stamp, grantedAt',
    (i) => {
      return [`id${i % (ROWS / 40)}`, sessionId(i), `app~${i}`, '', '[]', '', 1, '', now]
    },
  )
  return allowWrites(service)
})

/** How many rows each step of a SELECT reads when it is run. MySQL tells it in a tree of text, MariaDB in a table. */
async function rowsRead(select) {
  if (!ON_MYSQL) return (await service.sql(`ANALYZE ${select}`)).map((step) => Number(step.r_rows))
  const [{ EXPLAIN: tree }] = await service.sql(`EXPLAIN ANALYZE ${select}`)
  return [...tree.matchAll(/\(actual time=\S+ rows=(\S+)/g)].map(([, rows]) => Number(rows))
}

/** The console's overview reads a sample of the accounts, and counts them all in an index only to fill its cache. */
function mayRead(statement) {
  if (/^select count\(\*\)( as count)? from `t_user`$/.test(statement)) return Number.POSITIVE_INFINITY
  return statement.startsWith('select length(`factors`)') ? 2000 : MAX_ROWS_READ
}

/** What is wrong with the way in which a statement is run, if anything. A write is judged by the plan's estimate. */
async function faultsOf(statement) {
  const plan = (await service.sql(`EXPLAIN ${statement}`)).filter(({ type }) => type)
  const rows = statement.startsWith('select') ? await rowsRead(statement) : plan.map((step) => Number(step.rows))
  const isSound = plan.every(({ key }) => key) && rows.every((count) => count <= mayRead(statement))
  return isSound ? [] : [`${statement} => reads ${rows} by ${JSON.stringify(plan)}`]
}

async function expectIndexed(act) {
  const statements = new Set()
  const stop = useIntercept(service, (call, forward) => {
    if (call.store === 'mysql' && /^(select|update|delete) /.test(call.text)) statements.add(call.text)
    return forward()
  })
  await act()
  stop()
  expect(statements.size).toBeGreaterThan(0)
  expect((await Promise.all([...statements].map(faultsOf))).flat()).toEqual([])
}

const admin = async (method, path, json?) => {
  const reply = await service.admin(method, path, json)
  expect(reply.status, reply.text).toBeLessThan(300)
  return reply.body
}

test('the check tells a scan from a look-up', async () => {
  expect(await faultsOf("select * from t_user where name = 'name7'")).toHaveLength(1)
  expect(await faultsOf("select * from t_event where requestId = 'x' order by at limit 5")).toHaveLength(1)
  expect(await faultsOf("select * from t_user where id like 'id1%' and roles = 'x'")).toHaveLength(1)
  expect(await faultsOf("delete from t_session where salt = 'x'")).toHaveLength(1)
  expect(await faultsOf("select * from t_user where id = 'id7'")).toEqual([])
})

test.for(writes.filter(({ onlyInserts }) => !onlyInserts))('$name uses indexes', (write) =>
  expectIndexed(async () => expect(verdict(await (await write.prepare(service)).send(traced()))).toBe(write.success)),
)

test("a passkey's user handle is found by an index", () =>
  expectIndexed(async () => {
    const { challenge, options } = bodyOf(await service.post('/login/challenge', { method: 'passkey' }))
    const credential = softwarePasskey(service.url).answer(options.challenge, true)
    credential.response.userHandle = 'handle12'
    bodyOf(await login(service, { passkey: { challenge, credential } }), 401)
  }))

test('identities are found, imported and removed by an index', async () => {
  await useSetting(service, 'connections/acme', { ...acme.row, signUp: true })
  await expectIndexed(async () => {
    expect((await through(visitor(service), acme, person())).path).toBe('/ui/account')
    const { id, identities } = await linkedUser(service)
    const more = ['1', '2'].map((subject) => ({ connection: 'acme', subject }))
    await admin('POST', '/admin/import', { users: [{ name: 'linked', identities: more }] })
    await admin('DELETE', `/admin/users/${id}/identities/${identities[0].id}`)
  })
})

test("the owner's requests use indexes", () =>
  expectIndexed(async () => {
    const user = await service.createUser()
    const [{ access_token: token }] = [await signIn(service, user), await signIn(service, user)]
    const { items, next } = bodyOf(await service.get('/account/sessions?limit=1', { token }))
    bodyOf(await service.get(`/account/sessions?cursor=${next}`, { token }))
    for (const path of [`/account/sessions/${items[0].id}`, '/account/sessions', '/account']) {
      bodyOf(await service.request('DELETE', path, { token }), 204)
    }
  }))

const recently = () => new Date(service.now() - 40 * DAY).toISOString()

test.for([
  ...['users?', 'users?q=name1', 'users?domain=acme', 'users?q=name2&domain=acme', 'users/id7/sessions?', 'export?'],
  ...['storage?', 'storage/space7?', 'storage/space7/group1?', 'events?', 'events?user=id7', 'events?type=logout'],
  ...['events?address=192.0.2.7', 'events?user=id7&type=login.succeeded', 'events?since=WHEN', 'events?until=WHEN'],
  ...['deliveries?', 'deliveries?endpoint=webhooks/hook1', 'deliveries?endpoint=webhooks/hook1&state=failed'],
])('both of the first pages of /admin/%s use indexes', (list) =>
  expectIndexed(async () => {
    const path = `/admin/${list.replace('WHEN', recently())}&limit=${PAGE}`
    const { next } = await admin('GET', path)
    expect((await admin('GET', `${path}&cursor=${next}`)).items.length).toBeGreaterThan(0)
  }),
)

// DELETE /admin/sessions is left out: it is meant to touch every live session.
test("an administrator's changes use indexes", () =>
  expectIndexed(async () => {
    await admin('PATCH', '/admin/users/id9', { name: randomUUID(), email: freshEmail() })
    await admin('DELETE', `/admin/users/id9/sessions/${sessionId(ROWS / 40 + 9)}`)
    for (const path of ['users/id9/sessions', 'users/id9', 'storage/space1/group1/item1']) {
      await admin('DELETE', `/admin/${path}`)
    }
    await admin('POST', `/admin/reseal?limit=${PAGE}`)
    await admin('GET', '/health/ready')
  }))

test('the hosted pages and the console use indexes', () =>
  expectIndexed(async () => {
    const [user, browser] = [await totpUser(service, { roles: ['admin'] }), visitor(service)]
    await browser.logIn(user)
    await service.advanceClock(2 * MINUTE)
    for (const page of ['', '/users', '/users/show?id=id7', '/settings', '/clients', '/events']) {
      bodyOf(await browser.open(`/console${page}`))
    }
    await browser.logIn(user)
    bodyOf(await browser.post('/ui/logout'), 303)
  }))

test('a remembered device is stored and forgotten by an index', async () => {
  await useSetting(service, 'domains/acme', { policy: { rememberDeviceDays: 30 } })
  const [user, browser] = [await totpUser(service, { domain: 'acme' }), visitor(service)]
  await expectIndexed(async () => {
    const page = await browser.logIn({ ...user, totpSecret: undefined })
    await browser.submit(page, { passcode: totpCode(service, user.totpSecret), remember: 'on' })
    const { items } = await admin('GET', `/admin/users/${user.id}/devices`)
    await admin('DELETE', `/admin/users/${user.id}/devices/${items[0].id}`)
  })
})

test('the login page learns by an index whether there are other domains', async () => {
  await service.advanceClock(2 * MINUTE)
  await expectIndexed(async () => expect((await visitor(service).open('/ui/login')).text).toContain('name="domain"'))
})

test('sessions whose client takes logout tokens are found by an index', async () => {
  await useSetting(service, 'clients/told', { backchannel_logout_uri: `${service.url}/health` })
  const user = await service.createUser()
  await expectIndexed(async () => {
    const { access_token: token } = await signIn(service, user, { client_id: 'told' })
    bodyOf(await service.post('/logout', undefined, { token, ...traced() }), 204)
    await signIn(service, user, { client_id: 'told' })
    await admin('PATCH', `/admin/users/${user.id}`, { enabled: false })
  })
})

test("a third party's consent uses indexes", () =>
  expectIndexed(async () => {
    const [client, { browser }] = [await register(service), await loggedIn(service)]
    await browser.open(asking(service, client, { prompt: 'none' }).path)
    await tokensFor(browser, asking(service, client))
    bodyOf(await browser.open('/ui/account'))
    const { next } = await admin('GET', `/admin/third-parties?limit=${PAGE}`)
    await admin('GET', `/admin/third-parties?limit=${PAGE}&cursor=${next}`)
  }))

test('the cron trigger uses indexes', () => expectIndexed(service.runCron))
