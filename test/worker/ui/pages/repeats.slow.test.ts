// Double clicks, reloads and Back, as the requests that a browser makes for them.
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  totpCode,
  totpUser,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { eventually, MINUTE, useIntercept, usePolicy } from '../../../support/situations.ts'
import { formOn, visitor } from './visitor.ts'

const service = useService()
const NEW_PASSWORD = 'otter under the ice'

beforeAll(() => service.setSetting('auth/policy', { signUp: true }))

const headingOf = ({ text }) => /<h1>(.*?)<\/h1>/.exec(text)?.[1]
const noticeOf = ({ text }) => /role="status">(.*?)</.exec(text)?.[1]
const secretOn = ({ text }) => /secret=([A-Z2-7]{32})/.exec(text)?.[1]
const codesOn = ({ text }) => text.match(/(?<=<li>)[\w-]+(?=<\/li>)/g) ?? []
const codesSentTo = (to) => service.messages.filter(({ data }) => data.to === to && data.code)
const failuresOf = (browser) => service.redis('HGET', `auth:ip:${browser.address}`, 'attempts')
const credentials = ({ name, password }) => ({ name, password })

async function expectStored(user, [code]) {
  bodyOf(await login(service, { password: passwordBlock(user), recovery: codeBlock(code) }))
}

async function loggedIn(user) {
  const browser = visitor(service)
  await browser.logIn(user)
  return browser
}

/** A visitor who is at the screen with a new authenticator's key, in the middle of a login. */
async function enrolling(fields?) {
  const rules = ['totp', 'recovery'].map((factor) => ['password', factor])
  const [browser, user] = [visitor(service), await service.createUser({ rules, ...fields })]
  const key = await browser.submit(await browser.logIn(user), { method: 'totp' })
  return { browser, user, key, answer: { passcode: totpCode(service, secretOn(key)) } }
}

describe.each(['while the first runs', 'after the first', "with the first one's cookies"])(
  'a second post %s',
  (when) => {
    /** Posts a form twice, follows the second reply, and checks that a reload shows the same. */
    async function twice(browser, page, fields = {}, action?) {
      const { path, hidden } = formOn(page, action)
      const form = { ...hidden, ...fields }
      const dropped = visitor(service)
      for (const [name, value] of browser.cookies) dropped.cookies.set(name, value)
      const sender = when.endsWith('cookies') ? browser : dropped
      const first = sender.send('POST', path, { form, address: browser.address })
      if (!when.startsWith('while')) await first
      const second = await browser.send('POST', path, { form })
      expect([second.status, second.location]).toEqual([303, (await first).location])
      const screen = await browser.open(second.location)
      const reloaded = await browser.open(screen.path)
      expect([reloaded.status, headingOf(reloaded)]).toEqual([screen.status, headingOf(screen)])
      return reloaded
    }

    test('counts one failure, sends one text message, and makes one session', async () => {
      const [browser, user] = [visitor(service), await service.createUser({ phone: freshPhone() })]
      const refused = await twice(browser, await browser.open('/ui/login'), { name: user.name, password: 'wrong' })
      expect([refused.status, await failuresOf(browser)]).toEqual([401, '1'])
      const asked = await twice(browser, refused, credentials(user))
      const account = await twice(browser, asked, { passcode: await nextCode(service, user.phone) })
      expect(headingOf(account)).toBe('Your account')
      expect(codesSentTo(user.phone)).toHaveLength(1)
      expect((await service.admin('GET', `/admin/users/${user.id}/sessions`)).body.items).toHaveLength(1)
      expect(noticeOf(await twice(browser, account, {}, '/ui/logout'))).toBe('You are logged out.')
    })

    test('shows the recovery codes that are stored, and renews the password', async () => {
      const { browser, user, key, answer } = await enrolling({ passwordChangedAt: '2020-01-01' })
      const codes = await twice(browser, key, answer)
      const account = await twice(browser, await twice(browser, codes), { password: NEW_PASSWORD })
      expect(headingOf(account)).toBe('Your account')
      await expectStored({ ...user, password: NEW_PASSWORD }, codesOn(codes))
      const replaced = await twice(browser, await browser.open('/ui/account/recovery-codes'))
      await expectStored({ ...user, password: NEW_PASSWORD }, codesOn(replaced))
    })

    test('signs up, changes the password and the email, and deletes the account', async () => {
      const [browser, email, other] = [visitor(service), freshEmail(), freshEmail()]
      const asked = await twice(browser, await browser.open('/ui/signup'), { email, password: NEW_PASSWORD })
      await twice(browser, asked, { passcode: await nextCode(service, email) })
      const change = { currentPassword: NEW_PASSWORD, password: 'heron over the weir' }
      expect(noticeOf(await twice(browser, await browser.open('/ui/account/password'), change))).toContain('is changed')
      const confirm = await twice(browser, await browser.open('/ui/account/email'), { email: other })
      expect(noticeOf(await twice(browser, confirm, { passcode: await nextCode(service, other) }))).toBe('Saved.')
      expect(noticeOf(await twice(browser, await browser.open('/ui/account/delete')))).toBe('The account is deleted.')
      expect([codesSentTo(email).length, codesSentTo(other).length, await failuresOf(browser)]).toEqual([1, 1, null])
    })

    test('resets a password with a second factor, and removes that factor', async () => {
      const [browser, user] = [visitor(service), await totpUser(service, { email: freshEmail(), emailVerified: true })]
      const asked = await twice(browser, await browser.open('/ui/reset'), { name: user.name })
      const factor = await twice(browser, asked, {
        passcode: await nextCode(service, user.email),
        password: NEW_PASSWORD,
      })
      const done = await twice(browser, factor, { passcode: totpCode(service, user.totpSecret, -1) })
      expect(noticeOf(done)).toContain('Your password is changed.')
      const account = await browser.logIn({ ...user, password: NEW_PASSWORD })
      const question = await browser.open(/[^"]*\/factors\/[^"]*\/remove/.exec(account.text)[0])
      expect(noticeOf(await twice(browser, question))).toBe('Removed.')
    })

    test("creates and deletes a user in the console, and shows a client's stored secret", async () => {
      const [browser, id] = [await loggedIn(await totpUser(service, { roles: ['admin'] })), crypto.randomUUID()]
      const send = async (path, fields?) => twice(browser, await browser.open(path), fields, '/console')
      const created = await send('/console/users/new', { name: id })
      expect(noticeOf(created)).toBe('Saved.')
      expect(noticeOf(await send(created.path.replace('show', 'delete')))).toBe('The account is deleted.')
      const shown = await send('/console/clients/edit', { id, secret: 'new' })
      const form = { client_id: id, client_secret: /class="secret">(.*?)</.exec(shown.text)[1], token: 'none' }
      bodyOf(await service.request('POST', '/oauth/introspect', { form }))
      expect(noticeOf(await send(`/console/clients/delete?id=${id}`))).toBe('Removed.')
    })
  },
)

describe('a kept screen', () => {
  test('is there to go back to after a wrong code, and takes the code that was sent', async () => {
    const [browser, user] = [visitor(service), await service.createUser({ phone: freshPhone() })]
    const asked = await browser.logIn(user)
    const passcode = await nextCode(service, user.phone)
    expect((await browser.submit(asked, { passcode: otherCode(passcode) })).status).toBe(401)
    const back = await browser.open(asked.path)
    expect([back.status, headingOf(back)]).toEqual([200, 'Confirm it is you'])
    // Typed anew on a page that was loaded anew, the same wrong code is another attempt.
    await browser.submit(back, { passcode: otherCode(passcode) })
    expect(await failuresOf(browser)).toBe('2')
    expect(headingOf(await browser.submit(back, { passcode }))).toBe('Your account')
  })

  test('keeps its 429, with the wait that is left', async () => {
    const [browser, user] = [visitor(service), await service.createUser()]
    for (let i = 0; i < 5; i++) await browser.logIn({ ...user, password: 'wrong' })
    const { path } = await browser.logIn(user)
    await service.advanceClock(2 * MINUTE)
    const { status, headers } = await browser.open(path)
    expect([status, Math.ceil(headers.get('retry-after') / 60)]).toEqual([429, 3])
  })

  test('opens in no other browser, and for ten minutes', async () => {
    const [{ browser, key }, other] = [await enrolling(), visitor(service)]
    for (let i = 0; i < 2; i++) expect(headingOf(await other.open(key.path))).toBe('Log in')
    expect(secretOn(await browser.open(key.path))).toBe(secretOn(key))
    await service.advanceClock(10 * MINUTE)
    expect(headingOf(await browser.open(key.path))).toBe('Log in')
  })

  test("drops an authenticator's key once it is confirmed, and the codes once they are saved", async () => {
    const { browser, key, answer } = await enrolling()
    const refused = await browser.submit(key, { passcode: otherCode(answer.passcode) })
    const codes = await browser.submit(refused, answer)
    for (const { path } of [key, refused]) expect(secretOn(await browser.open(path))).toBeUndefined()
    await browser.submit(codes)
    await eventually(async () => expect(headingOf(await browser.open(codes.path))).toBe('Your account'))
  })

  test('shows no codes once its session has ended, and a repeated post does not bring that back', async () => {
    const { browser, user, key, answer } = await enrolling()
    const codes = await browser.submit(key, answer)
    await service.admin('DELETE', `/admin/users/${user.id}/sessions`)
    for (const page of [await browser.open(codes.path), await browser.submit(key, answer)]) {
      expect([headingOf(page), codesOn(page)]).toEqual(['Log in', []])
    }
  })

  test('shows no codes after a logout, even if they came before the login was complete', async () => {
    const { browser, key, answer } = await enrolling({ passwordChangedAt: '2020-01-01' })
    const codes = await browser.submit(key, answer)
    expect(codesOn(codes)).toHaveLength(10)
    await browser.submit(await browser.logIn(await service.createUser()), {}, '/ui/logout')
    expect(codesOn(await browser.open(codes.path))).toEqual([])
  })

  test("shows a client's secret only while its viewer is an administrator", async () => {
    const user = await totpUser(service, { roles: ['admin'] })
    const browser = await loggedIn(user)
    const form = await browser.open('/console/clients/edit')
    const { path } = await browser.submit(form, { id: 'viewed', secret: 'new' }, '/console')
    await service.admin('PATCH', `/admin/users/${user.id}`, { roles: [] })
    expect((await browser.open(path)).status).toBe(403)
  })

  test('leads on if it is gone and its address has no page', async () => {
    const browser = await loggedIn(await service.createUser())
    expect((await browser.open(`/ui/account/sessions/end?screen=${'a'.repeat(22)}`)).path).toBe('/ui/account')
  })
})

describe('Redis', () => {
  test('is sent no secret, nor the cookie that opens one, and every key expires', async () => {
    const sent = []
    useIntercept(service, (call, forward) => sent.push(call.store === 'redis' ? call.text : '') && forward())
    const { browser, user, key, answer } = await enrolling()
    const codes = await browser.submit(key, answer)
    const secrets = [user.password, secretOn(key), ...codesOn(codes), ...browser.cookies.values()]
    const seen = [...sent, ...service.logs, key.path, codes.path].join('\n')
    expect(secrets.filter((secret) => seen.includes(secret))).toEqual([])
    const keys = await service.redis('KEYS', 'page:*')
    expect(keys.length).toBeGreaterThan(3)
    for (const name of keys) {
      const ms = await service.redis('PTTL', name)
      expect(ms !== -1 && ms <= 10 * MINUTE, name).toBe(true)
    }
  })

  test.each([
    ["an IP address's", (browser) => `page:bytes:${browser.address}`, 2 ** 20],
    ["the service's", () => 'page:bytes', 32 * 2 ** 20],
  ])('keeps nothing beyond %s budget, and the forms still work', async (_whose, keyOf, limit) => {
    const [browser, user] = [visitor(service), await totpUser(service)]
    await browser.logIn({ name: user.name, password: 'wrong' })
    expect(Number(await service.redis('GET', keyOf(browser)))).toBeGreaterThan(2000)
    // Room for a claim, but not for a screen.
    await service.redis('SET', keyOf(browser), limit - 300, 'PX', MINUTE)
    onTestFinished(() => service.redis('DEL', keyOf(browser)))
    const before = await service.redis('KEYS', 'page:kept:*')
    expect(headingOf(await browser.logIn(user))).toBe('Your account')
    expect(before).toEqual(expect.arrayContaining(await service.redis('KEYS', 'page:kept:*')))
  })

  test.each(['claimed', 'DEL'])('may fail at the script with %s, and the codes are still shown', async (word) => {
    const { browser, user, key, answer } = await enrolling()
    const fails = ({ text }) => text.includes('page:kept') && text.includes(`'${word}'`)
    useIntercept(service, (call, forward) => (fails(call) ? Promise.reject(new Error()) : forward()))
    await expectStored(user, codesOn(await browser.submit(key, answer)))
  })
})

test('two tabs that were opened before there was a cookie both finish', async () => {
  const [browser, user] = [visitor(service), await totpUser(service)]
  const tabs = await Promise.all([browser.open('/ui/login'), browser.open('/ui/login')])
  expect(formOn(tabs[0]).hidden.csrf).not.toBe(formOn(tabs[1]).hidden.csrf)
  const asked = await Promise.all(tabs.map((tab) => browser.submit(tab, credentials(user))))
  for (const [step, { path }] of asked.entries()) {
    const passcode = totpCode(service, user.totpSecret, step)
    expect(headingOf(await browser.submit(await browser.open(path), { passcode }))).toBe('Your account')
  }
})

test('a form with only a CSRF value, from a browser with only that cookie, is answered directly', async () => {
  const [browser, user] = [visitor(service), await totpUser(service)]
  browser.cookies.set('postern_csrf', 'a'.repeat(22))
  const asked = await browser.post('/ui/login', credentials(user))
  const account = await browser.submit(asked, { passcode: totpCode(service, user.totpSecret) })
  expect(headingOf(account)).toBe('Your account')
})

test('a rule of SMS and password takes two screens, which tell nothing about the account or the wrong field', async () => {
  await usePolicy(service, { rules: [['sms', 'password']] })
  const [browser, user] = [visitor(service), await service.createUser({ phone: freshPhone() })]
  const begin = async (name) => browser.submit(await browser.open('/ui/login'), { name })
  const looks = ({ status, text }) => [status, text.replace(/(nonce|value)="[^"]*"/g, '')]
  const [known, unknown] = [await begin(user.name), await begin('nobody')]
  expect(known.text).toContain('name="password"')
  expect(looks(known)).toEqual(looks(unknown))

  const [passcode, { password }] = [await nextCode(service, user.phone), user]
  const refused = await browser.submit(known, { passcode, password: 'wrong' })
  expect(refused.status).toBe(401)
  expect(looks(await browser.submit(known, { passcode: otherCode(passcode), password }))).toEqual(looks(refused))
  expect(looks(await browser.submit(unknown, { passcode, password }))).toEqual(looks(refused))
  expect(headingOf(await browser.submit(refused, { passcode, password }))).toBe('Your account')
})
