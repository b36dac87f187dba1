import { describe, expect, test } from 'vitest'
import { freshEmail, signIn, totpUser } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { MINUTE, useIntercept, useSetting } from '../../../support/situations.ts'
import { visitor } from '../pages/visitor.ts'

const service = useService()

async function loggedIn(user) {
  const browser = visitor(service)
  await browser.logIn(user)
  return browser
}

const admin = async () => loggedIn(await totpUser(service, { roles: ['admin'] }))
const read = async (path) => (await service.admin('GET', `/admin/${path}`)).body

const PAGES = ['', '/', '/users', '/locks', '/events', '/webhooks', '/deliveries']
const FORMS = [
  ...['/webhooks/edit', '/webhooks/delete'],
  ...['/policy', '/settings', '/settings/edit', '/settings/delete', '/clients/edit', '/clients/delete'],
  ...['new', 'edit', 'disable', 'reset-factors', 'delete'].map((page) => `/users/${page}`),
]
const BUTTONS = ['/locks', '/users/enable', '/users/end-sessions', '/users/unlock', '/users/invite', '/deliveries']

describe('access', () => {
  test.each([
    ['a user with MFA', () => totpUser(service)],
    ['an admin without MFA', () => service.createUser({ roles: ['admin'] })],
    ['an admin of another domain', () => totpUser(service, { roles: ['admin'], domain: 'acme' })],
  ])('every route refuses %s', async (_who, create) => {
    const [browser, victim] = [await loggedIn(await create()), await service.createUser()]
    for (const path of [...PAGES, '/users/show', '/clients', ...FORMS]) {
      expect((await browser.open(`/console${path}?id=${victim.id}`)).status, path).toBe(403)
    }
    for (const path of [...FORMS, ...BUTTONS]) {
      expect((await browser.post(`/console${path}?id=${victim.id}`)).status, path).toBe(403)
    }
    await signIn(service, victim)
  })

  test('an anonymous visitor is led through the login to the page that they asked for', async () => {
    const reply = await visitor(service).logIn(await totpUser(service, { roles: ['admin'] }), '/console/users?q=ann')
    expect([reply.status, reply.path]).toEqual([200, '/console/users?q=ann'])
    expect(reply.headers.get('content-security-policy')).toContain("frame-ancestors 'none'")
  })

  test('every form needs its CSRF token', async () => {
    const [browser, victim] = [await admin(), await service.createUser()]
    for (const path of [...FORMS, ...BUTTONS]) {
      expect((await browser.post(`/console${path}?id=${victim.id}`, { csrf: 'another' })).status, path).toBe(403)
    }
    await signIn(service, victim)
  })

  test('taking the role away shuts the console at once', async () => {
    const user = await totpUser(service, { roles: ['admin'] })
    const browser = await loggedIn(user)
    expect((await browser.open('/console')).status).toBe(200)
    await service.admin('PATCH', `/admin/users/${user.id}`, { roles: [] })
    expect((await browser.open('/console')).status).toBe(403)
  })

  test('signs out after overTime idle minutes, which only its own pages interrupt', async () => {
    await useSetting(service, 'console/consoleConfig', { overTime: 10 })
    const browser = await admin()
    for (let i = 0; i < 2; i++) {
      await service.advanceClock(8 * MINUTE)
      expect((await browser.open('/console/users')).headers.get('refresh')).toBe('601; url=/console?idle=1')
    }
    await service.advanceClock(8 * MINUTE)
    expect((await browser.open('/console?idle=1')).status).toBe(200)
    expect(await browser.isLoggedIn()).toBe(true)
    await service.advanceClock(2 * MINUTE)
    expect((await browser.open('/console')).text).toContain('You were logged out after a time without activity.')
    expect(await browser.isLoggedIn()).toBe(false)
  })

  test('dropping its cookie does not restart the idle time', async () => {
    await useSetting(service, 'console/consoleConfig', { overTime: 10 })
    const browser = await admin()
    await browser.open('/console')
    await service.advanceClock(11 * MINUTE)
    browser.cookies.delete('postern_console')
    expect((await browser.open('/console')).path).toMatch(/^\/ui\/login/)
  })
})

describe('forms', () => {
  test('no page answers nonsense with a 500', async () => {
    const browser = await admin()
    const names = ['id', 'key', 'cursor', 'limit', 'q', 'user', 'userId', 'address', 'type', 'since', 'was', 'rules']
    for (const value of ['', '\0', 'null', '..', 'é'.repeat(300)]) {
      const fields = Object.fromEntries(names.map((name) => [name, value]))
      const query = new URLSearchParams(fields)
      for (const path of [...PAGES, '/users/show', '/clients', ...FORMS]) {
        expect((await browser.open(`/console${path}?${query}`)).status, `${path} ${value}`).toBeLessThan(500)
      }
      for (const path of [...FORMS, ...BUTTONS]) {
        expect((await browser.post(`/console${path}`, fields)).status, `${path} ${value}`).toBeLessThan(500)
      }
    }
  })

  test("an edit leaves alone what has changed since the form was opened, whatever the user's id", async () => {
    const [browser, user, email] = [await admin(), await service.createUser({ id: 'a/../b?c' }), freshEmail()]
    const [id, { name, domain }] = [encodeURIComponent(user.id), user]
    await browser.open(`/console/users/edit?id=${id}`)
    const was = JSON.stringify({ name, domain, email: null, emailVerified: false, phone: null, roles: [] })
    await service.admin('PATCH', `/admin/users/${id}`, { email })
    await browser.post(`/console/users/edit?id=${id}`, { was, name, domain, roles: 'clerk\r\n editor ' })
    expect(await read(`users/${id}`)).toMatchObject({ email, roles: ['clerk', 'editor'] })
  })

  test('a new client or setting overwrites none, and the policy cannot be deleted', async () => {
    await useSetting(service, 'clients/taken', { name: 'First' })
    const browser = await admin()
    expect((await browser.post('/console/clients/edit', { id: 'taken' })).text).toContain('is already in use')
    const row = { key: '_system/clients/taken', dataValue: '{}' }
    expect((await browser.post('/console/settings/edit', row)).text).toContain('is already in use')
    expect(await read('storage/_system/clients/taken')).toBe('{"name":"First"}')
    expect((await browser.post('/console/settings/delete?key=_system/auth/policy')).status).toBe(409)
  })

  test("editing a client keeps its secret and scopes, and the pages' form keeps unknown fields", async () => {
    const kept = { secret_sha256: 'a'.repeat(64), scopes: ['openid'] }
    await useSetting(service, 'clients/api', kept)
    await useSetting(service, 'console/consoleConfig', { theirs: 1 })
    const browser = await admin()
    await browser.post('/console/clients/edit?id=api', { name: 'API', secret: 'keep' })
    await browser.post('/console/settings', { stageName: 'Acme', overTime: '30' })
    expect(JSON.parse(await read('storage/_system/clients/api'))).toMatchObject({ ...kept, name: 'API' })
    expect(await read('storage/_system/console/consoleConfig')).toBe('{"theirs":1,"overTime":30,"stageName":"Acme"}')
  })

  test("a client's form sets its response types and PKCE, and refuses a URI that can never work", async () => {
    const browser = await admin()
    const fields = { id: 'poster', secret: 'none', response_types: 'code id_token', require_pkce: 'on' }
    const origins = await read('storage/_system/auth/origins')
    const bad = { ...fields, redirect_uris: 'https://poster.example/back\nlocalhost:3000', origins: 'on' }
    expect((await browser.submit(await browser.open('/console/clients/edit'), bad, '/console/clients')).text).toContain(
      'must begin with http',
    )
    expect(await read('storage/_system/auth/origins')).toBe(origins)
    await browser.post('/console/clients/edit', fields)
    const row = JSON.parse(await read('storage/_system/clients/poster'))
    expect(row).toMatchObject({ response_types: ['code', 'id_token'], require_pkce: true })
    const { text } = await browser.open('/console/clients/edit?id=poster')
    expect(text).toMatch(/value="code id_token" selected.*name="require_pkce" checked/s)
  })

  test("a client's form sets its grants, its APIs and MFA", async () => {
    const browser = await admin()
    const fields = { id: 'job', client_credentials: 'on', resources: 'https://a.example\n', require_mfa: 'on' }
    expect((await browser.post('/console/clients/edit', { ...fields, secret: 'none' })).status).toBe(400)
    await browser.post('/console/clients/edit', { ...fields, secret: 'new' })
    const row = { grant_types: ['client_credentials'], resources: ['https://a.example'], require_mfa: true }
    expect(JSON.parse(await read('storage/_system/clients/job'))).toMatchObject(row)
    const { text } = await browser.open('/console/clients/edit?id=job')
    expect([...text.matchAll(/name="(?!scope-)([^"]+)" checked/g)].map(([, name]) => name)).toEqual([
      'client_credentials',
      'require_mfa',
    ])
  })

  test('a corrupt client is shown as such, and is not made public by default', async () => {
    await service.sql(
      "insert into t_storage (nameSpace, groupId, dataId, dataValue) values ('_system', 'clients', 'torn', '{')",
    )
    // A write through the API empties the cache.
    await service.setSetting('auth/origins', [])
    const browser = await admin()
    expect((await browser.open('/console/clients')).text).toContain('Corrupt')
    expect((await browser.open('/console/clients/edit?id=torn')).text).toContain('<option value="new" selected')
  })

  test('the overview does without its chart if the count fails', async () => {
    const browser = await admin()
    const failing = (call, forward) => (/group by/.test(call.text) ? Promise.reject(new Error()) : forward())
    useIntercept(service, failing)
    const { status, text } = await browser.open('/console')
    expect(status).toBe(200)
    expect(text).toContain('could not be counted')
  })

  test('a list goes on to its next page with the same search', async () => {
    for (const name of ['paged-a', 'paged-b', 'paged-c']) await service.createUser({ name })
    const browser = await admin()
    const { text } = await browser.open('/console/users?q=paged&limit=2')
    const [, next] = /href="([^"]*)">Next page/.exec(text)
    const second = await browser.open(`/console/users${next.replaceAll('&amp;', '&')}`)
    expect([text.match(/paged-\w/g), second.text.match(/paged-\w/g)]).toEqual([['paged-a', 'paged-b'], ['paged-c']])
  })
})
