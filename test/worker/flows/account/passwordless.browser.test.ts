import { expect, test } from 'vitest'
import { axeViolations, describeInBrowser } from '../../../support/browser.ts'
import { bodyOf } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { BY_EMAIL, invite, newcomer } from './passwordless.ts'

describeInBrowser('an invitation', (browser) => {
  const service = useService()

  test('leads from its mail to a new passkey, and on to the app', async () => {
    // Another origin, which the pages' content policy must let a form lead to.
    const home = `${service.url.replace('localhost', '127.0.0.1')}/health`
    await service.setSetting('auth/policy', BY_EMAIL)
    await service.setSetting('clients/shop', { home_uri: home })
    const [user, page] = [await newcomer(service), await browser.newPage({ colorScheme: 'dark' })]
    const devtools = await page.context().newCDPSession(page)
    await devtools.send('WebAuthn.enable')
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true }
    await devtools.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    })

    bodyOf(await invite(service, user, { client_id: 'shop' }))
    await page.setContent((await service.nextMessage(user.email)).html)
    await page.getByRole('link', { name: 'Accept the invitation' }).click()
    await page.getByRole('heading', { name: 'Welcome' }).waitFor()
    expect(await axeViolations(page)).toEqual([])
    await page.locator('button[value=passkey]').click()
    await page.locator('form[data-passkey] button').click()
    await page.locator('form[action^="/ui/done"] button').click()
    await page.waitForURL(home)
    const { methods, emailVerified } = bodyOf(await service.admin('GET', `/admin/users/${user.id}`))
    expect([methods, emailVerified]).toEqual([['passkey', 'recovery'], true])
  })
})
