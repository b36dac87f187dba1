import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { packageFile } from '../../../../src/local/package.ts'
import { html, SITE_HOST, serveForTest, typePassword } from '../../../sdk/client/site.ts'
import { describeInBrowser } from '../../../support/browser.ts'
import { freshEmail } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { isLive } from '../../ui/pages/visitor.ts'

const service = useService()

describeInBrowser('oidc-client-ts, on another site with third-party cookies blocked', (browser) => {
  test('completes discovery, login, refresh, userinfo and logout', async () => {
    const library = readFileSync(packageFile('node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js'), 'utf8')
    const { port } = await serveForTest(async () =>
      html(`<script>${library}</script>
        <script>
          const manager = new oidc.UserManager({
            authority: '${service.url}',
            client_id: 'spa',
            redirect_uri: location.origin + '/back',
            post_logout_redirect_uri: location.origin + '/bye',
            scope: 'openid profile email',
            loadUserInfo: true,
          })
        </script>`),
    )
    const site = `http://${SITE_HOST}:${port}`
    await service.setSetting('auth/origins', [site])
    await service.setSetting('clients/spa', {
      redirect_uris: [`${site}/back`],
      post_logout_redirect_uris: [`${site}/bye`],
    })
    const [user, page] = [await service.createUser({ email: freshEmail() }), await browser.newPage()]

    await page.goto(site)
    await page.evaluate(() => void manager.signinRedirect({ state: 'kept' }))
    await typePassword(page, user)
    await page.waitForURL(`${site}/back?*`)
    const userinfo = page.waitForResponse(
      (response) => response.url().endsWith('/userinfo') && response.status() === 200,
    )
    const first = await page.evaluate(() => manager.signinCallback())
    expect(first).toMatchObject({ state: 'kept', profile: { sub: user.id, email: user.email } })
    expect(await (await userinfo).json()).toMatchObject({ sub: user.id })

    const renewed = await page.evaluate(() => manager.signinSilent())
    expect(renewed.refresh_token).not.toBe(first.refresh_token)
    expect(await isLive(service, renewed)).toBe(true)

    await page.evaluate(() => void manager.signoutRedirect({ state: 'left' }))
    await page.waitForURL(`${site}/bye?*`)
    expect(await page.evaluate(() => manager.signoutRedirectCallback())).toMatchObject({ userState: 'left' })
    expect(await isLive(service, renewed)).toBe(false)
  })
})
