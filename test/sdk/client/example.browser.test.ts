import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { packageFile } from '../../../src/local/package.ts'
import { addAuthenticator, axeViolations, describeInBrowser } from '../../support/browser.ts'
import { bodyOf, enrolTotp, freshPhone, nextCode, otherCode, signIn, totpCode, totpUser } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { runPostern } from '../../support/postern.ts'
import { useSetting } from '../../support/situations.ts'
import {
  createPasskey,
  html,
  press,
  SITE_HOST,
  serveForTest,
  submit,
  typePassword,
  useExample,
  watchPosts,
} from './site.ts'

const LONG_AGO = '2020-01-01T00:00:00Z'
const NEW_PASSWORD = 'a lantern by the gate'

/** Copies each credential into plain objects under the browser's prototypes, whose methods then throw. */
function actAsPasswordManager() {
  const copy = (real, fields) => {
    const entries = Object.entries(fields).map(([name, value]) => [name, { value }])
    return Object.create(Object.getPrototypeOf(real), Object.fromEntries(entries))
  }
  const BINARY = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']
  delete PublicKeyCredential.parseCreationOptionsFromJSON
  delete PublicKeyCredential.parseRequestOptionsFromJSON
  for (const name of ['create', 'get']) {
    const ask = navigator.credentials[name].bind(navigator.credentials)
    navigator.credentials[name] = async (options) => {
      const real = await ask(options)
      const { id, rawId, type, response } = real
      const bytes = BINARY.map((field) => [field, response[field] && new Uint8Array(response[field])])
      return copy(real, { id, rawId, type, response: copy(response, Object.fromEntries(bytes)) })
    }
  }
}

describeInBrowser('the example, on another site with third-party cookies blocked', (browser) => {
  const service = useService()
  const site = useExample(service)

  async function visit(options?) {
    const page = await browser.newPage(options)
    await page.goto(site.url)
    return page
  }

  async function begin(user) {
    const page = await visit()
    await typePassword(page, user)
    return page
  }

  async function answer(page, label, value) {
    await page.getByLabel(label, { exact: true }).fill(value)
    await press(page, 'Continue')
  }

  /** The page greets the user, and its token works. */
  async function expectInside(page, user) {
    await page.getByRole('heading', { name: `Logged in as ${user.name}` }).waitFor()
    await press(page, 'Call an API')
    expect(JSON.parse(await page.locator('#answer:not(:empty)').textContent())).toMatchObject({ sub: user.id })
  }

  async function withRecoveryCode() {
    const user = await service.createUser()
    const { reply } = await enrolTotp(service, { token: (await signIn(service, user)).access_token })
    return { user, recoveryCode: reply.body.recovery_codes[0] }
  }

  const problem = (page) => page.locator('#problem:not(:empty)').textContent()
  const outside = (page) => page.getByRole('button', { name: 'Go to the hosted page' }).waitFor()
  const shownCodes = async (page) => (await page.locator('#recovery').textContent()).match(/(\w{4}-){5}\w{4}/g)
  const requiring = (method) => ({ rules: [method, 'recovery'].map((factor) => ['password', factor]) })

  describe('by its own form', () => {
    test('logs in with a password, stays in through a reload with no cookie, and logs out', async () => {
      const user = await service.createUser()
      const page = await begin(user)
      await expectInside(page, user)
      await page.reload()
      await expectInside(page, user)
      expect(await page.context().cookies()).toEqual([])

      await press(page, 'Log out')
      await outside(page)
      await page.reload()
      await outside(page)
    })

    test('two tabs ride out a lost network, refresh together, and log out together', async () => {
      const [user, page] = [await service.createUser(), await visit()]
      const tabs = [page, await page.context().newPage()]
      await tabs[1].goto(site.url)
      await typePassword(page, user)
      for (const tab of tabs) await expectInside(tab, user)

      await page.clock.setSystemTime(Date.now() + 13 * 3_600_000)
      await page.context().setOffline(true)
      await press(page, 'Call an API')
      expect(await problem(page)).toMatch(/could not be reached/)
      await page.context().setOffline(false)
      const refreshes = watchPosts(page, '/oauth/token')
      await Promise.all(tabs.map((tab) => expectInside(tab, user)))
      expect(refreshes).toHaveLength(1)

      await press(tabs[1], 'Log out')
      await Promise.all(tabs.map(outside))
    })

    test("shows a refusal in the browser's language, and takes a second try", async () => {
      const user = await service.createUser()
      const page = await visit({ locale: 'zh-CN' })
      await typePassword(page, { ...user, password: 'not-the-password' })
      expect(await problem(page)).toBe('账号、密码或验证码错误。')
      await typePassword(page, user)
      await expectInside(page, user)
    })

    test('asks for an SMS code, and takes the right one after a wrong one', async () => {
      const user = await service.createUser({ phone: freshPhone() })
      const page = await begin(user)
      await press(page, 'Text message')
      const code = await nextCode(service, user.phone)
      await answer(page, 'Code', otherCode(code))
      expect(await problem(page)).toMatch(/wrong/)
      await answer(page, 'Code', code)
      await expectInside(page, user)
    })

    test('asks for a TOTP code', async () => {
      const user = await totpUser(service)
      const page = await begin(user)
      await press(page, 'Authenticator app')
      await answer(page, 'Code', totpCode(service, user.totpSecret))
      await expectInside(page, user)
    })

    test('takes a recovery code', async () => {
      const { user, recoveryCode } = await withRecoveryCode()
      const page = await begin(user)
      await press(page, 'Recovery code')
      await answer(page, 'Code', recoveryCode)
      await expectInside(page, user)
    })

    test.for(['browser', 'password manager'])(
      'enrols a passkey of a %s, then takes it second and alone',
      async (kind) => {
        await useSetting(service, 'auth/passkey', { rpId: SITE_HOST })
        const user = await service.createUser({ rules: [['password', 'passkey'], ['passkey']] })
        const page = await visit()
        await addAuthenticator(page)
        if (kind !== 'browser') await page.evaluate(actAsPasswordManager)
        for (const hint of ['Set up a second way', 'Prove that it is you']) {
          await typePassword(page, user)
          await page.getByText(hint).waitFor()
          await press(page, 'Passkey')
          await expectInside(page, user)
          await press(page, 'Log out')
        }
        await press(page, 'Log in with a passkey')
        await expectInside(page, user)
      },
    )

    test('says so when there is no passkey', async () => {
      await useSetting(service, 'auth/passkey', { rpId: SITE_HOST })
      const page = await visit()
      await addAuthenticator(page)
      await press(page, 'Log in with a passkey')
      expect(await problem(page)).toBe('No passkey was used.')
    })

    test('enrols a phone when it must', async () => {
      const [user, phone] = [await service.createUser(requiring('sms')), freshPhone()]
      const page = await begin(user)
      await press(page, 'Text message')
      await answer(page, 'Phone number', phone)
      await answer(page, 'Code', await nextCode(service, phone))
      await expectInside(page, user)
      expect(await shownCodes(page)).toHaveLength(10)
    })

    test('enrols TOTP, renews an expired password, and still shows the recovery codes', async () => {
      const user = await service.createUser({ ...requiring('totp'), passwordChangedAt: LONG_AGO })
      const page = await begin(user)
      await press(page, 'Authenticator app')
      await page.getByRole('img', { name: 'QR code' }).evaluate((image) => image.decode())
      expect(await axeViolations(page)).toEqual([])
      await answer(page, 'Code', totpCode(service, await page.locator('#step pre').textContent()))
      await answer(page, 'New password', 'short')
      expect(await problem(page)).toMatch(/8/)
      await answer(page, 'New password', NEW_PASSWORD)
      await expectInside(page, user)
      expect(await shownCodes(page)).toHaveLength(10)
    })

    test('starts again when the login has taken too long', async () => {
      const user = await totpUser(service)
      const page = await begin(user)
      await press(page, 'Authenticator app')
      await service.advanceClock(301_000)
      await answer(page, 'Code', totpCode(service, user.totpSecret))
      expect(await problem(page)).toMatch(/Start again/)
      expect(await page.getByLabel('Name or email').isVisible()).toBe(true)
    })

    test.for(['light', 'dark'])('has no fault that axe finds, in %s, and keeps a name as text', async (colorScheme) => {
      const user = await service.createUser({ name: `<i>${colorScheme}</i>` })
      const page = await visit({ colorScheme })
      await outside(page)
      expect(await axeViolations(page)).toEqual([])
      await typePassword(page, user)
      await expectInside(page, user)
      expect(await axeViolations(page)).toEqual([])
    })
  })

  describe('by the hosted page', () => {
    async function goHosted(page) {
      await press(page, 'Go to the hosted page')
      await page.waitForURL(`${service.url}/**`)
    }

    async function beginHosted(user) {
      const page = await visit()
      await goHosted(page)
      await typePassword(page, user)
      return page
    }

    test('logs in, comes back to the address that it left, and stays in through a reload', async () => {
      const user = await service.createUser()
      const page = await visit()
      await page.goto(`${site.url}?item=7#reviews`)
      await goHosted(page)
      await typePassword(page, user)
      await expectInside(page, user)
      expect(page.url()).toBe(`${site.url}?item=7#reviews`)
      await page.reload()
      await expectInside(page, user)
    })

    test('passes a TOTP code', async () => {
      const user = await totpUser(service)
      const page = await beginHosted(user)
      await submit(page, { passcode: totpCode(service, user.totpSecret) })
      await expectInside(page, user)
    })

    test('passes an SMS code', async () => {
      const user = await service.createUser({ phone: freshPhone() })
      const page = await beginHosted(user)
      await submit(page, { passcode: await nextCode(service, user.phone) })
      await expectInside(page, user)
    })

    test('passes a recovery code', async () => {
      const { user, recoveryCode } = await withRecoveryCode()
      const page = await beginHosted(user)
      await press(page, 'Recovery code')
      await page.getByLabel('Recovery code').waitFor()
      await submit(page, { passcode: recoveryCode })
      await expectInside(page, user)
    })

    test('passes a passkey', async () => {
      const [user, page] = [await service.createUser(), await browser.newPage()]
      await addAuthenticator(page)
      await page.goto(`${service.url}/health`)
      const { access_token: token } = await signIn(service, user)
      const { challenge, options } = bodyOf(await service.post('/account/factors/passkey', {}, { token }))
      const credential = await createPasskey(page, options)
      bodyOf(await service.post('/account/factors/passkey/confirm', { challenge, credential }, { token }), 201)

      await page.goto(site.url)
      await goHosted(page)
      await press(page, 'Use a passkey')
      await expectInside(page, user)
    })

    test('asks for the password after a logout from its own form, though the hosted page is signed on', async () => {
      const [first, second] = [await service.createUser(), await service.createUser()]
      const page = await begin(first)
      await page.getByRole('link', { name: 'Add a passkey' }).click()
      await page.waitForURL((url) => url.pathname === '/ui/login')
      await typePassword(page, first)
      await page.waitForURL((url) => url.pathname === '/ui/account')
      await page.goto(site.url)
      await press(page, 'Log out')
      await goHosted(page)
      await typePassword(page, second)
      await expectInside(page, second)
    })

    test.for([false, true])('asks for the password again after a logout (offline: %s)', async (offline) => {
      const [first, second] = [await service.createUser(), await service.createUser()]
      const page = await beginHosted(first)
      await expectInside(page, first)
      await page.context().setOffline(offline)
      const told = page.waitForEvent(offline ? 'requestfailed' : 'response')
      await press(page, 'Log out')
      await told
      await page.context().setOffline(false)

      await goHosted(page)
      await typePassword(page, second)
      await expectInside(page, second)
    })
  })

  test('the ten lines in the docs, registered by the command there, log in and out', async () => {
    const manual = readFileSync(packageFile('docs/client.md'), 'utf8').replaceAll('http://localhost:8787', service.url)
    const [, lines] = /```html\n(.*?)\n```/s.exec(manual)
    expect(lines.split('\n')).toHaveLength(10)
    const origin = `http://${SITE_HOST}:${(await serveForTest(async () => html(lines))).port}`
    const [command] = /clients create .*/.exec(manual.replaceAll('http://localhost:3000', origin))
    const env = { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
    expect(await runPostern(command.split(' '), { env })).toMatchObject({ code: 0 })

    const [user, page] = [await totpUser(service), await browser.newPage()]
    await page.goto(origin)
    await press(page, 'Log in')
    await typePassword(page, user)
    await submit(page, { passcode: totpCode(service, user.totpSecret) })
    await press(page, `Log out ${user.name}`)
    expect(await page.getByRole('button').textContent()).toBe('Log in')
  })
})
