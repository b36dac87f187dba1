import { readFileSync } from 'node:fs'
import { HOTP } from 'otpauth'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { serve } from '../../../../src/local/http.ts'
import { addAuthenticator, describeInBrowser } from '../../../support/browser.ts'
import {
  freshEmail,
  freshPhone,
  freshSecret,
  nextCode,
  otherCode,
  signIn,
  totpCode,
  totpUser,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { HOUR, usePolicy, useSetting, whileRemembered } from '../../../support/situations.ts'
import { DEVICE_GRANT, startDevice } from '../../flows/oauth/grants.ts'
import { alertOf, enter, heading, inspect, logIn, noticeOf, press, rowOf, watchedPage } from './screen.ts'
import { authorization, isLive, MARKUP } from './visitor.ts'

const NEW_PASSWORD = 'otter under the ice'
const ACCOUNT = 'Your account'

describeInBrowser('the hosted pages', (browser) => {
  const service = useService({ entry: 'examples/custom-method/index.ts' })
  const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32"><circle cx="16" cy="16" r="16"/></svg>'
  let site: Awaited<ReturnType<typeof serve>>

  beforeAll(async () => {
    site = await serve(async ({ path }) => {
      if (path.startsWith('/logo.svg')) return { status: 200, headers: { 'content-type': 'image/svg+xml' }, body: LOGO }
      const body = path === '/framing' ? `<iframe src="${service.url}/ui/login"></iframe>` : 'Welcome'
      return { status: 200, headers: { 'content-type': 'text/html' }, body }
    })
    const uris = { redirect_uris: [`${site.url}/back`], post_logout_redirect_uris: [`${site.url}/bye`] }
    await service.setSetting('clients/shop', { name: 'Corner Shop', ...uris })
    await service.setSetting('clients/marked', { name: MARKUP, ...uris })
  })
  afterAll(() => site?.[Symbol.asyncDispose]())

  async function open(path = '/ui/login', options?) {
    const page = await watchedPage(browser, options)
    await page.goto(service.url + path)
    return page
  }

  const shownSecret = async (page) => (await page.locator('code.secret').textContent()).replaceAll(' ', '')

  // Each flow runs twice. axe needs JavaScript, so the run that has it also inspects every page on the way.
  describe.each([
    ['without JavaScript', { javaScriptEnabled: false }, async () => {}],
    ['under axe', {}, inspect],
  ])('%s', { timeout: 300_000 }, (_name, options, look) => {
    const start = (path?) => open(path, options)

    async function loggedIn(user) {
      const page = await start()
      await logIn(service, page, user)
      return page
    }

    test("logs in to a client's site with a password and a text message, and out again", async () => {
      await usePolicy(service, { signUp: true })
      const user = await service.createUser({ phone: freshPhone() })
      const flow = authorization(service, 'shop', `${site.url}/back`)
      const page = await start(flow.path)
      await look(page, 'login')
      await enter(page, { name: user.name, password: 'not-the-password' })
      expect(await alertOf(page)).toBe('The account, password or code is wrong.')
      await look(page, 'login-failed')
      await enter(page, { password: user.password })
      const code = await nextCode(service, user.phone)
      await whileRemembered(service, () => press(page, 'Send a new code'))
      expect(await alertOf(page)).toMatch(/You can try again in \d+ (second|minute)s?\./)
      await look(page, 'login-sms')
      await enter(page, { passcode: otherCode(code) })
      await enter(page, { passcode: code })
      const tokens = await flow.exchange(page.url())

      await page.goto(`${service.url}/oauth/logout?client_id=shop&post_logout_redirect_uri=${site.url}/bye`)
      await look(page, 'logout')
      await press(page, 'Log out')
      expect([page.url(), await isLive(service, tokens)]).toEqual([`${site.url}/bye`, false])
    })

    test('enrols an authenticator when the rules ask, shows recovery codes once, and renews the password', async () => {
      await usePolicy(service, { rules: ['totp', 'sms', 'passkey', 'recovery'].map((factor) => ['password', factor]) })
      const user = await service.createUser({ passwordChangedAt: '2020-01-01' })
      const page = await loggedIn(user)
      await look(page, 'enrol-choice')
      await press(page, 'Text message')
      await press(page, 'Choose another way')
      await press(page, 'Authenticator app')
      await look(page, 'enrol-totp')
      const secret = await shownSecret(page)
      await enter(page, { passcode: otherCode(totpCode(service, secret)) })
      expect(await shownSecret(page)).toBe(secret)
      await enter(page, { passcode: totpCode(service, secret) })
      const codes = await page.locator('.secret li').allTextContents()
      expect(codes).toHaveLength(10)
      await look(page, 'recovery-codes')
      await press(page, 'I have saved them')
      await look(page, 'renew')
      await enter(page, { password: 'short' })
      expect(await alertOf(page)).toBe('The password needs at least 8 characters.')
      await enter(page, { password: NEW_PASSWORD })
      expect(await heading(page)).toBe(ACCOUNT)
      expect(await page.content()).not.toContain(codes[0])

      await press(page, 'Log out')
      await enter(page, { name: user.name, password: NEW_PASSWORD })
      await look(page, 'login-totp')
      await press(page, 'Recovery code')
      await look(page, 'login-recovery')
      await enter(page, { passcode: codes[0] })
      expect(await rowOf(page, 'Recovery code').textContent()).toContain('9 left')
    })

    test('resets the password of an account in another domain, with its second factor', async () => {
      const user = await totpUser(service, { domain: 'acme', email: freshEmail(), emailVerified: true })
      const page = await start()
      await press(page, 'Forgot your password')
      await look(page, 'reset')
      await page.click('summary')
      await enter(page, { name: user.email, domain: 'Acme' })
      await look(page, 'reset-code')
      await enter(page, { passcode: await nextCode(service, user.email), password: 'password123' })
      expect(await alertOf(page)).toBe('That password is too common.')
      await enter(page, { password: NEW_PASSWORD })
      await enter(page, { passcode: totpCode(service, user.totpSecret) })
      expect(await noticeOf(page)).toContain('Your password is changed.')
      await service.advanceClock(30_000)
      await logIn(service, page, { ...user, password: NEW_PASSWORD })
      expect(await heading(page)).toBe(ACCOUNT)
    })

    test('signs up, and then deletes the account', async () => {
      await usePolicy(service, { signUp: true })
      const [page, email] = [await start(), freshEmail()]
      await press(page, 'Create an account')
      await enter(page, { email: 'not an email', password: NEW_PASSWORD })
      expect(await page.locator('#email[aria-invalid] + .fault').textContent()).toBe('This is not an email address.')
      await look(page, 'signup')
      await enter(page, { email, password: NEW_PASSWORD })
      await look(page, 'signup-code')
      await enter(page, { passcode: await nextCode(service, email) })
      await press(page, 'Delete')
      await look(page, 'account-delete')
      await press(page, 'Delete my account')
      expect(await noticeOf(page)).toBe('The account is deleted.')
      expect((await service.admin('GET', `/admin/users?q=${email}`)).body.items).toEqual([])
    })

    test('changes the password and the email, and ends a session', async () => {
      const [user, email] = [await service.createUser(), freshEmail()]
      const [first, second] = [await signIn(service, user), await signIn(service, user)]
      const page = await loggedIn(user)
      await press(page, 'End$')
      expect([await isLive(service, first), await isLive(service, second)].sort()).toEqual([false, true])

      await press(page, 'Change', rowOf(page, 'Password'))
      await look(page, 'account-password')
      await enter(page, { currentPassword: user.password, password: NEW_PASSWORD })
      expect([await isLive(service, first), await isLive(service, second)]).toEqual([false, false])
      await press(page, 'Add', rowOf(page, 'Email'))
      await look(page, 'account-email')
      await enter(page, { email })
      await enter(page, { passcode: await nextCode(service, email) })
      await signIn(service, { name: email, password: NEW_PASSWORD })
      await page.reload()
      await look(page, 'account')
      await press(page, 'Remove', rowOf(page, 'Email'))
      await look(page, 'account-remove-email')
      await press(page, 'Remove')
      expect(await rowOf(page, 'Email').textContent()).toContain('Not set')
    })

    test('warns that SMS is the weakest factor before enrolling it, replaces the codes, and removes it', async () => {
      const [page, phone] = [await loggedIn(await service.createUser()), freshPhone()]
      await press(page, 'Add a factor')
      await press(page, 'Text message')
      expect(await page.locator('.caution').textContent()).toContain('Text messages are the weakest factor')
      await look(page, 'enrol-phone')
      await enter(page, { phone })
      await look(page, 'enrol-sms')
      await enter(page, { passcode: await nextCode(service, phone) })
      const codes = await page.locator('.secret').textContent()
      await press(page, 'I have saved them')
      await look(page, 'account-factors')
      await press(page, 'Replace')
      await look(page, 'account-codes')
      await press(page, 'Make new codes')
      expect(await page.locator('.secret').textContent()).not.toBe(codes)
      await press(page, 'I have saved them')
      await press(page, 'Remove', rowOf(page, 'Text message'))
      await look(page, 'account-remove')
      await press(page, 'Remove')
      expect(await rowOf(page, /Text message|Recovery code/).count()).toBe(0)
    })
  })

  test('creates a passkey, which then logs in alone or after the password', { timeout: 300_000 }, async () => {
    const [page, user] = [await open(), await service.createUser()]
    await addAuthenticator(page)
    await page.getByRole('button', { name: 'Use a passkey' }).click()
    expect(await page.getByRole('alert').textContent()).toContain('No passkey was used.')
    await logIn(service, page, user)
    await press(page, 'Add a factor')
    await press(page, 'Passkey')
    await inspect(page, 'enrol-passkey')
    await enter(page, { label: MARKUP })
    await press(page, 'I have saved them')
    expect(await rowOf(page, 'Passkey').textContent()).toContain(MARKUP)

    await press(page, 'Log out')
    await press(page, 'Use a passkey')
    await press(page, 'Log out')
    await logIn(service, page, user)
    await inspect(page, 'login-passkey')
    await press(page, 'Use a passkey')
    expect(await heading(page)).toBe(ACCOUNT)

    const plain = await open('/ui/login', { javaScriptEnabled: false })
    await logIn(service, plain, user)
    expect(await plain.locator('main').getByRole('button').allTextContents()).toEqual(['Recovery code'])
    expect(await plain.locator('#no-passkeys').isVisible()).toBe(true)
  })

  test('enrols a custom method and logs in with it', async () => {
    await usePolicy(service, { rules: ['fob', 'recovery'].map((factor) => ['password', factor]) })
    const [page, user] = [await open(), await service.createUser()]
    await logIn(service, page, user)
    await press(page, 'fob')
    await enter(page, { secret: 'too short' })
    await inspect(page, 'enrol-custom')
    const secret = freshSecret()
    await enter(page, { secret })
    await enter(page, { passcode: new HOTP({ secret }).generate({ counter: 0 }) })
    await press(page, 'I have saved them')
    await press(page, 'Log out')
    await logIn(service, page, user)
    await inspect(page, 'login-custom')
    await enter(page, { passcode: new HOTP({ secret }).generate({ counter: 1 }) })
    expect(await heading(page)).toBe(ACCOUNT)
  })

  test('follows rules that begin with a text message', async () => {
    await usePolicy(service, { rules: [['sms', 'password']] })
    const [page, user] = [await open(), await service.createUser({ phone: freshPhone() })]
    await inspect(page, 'login-sms-first')
    await enter(page, { name: user.name })
    await inspect(page, 'login-sms-and-password')
    await enter(page, { passcode: await nextCode(service, user.phone), password: user.password })
    expect(await heading(page)).toBe(ACCOUNT)
  })

  test('asks for a new login before a change once ten minutes have passed, and then comes back', async () => {
    const [page, user] = [await open('/ui/login?domain=acme'), await service.createUser({ domain: 'acme' })]
    await logIn(service, page, user)
    await service.advanceClock(601_000)
    await press(page, 'Change')
    expect(await noticeOf(page)).toBe('To make this change, first log in again.')
    await inspect(page, 'login-again')
    await enter(page, { password: user.password })
    expect(await heading(page)).toBe('Change your password')
  })

  test('masks passwords, takes a paste, names its fields for password managers, and focuses the first', async () => {
    await usePolicy(service, { signUp: true })
    const user = await totpUser(service)
    const page = await open('/ui/signup', { permissions: ['clipboard-read', 'clipboard-write'] })
    const fields = () =>
      page.$$eval('input:not([type=hidden], [name=domain])', (all) =>
        all.map((one) => `${one.type} ${one.autocomplete}`),
      )
    const focus = () => expect.poll(() => page.evaluate(() => document.activeElement.name), { timeout: 15_000 })
    expect(await fields()).toEqual(['text email', 'text username', 'password new-password'])

    await page.goto(`${service.url}/ui/login`)
    expect(await fields()).toEqual(['text username', 'password current-password'])
    await focus().toBe('name')
    await page.evaluate((text) => navigator.clipboard.writeText(text), user.password)
    await page.keyboard.type(user.name)
    await page.keyboard.press('Tab')
    await page.keyboard.press('ControlOrMeta+V')
    await enter(page, {})
    expect(await fields()).toEqual(['text one-time-code'])
    await focus().toBe('passcode')
    await enter(page, { passcode: totpCode(service, user.totpSecret) })
    await press(page, 'Change')
    expect(await fields()).toEqual(['password current-password', 'text username', 'password new-password'])
  })

  test('shows a password on request, and has no such button without JavaScript', async () => {
    const reveal = (page) => page.getByRole('button', { name: 'Show what I typed' })
    const [page, user] = [await open(), await service.createUser()]
    await reveal(page).click()
    expect([await page.getAttribute('#password', 'type'), await reveal(page).getAttribute('aria-pressed')]).toEqual([
      'text',
      'true',
    ])
    await logIn(service, page, user)
    await press(page, 'Change')
    expect(await reveal(page).count()).toBe(2)
    expect(await reveal(await open('/ui/login', { javaScriptEnabled: false })).count()).toBe(0)
  })

  test('copies and downloads recovery codes', async () => {
    const page = await open('/ui/account/recovery-codes', { permissions: ['clipboard-read', 'clipboard-write'] })
    await logIn(service, page, await totpUser(service))
    await press(page, 'Make new codes')
    const codes = (await page.locator('.secret li').allTextContents()).join('\n')
    await page.getByRole('button', { name: 'Copy' }).click()
    await page.getByRole('button', { name: 'Copied' }).waitFor()
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(codes)
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').click()])
    expect(readFileSync(await download.path(), 'utf8')).toBe(`Postern\n${codes}\n`)
  })

  test("gives times in the visitor's zone, and in UTC without JavaScript", async () => {
    const user = await service.createUser()
    async function timeIn(options) {
      const page = await open('/ui/login', { timezoneId: 'Asia/Kolkata', ...options })
      await logIn(service, page, user)
      const time = rowOf(page, 'This browser').locator('time')
      return [await time.textContent(), Date.parse(await time.getAttribute('datetime'))]
    }
    const clock = (at) => new Date(at).toISOString().slice(11, 16)
    const [local, at] = await timeIn({})
    expect(local).toContain(clock(at + 5.5 * HOUR))
    const [plain, later] = await timeIn({ javaScriptEnabled: false })
    expect(plain).toContain(`${clock(later)} UTC`)
  })

  test('has accessible pages for a device and for the profile', async () => {
    await service.setSetting('clients/tv', { name: 'TV', grant_types: [DEVICE_GRANT] })
    const [page, { user_code }] = [await open('/ui/device'), await startDevice(service, 'tv')]
    await logIn(service, page, await service.createUser())
    await inspect(page, 'device')
    await enter(page, { user_code })
    await inspect(page, 'device-question')
    await page.goto(`${service.url}/ui/account/profile`)
    await inspect(page, 'account-profile')
  })

  test('shows a way to log out on every signed-in page', async () => {
    const [page, user] = [await open(), await totpUser(service)]
    await logIn(service, page, user)
    const links = await page.$$eval('main a', (all) => all.map(({ href }) => href))
    const hasLogOut = () => page.getByRole('button', { name: 'Log out' }).isVisible()
    expect(links).toHaveLength(8)
    for (const url of [page.url(), ...links, `${service.url}/ui/account/factors`]) {
      await page.goto(url)
      expect(await hasLogOut(), url).toBe(true)
    }
    await press(page, 'Authenticator app')
    await press(page, 'Log out')
    await page.goto(`${service.url}/ui/account`)
    expect(await heading(page)).toBe('Log in')
  })

  test('keeps markup in a title, a client, a hint, a name and a user agent as text', async () => {
    await useSetting(service, 'console/consoleConfig', { stageName: MARKUP, logo: `${site.url}/logo.svg?${MARKUP}` })
    const user = await service.createUser({ name: MARKUP, domain: MARKUP })
    const flow = authorization(service, 'marked', `${site.url}/back`, { login_hint: MARKUP, domain: MARKUP })
    const page = await open(flow.path, { userAgent: MARKUP })
    expect(await page.title()).toBe(`Log in · ${MARKUP}`)
    expect(await page.locator('h1 + p').textContent()).toBe(`to continue to ${MARKUP}`)
    expect(await page.$eval('.brand img', (logo) => logo.naturalWidth)).toBe(32)
    await inspect(page, 'markup-login')
    await enter(page, { password: user.password })
    await flow.exchange(page.url())
    await page.goto(`${service.url}/ui/account`)
    expect(await page.locator('header form bdi').textContent()).toBe(MARKUP)
    await inspect(page, 'markup-account')
  })

  test.each(['#ffff00', '#000000', '#777777'])('is readable in the colour %s', async (color) => {
    await useSetting(service, 'console/consoleConfig', { color })
    const page = await open()
    const channels = [1, 3, 5].map((at) => Number.parseInt(color.slice(at, at + 2), 16))
    expect(await page.$eval('.primary', (button) => getComputedStyle(button).backgroundColor)).toBe(
      `rgb(${channels.join(', ')})`,
    )
    await inspect(page, `color-${color.slice(1)}`)
  })

  test("speaks the browser's language, and remembers another that is chosen", async () => {
    const [page, user] = [
      await open('/ui/login', { locale: 'zh-CN' }),
      await service.createUser({ phone: freshPhone() }),
    ]
    expect(await heading(page)).toBe('登录')
    await inspect(page, 'zh-login')
    await logIn(service, page, user)
    const { text, code } = await service.nextMessage(user.phone)
    expect(text).toContain('验证码')
    await enter(page, { passcode: code })
    await inspect(page, 'zh-account')
    await press(page, 'English')
    await press(page, 'Change')
    expect(await heading(page)).toBe('Change your password')
  })

  test('has accessible pages for a bad link and a missing page', async () => {
    const page = await open('/oauth/authorize?client_id=shop&redirect_uri=https://elsewhere.example/')
    await inspect(page, 'bad-link')
    await page.goto(`${service.url}/ui/nothing`)
    expect(await heading(page)).toBe('Page not found')
    await inspect(page, 'not-found')
  })

  test('does not show in a frame', async () => {
    const page = await browser.newPage()
    await page.goto(`${site.url}/framing`)
    expect(page.frames().map((frame) => frame.url())).toEqual([`${site.url}/framing`, 'chrome-error://chromewebdata/'])
  })
})
