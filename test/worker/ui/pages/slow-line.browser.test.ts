import { describe, expect, test } from 'vitest'
import { addAuthenticator, describeInBrowser } from '../../../support/browser.ts'
import {
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  signIn,
  totpCode,
  totpUser,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { MINUTE, usePolicy } from '../../../support/situations.ts'
import { alertOf, enter, heading, logIn, noticeOf, press, watchedPage } from './screen.ts'

const ACCOUNT = 'Your account'
const CODE_SCREEN = 'Confirm it is you'
const SLOW = { delayMs: 700 }

/** Clicks a button twice, 150 ms apart, and waits for the next page. Gives the number of forms that were posted. */
async function clickTwice(page, name, fields = {}) {
  for (const [field, value] of Object.entries(fields)) await page.fill(`[name=${field}]`, value)
  const button = page.getByRole('button', { name }).first()
  await button.focus()
  const { x, y, width, height } = await button.boundingBox()
  let posts = 0
  const count = (request) => (posts += Number(request.isNavigationRequest() && request.method() === 'POST'))
  const click = () => page.mouse.click(x + width / 2, y + height / 2)
  const second = new Promise((resolve) => setTimeout(resolve, 150)).then(click)
  page.on('request', count)
  await Promise.all([page.waitForEvent('load'), click(), second])
  page.off('request', count)
  return posts
}

const twice = async (page, name, fields?) => expect(await clickTwice(page, name, fields), name).toBe(2)

/** Makes passkeys look as an extension's do, in a browser that has none of WebAuthn's JSON helpers. */
function imitateExtension() {
  delete PublicKeyCredential.parseCreationOptionsFromJSON
  delete PublicKeyCredential.parseRequestOptionsFromJSON
  for (const ceremony of ['create', 'get']) {
    const native = navigator.credentials[ceremony].bind(navigator.credentials)
    navigator.credentials[ceremony] = async (options) => {
      const { id, rawId, type, response: real } = await native(options)
      const parts = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']
      const response = Object.fromEntries(parts.map((part) => [part, real[part]]))
      const copy = { id, rawId, type, response, authenticatorAttachment: null, getClientExtensionResults: () => ({}) }
      // It inherits a `toJSON` that throws, as it is not a native object.
      return Object.setPrototypeOf(copy, PublicKeyCredential.prototype)
    }
  }
}

describeInBrowser('the hosted pages on a slow line', (browser) => {
  const service = useService()
  const codesOn = (page) => page.locator('.secret li').allTextContents()

  async function open(path, options) {
    const page = await watchedPage(browser, options)
    await page.goto(service.url + path)
    return page
  }

  describe.each([true, false])('with JavaScript %s', (javaScriptEnabled) => {
    test('double clicks count one failure, send one text message and log in, with reloads and Back between', async () => {
      const [address, user] = [freshAddress(), await service.createUser({ phone: freshPhone() })]
      const page = await open('/ui/login', { ...SLOW, javaScriptEnabled, address })
      await twice(page, 'Log in', { name: user.name, password: 'not-the-password' })
      expect((await page.reload()).status()).toBe(401)
      expect(await alertOf(page)).toBe('The account, password or code is wrong.')
      await twice(page, 'Log in', { password: user.password })
      const passcode = await nextCode(service, user.phone)
      await page.reload()
      await twice(page, 'Continue', { passcode: otherCode(passcode) })
      expect(await service.redis('HGET', `auth:ip:${address}`, 'attempts')).toBe('2')
      await page.goBack()
      expect(await heading(page)).toBe(CODE_SCREEN)
      await twice(page, 'Continue', { passcode })
      expect(await heading(page)).toBe(ACCOUNT)
      expect(service.messages.filter(({ data }) => data.to === user.phone)).toHaveLength(1)
      await twice(page, 'Log out')
      expect(await noticeOf(page)).toBe('You are logged out.')
    })

    test('a double click on a first enrolment shows the stored codes, and Back after a logout does not', async () => {
      const user = await service.createUser({ rules: ['totp', 'recovery'].map((factor) => ['password', factor]) })
      const page = await open('/ui/login', { ...SLOW, javaScriptEnabled })
      await logIn(service, page, user)
      await twice(page, 'Authenticator app')
      const secret = (await page.locator('code.secret').textContent()).replaceAll(' ', '')
      await page.reload()
      await twice(page, 'Confirm', { passcode: totpCode(service, secret) })
      const codes = await codesOn(page)
      await page.reload()
      expect(await codesOn(page)).toEqual(codes)
      bodyOf(await login(service, { password: passwordBlock(user), recovery: codeBlock(codes[0]) }))

      await press(page, 'Log out')
      for (let i = 0; i < 3; i++) {
        await page.goBack()
        expect(await heading(page)).toBe('Log in')
      }
    })
  })

  test('a sign-up, a change on the account page and a reset each happen once, in any language', async () => {
    await usePolicy(service, { signUp: true })
    const [page, email] = [await open('/ui/signup', SLOW), freshEmail()]
    const passwords = ['otter under the ice', 'heron over the reeds', 'badger in the bracken']
    await twice(page, 'Continue', { email, password: passwords[0] })
    const passcode = await nextCode(service, email)
    await page.goBack()
    await page.goForward()
    await twice(page, 'Confirm', { passcode: otherCode(passcode) })
    await twice(page, 'Deutsch')
    await page.reload()
    expect(await heading(page)).toBe('Code eingeben')
    await twice(page, 'English')
    await twice(page, 'Confirm', { passcode })

    await signIn(service, { name: email, password: passwords[0] })
    await page.reload()
    await twice(page, 'End all others')
    await press(page, 'Change')
    await twice(page, 'Save', { currentPassword: passwords[0], password: passwords[1] })
    expect(await heading(page)).toBe(ACCOUNT)
    await press(page, 'Log out')

    await service.advanceClock(MINUTE)
    await press(page, 'Forgot your password')
    await twice(page, 'Send', { name: email })
    await twice(page, 'Reset', { passcode: await nextCode(service, email), password: 'password123' })
    await page.reload()
    await twice(page, 'Reset', { password: passwords[2] })
    expect(await noticeOf(page)).toContain('Your password is changed.')
    await signIn(service, { name: email, password: passwords[2] })
    expect(service.messages.filter(({ data }) => data.to === email && data.code)).toHaveLength(2)
  })

  test("a double click in the console shows the client's stored secret", async () => {
    const page = await open('/console/clients/edit', SLOW)
    await logIn(service, page, await totpUser(service, { roles: ['admin'] }))
    await page.selectOption('[name=secret]', 'new')
    await twice(page, 'Save', { id: 'shop' })
    const form = { client_id: 'shop', client_secret: await page.locator('code.secret').textContent(), token: 'none' }
    bodyOf(await service.request('POST', '/oauth/introspect', { form }))
  })

  test('two tabs that open at once, with no cookies yet, both finish', async () => {
    const [first, user] = [await watchedPage(browser, SLOW), await totpUser(service)]
    const tabs = [first, await first.context().newPage()]
    // Chromium holds back a second request for the same address until the first is answered.
    await Promise.all(tabs.map((tab, index) => tab.goto(`${service.url}/ui/login?tab=${index}`)))
    expect(new Set(await Promise.all(tabs.map((tab) => tab.locator('[name=csrf]').first().inputValue()))).size).toBe(2)
    for (const tab of tabs) await enter(tab, { name: user.name, password: user.password })
    for (const [step, tab] of tabs.entries()) {
      await enter(tab, { passcode: totpCode(service, user.totpSecret, step) })
      expect(await heading(tab)).toBe(ACCOUNT)
    }
  })

  test("an extension's passkey enrols and logs in, once for each double click", async () => {
    const [page, user] = [await watchedPage(browser, SLOW), await service.createUser()]
    const authenticator = await addAuthenticator(page)
    await page.addInitScript(imitateExtension)
    await page.goto(`${service.url}/ui/account/factors`)
    await logIn(service, page, user)
    await press(page, 'Passkey')
    await clickTwice(page, 'Create a passkey')
    expect([(await codesOn(page)).length, (await authenticator.credentials()).length]).toEqual([10, 1])
    await press(page, 'Log out')
    await clickTwice(page, 'Use a passkey')
    expect(await heading(page)).toBe(ACCOUNT)
  })
})
