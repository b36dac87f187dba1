import { expect, test } from 'vitest'
import { addAuthenticator, describeInBrowser } from '../../../support/browser.ts'
import { useService } from '../../../support/harness.ts'
import { heading, logIn, press, watchedPage } from '../../ui/pages/screen.ts'

describeInBrowser('mounted in an app', (browser) => {
  const service = useService({ entry: 'test/worker/api/mount/host-worker.ts', path: '/my/auth' })

  test("the app's page logs in through the SDK and a passkey, and gets none of our cookies", async () => {
    const [issuer, shop] = [service.env.ISSUER, `${service.url}/shop`]
    await service.setSetting('clients/shop', { redirect_uris: [shop] })
    const [page, user] = [await watchedPage(browser), await service.createUser()]
    await addAuthenticator(page)
    await page.goto(issuer)
    await logIn(service, page, user)
    for (const label of ['Add a factor', 'Passkey', 'Create', 'I have saved them']) await press(page, label)
    expect(await heading(page)).toBe('Your account')
    await press(page, 'Log out')

    const content = `import { createClient } from '${issuer}/client.js'
      window.auth = createClient({ issuer: '${issuer}/', clientId: 'shop' })`
    const startSdk = async () => {
      await page.addScriptTag({ type: 'module', content })
      await page.waitForFunction('window.auth')
    }
    await page.goto(shop)
    await startSdk()
    await page.evaluate('void auth.loginWithRedirect()')
    await page.getByRole('button', { name: 'Use a passkey' }).click()
    await page.waitForURL(`${shop}?*`)
    await startSdk()
    await page.waitForFunction('auth.user')
    const info = await page.evaluate(`auth.fetch('${issuer}/userinfo').then((reply) => reply.json())`)
    expect(info.sub).toBe(user.id)

    expect(await page.context().cookies(shop)).toEqual([])
    expect((await page.context().cookies(`${issuer}/`)).map(({ name }) => name)).toContain('postern_session')
  })
})
