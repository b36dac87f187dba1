// The routes come from the routers, so a page that is added without its guard fails here.
import { beforeAll, expect, test } from 'vitest'
import { routes as consoleRoutes } from '../../../src/worker/ui/console/routes.tsx'
import { routes as pageRoutes } from '../../../src/worker/ui/pages/routes.tsx'
import { freshEmail, freshPhone, signIn, totpUser, withWrongPassword } from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { eventually } from '../../support/situations.ts'
import { formOn, visitor } from './pages/visitor.ts'

const service = useService()
const posts = [...pageRoutes.routes, ...consoleRoutes.routes].filter(({ method }) => method !== 'GET')
const paths = [...new Set(posts.map(({ path }) => path))]
const [victim, disabled] = [{}, {}]

beforeAll(async () => {
  Object.assign(victim, await totpUser(service, { email: freshEmail(), emailVerified: true, phone: freshPhone() }))
  victim.factors = (await service.admin('GET', `/admin/users/${victim.id}/factors`)).body.items
  Object.assign(disabled, await service.createUser({ enabled: false }))
  await service.setSetting('clients/shop', { name: 'Shop' })
  await signIn(service, victim)
  await withWrongPassword(service, victim)
  await eventually(async () => {
    const types = (await service.sql('select type from t_event')).map(({ type }) => type)
    expect(types).toEqual(expect.arrayContaining(['login.succeeded', 'login.failed']))
  })
})

/** Every row and message, and the victim's count of failures. A failed login is rightly in the audit log. */
async function everything() {
  const tables = (await service.sql('show tables')).flatMap(Object.values)
  const rows = await Promise.all(tables.map((table) => service.sql(`select * from \`${table}\``)))
  return {
    rows: rows.flat().filter(({ type }) => type !== 'login.failed'),
    messages: [...service.messages],
    failures: await service.redis('HGET', `auth:account:user:${victim.id}`, 'failures'),
  }
}

/** Posts what would be enough for any form, were the visitor allowed to send it. */
async function post(browser, route, more) {
  const policy = {
    errorTimes: 9,
    lockTime: 9,
    accountErrorTimes: 9,
    minLength: 9,
    passwordPeriod: 9,
    rules: 'password',
  }
  const person = { name: 'intruder', password: 'otter under the ice', currentPassword: victim.password, method: 'totp' }
  const others = { id: 'new', userId: victim.id, key: 'a/b/c', dataValue: '{}', stageName: 'Mine', overTime: 9 }
  const form = { ...policy, ...person, ...others, email: freshEmail(), ...more }
  const path = route.replace(/:\w+|\*/, victim.factors[0].id)
  for (const query of ['', `?id=${victim.id}`, `?id=${disabled.id}`, '?id=shop&key=_system/clients/shop']) {
    const { status } = await browser.send('POST', path + query, { form, address: freshAddress() })
    expect(status, path).toBeLessThan(500)
  }
}

test('without a session, a POST to any page or console route changes nothing', async () => {
  expect(paths).toEqual(expect.arrayContaining(['/ui/account/email/remove', '/console/users/delete']))
  const [before, browser] = [await everything(), visitor(service)]
  const { hidden } = formOn(await browser.open('/ui/login'))
  for (const path of paths) {
    await post(browser, path, { ...hidden, method: 'password' })
    await post(browser, path, { csrf: hidden.csrf })
    // Without a CSRF value, not even the forms that are meant for anonymous visitors do anything.
    await post(visitor(service), path, { name: victim.name, password: victim.password, method: 'password' })
    expect(await everything(), path).toEqual(before)
  }
})

test('the same posts from an administrator do change things', async () => {
  const browser = visitor(service)
  const { csrf } = formOn(await browser.logIn(await totpUser(service, { roles: ['admin'] }))).hidden
  await post(browser, '/console/users/delete', { csrf })
  expect((await service.admin('GET', `/admin/users/${victim.id}`)).status).toBe(404)
})
