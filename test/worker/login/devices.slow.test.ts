import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  authOf,
  bodyOf,
  freshEmail,
  freshPhone,
  nextCode,
  otherCode,
  passwordBlock,
  signIn,
  totpCode,
  totpUser,
  verdict,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { startProvider } from '../../support/providers.ts'
import { DAY, MINUTE, usePolicy, useSetting } from '../../support/situations.ts'
import { linkedUser, person, through } from '../flows/connections/steps.ts'
import { authorization, visitor } from '../ui/pages/visitor.ts'

const service = useService()
const SHOP = 'https://shop.example/callback'
const POLICY = { rememberDeviceDays: 30, passwordPeriod: 0 }
const COOKIE = 'postern_devices'
const NEW_PASSWORD = 'a-lantern-by-the-gate'

beforeAll(async () => {
  await service.setSetting('auth/policy', POLICY)
  await service.setSetting('clients/shop', { redirect_uris: [SHOP], audience: service.url })
  await service.setSetting('clients/bank', { redirect_uris: [SHOP], require_mfa: true })
})

const asksFactor = ({ text }) => text.includes('name="passcode"') && !text.includes('type="password"')
const byPassword = (browser, user, path?) => browser.logIn({ ...user, totpSecret: undefined }, path)
const devicesOf = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}/devices`)).items

async function answer(browser, page, user, fields = {}) {
  expect(asksFactor(page), page.text).toBe(true)
  await service.advanceClock(MINUTE)
  return browser.submit(page, { passcode: totpCode(service, user.totpSecret), ...fields })
}

/** An account with TOTP, and a browser that it remembers and has logged out of. */
async function remembered(fields = {}, browser = visitor(service)) {
  const user = await totpUser(service, fields)
  await answer(browser, await byPassword(browser, user), user, { remember: 'on' })
  await browser.post('/ui/logout')
  return { user, browser }
}

async function isSpared({ browser, user }) {
  const page = await byPassword(browser, user)
  expect(page.path === '/ui/account' || asksFactor(page), page.text).toBe(true)
  return page.path === '/ui/account'
}

/** The same, logged in again by the password alone. */
async function spared(fields?) {
  const device = await remembered(fields)
  expect(await isSpared(device)).toBe(true)
  return device
}

describe('a device is remembered', () => {
  test('only if the policy allows it and its user asks', async () => {
    const [user, browser] = [await totpUser(service), visitor(service)]
    const page = await byPassword(browser, user)
    expect(page.text).toContain('Remember this device for 30 days')
    await answer(browser, page, user)
    await usePolicy(service, {})
    const without = await byPassword(browser, user)
    expect(without.text).not.toContain('name="remember"')
    await answer(browser, without, user, { remember: 'on' })
    expect([browser.cookies.has(COOKIE), await devicesOf(user)]).toEqual([false, []])
  })

  test('in an HttpOnly cookie whose secret no store holds', async () => {
    const [user, browser] = [await totpUser(service), visitor(service)]
    const step = /name="step" value="([^"]+)"/.exec((await byPassword(browser, user)).text)[1]
    const { headers } = await browser.post('/ui/login/answer', {
      step,
      passcode: totpCode(service, user.totpSecret),
      remember: 'on',
    })
    expect(headers.getSetCookie().find((line) => line.startsWith(COOKIE))).toMatch(/Max-Age=259\d{4};.*HttpOnly/)
    const [row] = await service.sql('SELECT devices FROM t_user WHERE id = ?', [user.id])
    expect(JSON.stringify(row)).not.toContain(browser.cookies.get(COOKIE).split('.')[0])
  })

  test('not by one factor, a wrong code or a reset', async () => {
    const [plain, browser] = [await service.createUser(), visitor(service)]
    await browser.submit(await browser.open('/ui/login'), {
      name: plain.name,
      password: plain.password,
      remember: 'on',
    })
    const user = await totpUser(service, { email: freshEmail(), emailVerified: true })
    const passcode = otherCode(totpCode(service, user.totpSecret))
    await browser.submit(await byPassword(browser, user), { passcode, remember: 'on' })
    const asked = await browser.submit(await browser.open('/ui/reset'), { name: user.name })
    const page = await browser.submit(asked, { passcode: await nextCode(service, user.email), password: NEW_PASSWORD })
    expect(page.text).not.toContain('name="remember"')
    expect((await answer(browser, page, user, { remember: 'on' })).path).toContain('notice=reset')
    expect([browser.cookies.has(COOKIE), await devicesOf(plain), await devicesOf(user)]).toEqual([false, [], []])
  })

  test('also where an expired password is renewed first', async () => {
    await usePolicy(service, { ...POLICY, passwordPeriod: 90 })
    const [user, browser] = [await totpUser(service, { passwordChangedAt: '2020-01-01' }), visitor(service)]
    const renew = await answer(browser, await byPassword(browser, user), user, { remember: 'on' })
    await browser.submit(renew, { password: NEW_PASSWORD })
    expect(await isSpared({ browser, user: { ...user, password: NEW_PASSWORD } })).toBe(true)
  })

  test('for each account that asked, and for no other', async () => {
    const first = await remembered()
    const { browser } = first
    const second = await remembered({}, browser)
    const elsewhere = await remembered()
    const results = [await isSpared(first), await isSpared(second), await isSpared({ ...elsewhere, browser })]
    expect(results).toEqual([true, true, false])
  })

  test('anew only by the factor, which replaces its secret', async () => {
    const { user, browser } = await remembered()
    const [before, cookie] = [await devicesOf(user), browser.cookies.get(COOKIE)]
    await browser.submit(await browser.open('/ui/login'), { name: user.name, password: user.password, remember: 'on' })
    expect([await devicesOf(user), browser.cookies.get(COOKIE)]).toEqual([before, cookie])
    await answer(browser, await browser.open('/ui/account/password'), user, { remember: 'on' })
    expect(await devicesOf(user)).toHaveLength(1)
    expect(await isSpared({ user, browser })).toBe(true)
    browser.cookies.set(COOKIE, cookie)
    expect(await isSpared({ user, browser })).toBe(false)
  })
})

describe('a device is forgotten', () => {
  test('when it is the oldest of 20 and another comes', async () => {
    const { user } = await remembered()
    const [{ devices }] = await service.sql('SELECT devices FROM t_user WHERE id = ?', [user.id])
    const [device] = typeof devices === 'string' ? JSON.parse(devices) : devices
    const full = Array.from({ length: 20 }, (_, i) => ({ ...device, id: `old${i}` }))
    await service.sql('UPDATE t_user SET devices = ? WHERE id = ?', [JSON.stringify(full), user.id])
    const browser = visitor(service)
    await answer(browser, await byPassword(browser, user), user, { remember: 'on' })
    expect((await devicesOf(user)).slice(1).map(({ id }) => id)).toEqual(full.slice(0, 19).map(({ id }) => id))
  })

  test('when its days are over, however often it was used, and a longer policy extends nothing', async () => {
    const device = await remembered()
    await service.advanceClock(29 * DAY)
    expect(await isSpared(device)).toBe(true)
    await usePolicy(service, { ...POLICY, rememberDeviceDays: 90 })
    await service.advanceClock(DAY)
    expect(await isSpared(device)).toBe(false)
  })

  test.for([0, 1])("at once when its domain's policy is cut to %i days", async (rememberDeviceDays) => {
    const device = await remembered({ domain: 'acme' })
    await service.advanceClock(2 * DAY)
    await useSetting(service, 'domains/acme', { policy: { rememberDeviceDays } })
    expect([await isSpared(device), await devicesOf(device.user)]).toEqual([false, []])
  })

  test('with a new password', async () => {
    const { user, browser } = await remembered()
    bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, { password: NEW_PASSWORD }))
    expect(await isSpared({ browser, user: { ...user, password: NEW_PASSWORD } })).toBe(false)
  })

  test('on the account page', async () => {
    const device = await spared()
    await device.browser.submit(await device.browser.open('/ui/account'), {}, '/ui/account/devices/forget')
    expect(await isSpared(device)).toBe(false)
  })

  test("by its owner's token and nobody else's", async () => {
    const [device, other] = [await remembered(), await signIn(service, await service.createUser())]
    await service.advanceClock(MINUTE)
    const { access_token: token } = await signIn(service, device.user)
    const [{ id }] = bodyOf(await service.get('/account/devices', { token })).items
    bodyOf(await service.request('DELETE', `/account/devices/${id}`, { token: other.access_token }), 404)
    bodyOf(await service.request('DELETE', `/account/devices/${id}`, { token }), 204)
    expect(await isSpared(device)).toBe(false)
  })

  test('by an administrator, in the API or the console', async () => {
    const [one, two, admin] = [await remembered(), await remembered(), visitor(service)]
    bodyOf(await service.admin('DELETE', `/admin/users/${one.user.id}/devices`), 204)
    await admin.logIn(await totpUser(service, { roles: ['admin'] }))
    await admin.submit(await admin.open(`/console/users/show?id=${two.user.id}`), {}, '/console/users/forget-devices')
    expect([await isSpared(one), await isSpared(two)]).toEqual([false, false])
  })
})

describe('a login on a remembered device', () => {
  test('is never one by POST /login', async () => {
    const { user, browser } = await remembered()
    const reply = await browser.send('POST', '/login', { json: { auth: authOf({ password: passwordBlock(user) }) } })
    expect(verdict(reply)).toBe('401 mfa_required')
  })

  test('has no MFA, and its token changes nothing until a fresh login has asked for the factor', async () => {
    const { user, browser } = await spared()
    const flow = authorization(service, 'shop', SHOP)
    const { access_token: token } = await flow.exchange((await browser.open(flow.path)).location)
    expect(decodeJwt(token)).toMatchObject({ amr: ['pwd', 'rba'], acr: 'sfa' })
    for (const [method, path, json] of [
      ['POST', '/account/password', { currentPassword: user.password, password: NEW_PASSWORD }],
      ['POST', '/account/contact', { email: freshEmail() }],
      ['POST', '/account/factors/totp', {}],
      ['POST', '/account/recovery-codes', {}],
      ['DELETE', '/account/factors/any'],
      ['DELETE', '/account/identities/any'],
      ['DELETE', '/account'],
    ]) {
      expect(bodyOf(await service.request(method, path, { token, json }), 403)).toMatchObject({
        max_age: 600,
        acr_values: 'mfa',
      })
    }
    for (const [fresh, needsPassword] of [
      [{ max_age: '600' }, false],
      [{ prompt: 'login' }, true],
    ]) {
      await byPassword(browser, user)
      const again = authorization(service, 'shop', SHOP, fresh)
      const page = await (needsPassword ? byPassword(browser, user, again.path) : browser.open(again.path))
      const tokens = await again.exchange((await answer(browser, page, user)).location)
      bodyOf(await service.post('/account/recovery-codes', {}, { token: tokens.access_token }))
    }
  })

  test.for([
    ['bank', {}],
    ['shop', { acr_values: 'mfa' }],
  ])('is asked for just the factor by %s %j', async ([client, more]) => {
    const { user, browser } = await remembered()
    const flow = authorization(service, client, SHOP, more)
    const { location } = await answer(browser, await byPassword(browser, user, flow.path), user)
    expect(decodeJwt((await flow.exchange(location)).access_token).amr).toEqual(['pwd', 'otp', 'mfa'])
  })

  test.for(['/console/users', '/ui/account/password', '/ui/account/email'])(
    'is asked for just the factor at %s',
    async (path) => {
      const { user, browser } = await spared({ roles: ['admin'] })
      expect(await answer(browser, await browser.open(path), user)).toMatchObject({ status: 200, path })
    },
  )

  test('must pass both factors for a change once it is old', async () => {
    const { user, browser } = await spared()
    await service.advanceClock(11 * MINUTE)
    const { location } = await browser.post('/ui/account/sessions/end')
    await answer(browser, await byPassword(browser, user, location), user)
    expect((await browser.post('/ui/account/sessions/end')).location).toContain('notice=ended')
  })

  test('forgives no guess at the factor', async () => {
    await usePolicy(service, { ...POLICY, errorTimes: 2 })
    const device = await remembered()
    const { user, browser } = device
    for (let i = 0; i < 2; i++) {
      expect(await isSpared(device)).toBe(true)
      const passcode = otherCode(totpCode(service, user.totpSecret))
      await browser.submit(await browser.open('/ui/account/password'), { passcode })
    }
    expect((await byPassword(browser, user)).status).toBe(429)
  })

  test('is spared nothing once it has two proofs, so it never claims MFA for a rule that it has not met', async () => {
    await using provider = await startProvider()
    await useSetting(service, 'connections/acme', { ...provider.row, trustMfa: true })
    const claims = person({ amr: ['mfa'] })
    const identities = [{ connection: 'acme', subject: claims.sub }]
    const { user, browser } = await remembered({ phone: freshPhone(), identities })
    await usePolicy(service, { ...POLICY, rules: [['password', 'totp', 'sms']] })
    expect(asksFactor(await through(browser, provider, claims))).toBe(true)
    const fields = { name: user.name, password: user.password, confirm: '1' }
    const second = await browser.submit(await browser.open('/ui/login'), fields)
    expect(asksFactor(await answer(browser, second, user))).toBe(true)
  })

  test('may begin at a connection, but not while an identity waits to be linked', async () => {
    await using provider = await startProvider()
    await useSetting(service, 'connections/acme', provider.row)
    const { totpSecret } = await totpUser(service)
    const user = await linkedUser(service, { totpSecret, withPassword: true, email: freshEmail(), emailVerified: true })
    const browser = visitor(service)
    await answer(browser, await through(browser, provider, user.claims), user, { remember: 'on' })
    await browser.post('/ui/logout')
    expect((await through(browser, provider, user.claims)).path).toBe('/ui/account')
    await browser.post('/ui/logout')
    await through(browser, provider, person({ email: user.email }))
    expect(await isSpared({ browser, user })).toBe(false)
  })
})
