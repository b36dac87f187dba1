// What has ended stays ended, and a logout reaches all that it should.
import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import { bodyOf, freshEmail, refresh, signIn, totpUser, verdict } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { eventually, HOUR, MINUTE, SECOND, useSetting } from '../../../support/situations.ts'
import { authorization, isLive, visitor } from '../../ui/pages/visitor.ts'

const BACK = 'https://app.example/back'
const IDLE = 'auth/session_idle_seconds'
const BAD_GRANT = '400 invalid_grant'

const service = useService()
const register = (id, more = {}) => service.setSetting(`clients/${id}`, { redirect_uris: [BACK], ...more })
beforeAll(() => register('app'))

async function tokensFor(browser, client = 'app', more = {}) {
  const { path, exchange } = authorization(service, client, BACK, more)
  return exchange((await browser.open(path)).location)
}

async function signedOn(user?) {
  const person = { user: user ?? (await service.createUser()), browser: visitor(service) }
  await person.browser.logIn(person.user)
  return { ...person, tokens: await tokensFor(person.browser) }
}

async function bySql(statement) {
  await service.sql(statement)
  // Any write to the name space drops its cache.
  await service.admin('DELETE', '/admin/storage/_system/none/none')
}

const refreshed = async ({ refresh_token }) => verdict(await refresh(service, refresh_token))
const introspect = async (token) =>
  bodyOf(await service.request('POST', '/oauth/introspect', { form: { token }, token: service.env.ADMIN_TOKEN }))

describe('once the hosted session is over, and its application is not', () => {
  async function idledOut() {
    await useSetting(service, IDLE, 600)
    const person = await signedOn()
    await service.advanceClock(6 * MINUTE)
    const tokens = bodyOf(await refresh(service, person.tokens.refresh_token))
    await service.advanceClock(6 * MINUTE)
    return { ...person, tokens }
  }

  async function timedOut() {
    await useSetting(service, 'console/consoleConfig', { overTime: 10 })
    const person = await signedOn(await totpUser(service, { roles: ['admin'] }))
    await service.advanceClock(11 * MINUTE)
    await person.browser.open('/console')
    return person
  }

  async function pruned() {
    const person = await timedOut()
    await service.advanceClock(2 * HOUR)
    await service.runCron()
    expect(await service.sql('SELECT clientId FROM t_session WHERE userId = ?', [person.user.id])).toEqual([
      { clientId: 'app' },
    ])
    return person
  }

  const logouts = {
    'the button': ({ browser }) => browser.post('/ui/logout'),
    'a hint': ({ browser, tokens }) => browser.open(`/oauth/logout?id_token_hint=${tokens.id_token}`),
    'no hint, after a question': async ({ browser, tokens }) => {
      const question = await browser.open('/oauth/logout')
      expect(await isLive(service, tokens)).toBe(true)
      await browser.submit(question)
    },
    "another person's login": async ({ browser }) => browser.logIn(await service.createUser()),
    'a new login, and the button': async ({ browser, user, tokens }) => {
      await browser.logIn(user)
      expect(await isLive(service, tokens)).toBe(true)
      await browser.post('/ui/logout')
    },
    "a new login, and another application's POST /logout": async ({ browser, user }) => {
      await browser.logIn(user)
      await service.post('/logout', undefined, { token: (await tokensFor(browser)).access_token })
    },
  }

  describe.for(Object.entries({ idledOut, timedOut, pruned }))('%s', ([, arrange]) => {
    test.for(Object.keys(logouts))('%s ends the application', async (way) => {
      const person = await arrange()
      expect([await person.browser.isLoggedIn(), await isLive(service, person.tokens)]).toEqual([false, true])
      await logouts[way](person)
      expect(await refreshed(person.tokens)).toBe(BAD_GRANT)
    })
  })
})

test('the hint of a revoked session ends its own sign-on without a cookie, but not a later one', async () => {
  for (const isLater of [false, true]) {
    const { browser, user, tokens } = await signedOn()
    await service.request('POST', '/oauth/revoke', { form: { token: tokens.refresh_token } })
    await service.advanceClock(2 * SECOND)
    if (isLater) await browser.logIn(user)
    await visitor(service).open(`/oauth/logout?id_token_hint=${tokens.id_token}`)
    expect(await browser.isLoggedIn()).toBe(isLater)
  }
})

describe('a deleted client', () => {
  const remove = {
    api: (id) => service.admin('DELETE', `/admin/storage/_system/clients/${id}`),
    sql: (id) => bySql(`DELETE FROM t_storage WHERE dataId = '${id}'`),
  }
  const restore = {
    api: register,
    sql: (id) =>
      bySql(
        `INSERT INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES ('_system', 'clients', '${id}', '{}')`,
      ),
  }

  test.for([
    ['api', 'api', 'new'],
    ['sql', 'sql', 'new'],
    ['sql', 'api', 'released'],
    ['api', 'sql', 'released'],
  ])('by %s, and registered anew by %s, has lost its %s sessions and its codes', async ([out, back, format]) => {
    const id = `${out}-${back}`
    await register(id)
    const { browser, user, tokens: others } = await signedOn()
    const tokens = await tokensFor(browser, id)
    if (format === 'released') await service.sql("UPDATE t_session SET salt = 'plain' WHERE clientId = ?", [id])
    const inFlight = authorization(service, id, BACK)
    const { location } = await browser.open(inFlight.path)
    await register(id, { name: 'An edit ends nothing' })
    expect(await isLive(service, tokens)).toBe(true)

    for (const change of [remove[out], restore[back]]) {
      await change(id)
      expect(await isLive(service, tokens)).toBe(false)
      for (const token of [tokens.access_token, tokens.refresh_token]) {
        expect(await introspect(token)).toEqual({ active: false })
      }
      const { items } = bodyOf(await service.admin('GET', `/admin/users/${user.id}/sessions`))
      expect(items.map(({ clientId }) => clientId).sort()).toEqual(['(hosted)', 'app'])
    }
    expect(await refreshed(tokens)).toBe(BAD_GRANT)
    await expect(inFlight.exchange(location)).rejects.toThrow('invalid_grant')
    expect([await refreshed(others), await refreshed(await signIn(service, user, { client_id: id }))]).toEqual([
      '200',
      '200',
    ])
  })
})

describe('a raised limit brings nothing back', () => {
  const raiseBySql = () => bySql("UPDATE t_storage SET dataValue = '0' WHERE dataId = 'session_idle_seconds'")
  const changes = {
    raised: () => service.setSetting(IDLE, 7200),
    deleted: () => service.admin('DELETE', `/admin/storage/_system/${IDLE}`),
    'lifted by SQL after the cron': () => service.runCron().then(raiseBySql),
    'lifted by SQL after a refusal': async (tokens) => {
      await refreshed(tokens)
      const row = () => service.sql('SELECT ended FROM t_session WHERE sid = ?', [decodeJwt(tokens.access_token).sid])
      await eventually(async () => expect(await row()).toEqual([{ ended: 1 }]))
      await raiseBySql()
    },
  }

  test.for(Object.keys(changes))('the idle limit, %s', async (how) => {
    await useSetting(service, IDLE, 600)
    const user = await service.createUser()
    const idle = await signIn(service, user)
    await service.advanceClock(6 * MINUTE)
    const recent = await signIn(service, user)
    await service.advanceClock(6 * MINUTE)
    await changes[how](idle)
    await service.advanceClock(6 * MINUTE)
    expect([await refreshed(idle), await refreshed(recent)]).toEqual([BAD_GRANT, '200'])
  })

  test('the grace time', async () => {
    const tokens = await signIn(service, await service.createUser())
    const next = bodyOf(await refresh(service, tokens.refresh_token))
    await service.advanceClock(MINUTE)
    await useSetting(service, 'auth/refresh_token_grace_seconds', 600)
    expect([await refreshed(tokens), await refreshed(next)]).toEqual([BAD_GRANT, BAD_GRANT])
  })

  test("the console's overTime", async () => {
    await useSetting(service, 'console/consoleConfig', { overTime: 10 })
    const { browser } = await signedOn(await totpUser(service, { roles: ['admin'] }))
    await browser.open('/console')
    await service.advanceClock(11 * MINUTE)
    await service.setSetting('console/consoleConfig', { overTime: 60 })
    expect((await browser.open('/console')).path).toMatch(/^\/ui\/login/)
  })
})

describe("a client's scopes", () => {
  const userinfo = async ({ access_token: token }) => bodyOf(await service.get('/userinfo', { token }))

  test('bound a session from POST /login', async () => {
    await register('bare', { scopes: ['openid'] })
    const user = await service.createUser({ email: freshEmail() })
    expect(await userinfo(await signIn(service, user, { client_id: 'bare' }))).toEqual({ sub: user.id })
    expect(await userinfo(await signIn(service, user))).toMatchObject({ email: user.email })
  })

  test('bound it also when they are narrowed after the login', async () => {
    await register('narrowed')
    const { browser, user } = await signedOn(await service.createUser({ email: freshEmail() }))
    const tokens = await tokensFor(browser, 'narrowed', { scope: 'openid email' })
    expect(await userinfo(tokens)).toHaveProperty('email')
    await register('narrowed', { scopes: ['openid', 'profile'] })
    expect(await userinfo(tokens)).toEqual({ sub: user.id })
    expect((await introspect(tokens.access_token)).scope).toBe('openid')
    const renewed = bodyOf(await refresh(service, tokens.refresh_token))
    expect([renewed.scope, decodeJwt(renewed.id_token).email]).toEqual(['openid', undefined])
  })

  test('bound the contacts at /account, for a client whose audience is the service', async () => {
    await register('own', { scopes: ['openid', 'phone'], audience: service.url })
    const user = await service.createUser({ email: freshEmail(), phone: '+447400123456', smsEnrolled: false })
    const { access_token: token } = await signIn(service, user, { client_id: 'own' })
    expect(bodyOf(await service.get('/account', { token }))).toMatchObject({ email: null, phone: user.phone })
  })
})
