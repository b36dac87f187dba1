import { expect, test } from 'vitest'
import { describeInBrowser } from '../../../support/browser.ts'
import { freshSecret, totpCode } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { startEmulator, startOidcProvider, TENANT } from '../../../support/providers.ts'
import { useSetting } from '../../../support/situations.ts'
import { enter, heading, inspect, logIn, noticeOf, press, watchedPage } from '../../ui/pages/screen.ts'
import { stored } from './steps.ts'

describeInBrowser('connections', (browser) => {
  const service = useService()
  const atService = (page) => page.waitForURL(`${service.url}/ui/**`)

  /** The provider is on another site than the service, so the browser holds back cookies as it would live. */
  async function onAnotherSite(page, url) {
    await page.waitForURL(`${url}/**`)
    await page.goto(page.url().replace('//localhost', '//127.0.0.1'))
    expect(new URL(page.url()).hostname).not.toBe(new URL(service.url).hostname)
  }

  test.for([
    ['google', { email: 'mara@gmail.com' }],
    ['github', { login: 'mara', email: 'mara@example.com' }],
    ['microsoft', { email: 'mara@example.net', tenant_id: TENANT }],
    ['apple', { email: 'mara@example.org' }],
  ])('%s signs up, and is followed by TOTP once the account has it', async ([type, user]) => {
    await using emulator = await startEmulator(type, [{ ...user, name: 'Mara Lind' }])
    await useSetting(service, `connections/${type}`, { ...emulator.row, signUp: true })
    const page = await watchedPage(browser)
    async function arrive() {
      await page.goto(`${service.url}/ui/login`)
      await press(page, 'Continue with Acme')
      await onAnotherSite(page, emulator.url)
      await page.getByRole('button', { name: /Mara Lind/ }).click()
      await atService(page)
    }
    await arrive()
    expect(await heading(page)).toBe('Your account')

    const [{ userId }] = await service.sql('SELECT userId FROM t_identity WHERE issuer LIKE ?', [`${emulator.url}%`])
    const totpSecret = freshSecret()
    await service.admin('PATCH', `/admin/users/${userId}`, { totpSecret })
    await press(page, 'Log out')
    await arrive()
    await page.reload()
    await enter(page, { passcode: totpCode(service, totpSecret) })
    expect(await heading(page)).toBe('Your account')
  })

  test('oidc-provider is linked after a login, unlinked, and linked from the account page', async () => {
    await using upstream = await startOidcProvider(`${service.url}/connections/real/callback`)
    await useSetting(service, 'connections/real', upstream.row)
    const user = await service.createUser({ email: 'kim@example.com', emailVerified: true })
    // Not watched, as the provider's own pages ask for a font that their policy blocks.
    const page = await browser.newPage()
    await page.goto(`${service.url}/ui/login`)
    await inspect(page, 'login-with-connection')
    await press(page, 'Continue with Acme')
    await enter(page, { login: 'kim', password: 'any' })
    await press(page, 'Continue')
    expect(await noticeOf(page)).toContain('already has an account')
    await logIn(service, page, user)
    await inspect(page, 'account-with-connection')

    await press(page, 'Unlink')
    await inspect(page, 'account-unlink')
    await press(page, 'Unlink')
    await press(page, 'Link')
    await enter(page, { login: 'kim', password: 'any' })
    expect(await noticeOf(page)).toContain('Linked.')
    expect((await stored(service, user)).identities).toMatchObject([{ subject: 'kim', origin: 'account' }])
  })
})
