import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import * as oidc from 'openid-client'
import { expect, test } from 'vitest'
import { packageFile } from '../../../../src/local/package.ts'
import { html, SITE_HOST, serveForTest, typePassword } from '../../../sdk/client/site.ts'
import { describeInBrowser } from '../../../support/browser.ts'
import { freshEmail, totpUser } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { isLive, visitor } from '../../ui/pages/visitor.ts'

const service = useService()

const SECRET = 'a secret: with +, % and spaces'

test.for([
  ['no secret', oidc.None, undefined],
  ['a secret by HTTP Basic', oidc.ClientSecretBasic, SECRET],
  ['a secret in the body', oidc.ClientSecretPost, SECRET],
])('openid-client, with %s, completes discovery, login, refresh, userinfo and logout', async ([, method, secret]) => {
  const [redirect_uri, post_logout_redirect_uri] = ['https://app.example/back', 'https://app.example/bye']
  await service.setSetting('clients/web.app', {
    redirect_uris: [redirect_uri],
    post_logout_redirect_uris: [post_logout_redirect_uri],
    secret_sha256: secret && createHash('sha256').update(secret).digest('hex'),
  })
  const config = await oidc.discovery(new URL(service.url), 'web.app', undefined, method(secret), {
    execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
  })

  const [pkceCodeVerifier, state, nonce] = [oidc.randomPKCECodeVerifier(), oidc.randomState(), oidc.randomNonce()]
  const start = oidc.buildAuthorizationUrl(config, {
    ...{ redirect_uri, scope: 'openid profile email', state, nonce, max_age: '300' },
    ...{ code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier), code_challenge_method: 'S256' },
  })
  const [user, browser] = [await totpUser(service, { email: freshEmail() }), visitor(service)]
  const { location } = await browser.logIn(user, start.href)
  const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: 300 }
  const first = await oidc.authorizationCodeGrant(config, new URL(location), checks)
  expect(first.claims()).toMatchObject({ sub: user.id, preferred_username: user.name })

  const tokens = await oidc.refreshTokenGrant(config, first.refresh_token)
  expect(tokens.refresh_token).not.toBe(first.refresh_token)
  expect(await oidc.fetchUserInfo(config, tokens.access_token, user.id)).toMatchObject({ email: user.email })
  if (secret) expect(await oidc.tokenIntrospection(config, tokens.access_token)).toMatchObject({ active: true })

  const end = oidc.buildEndSessionUrl(config, { id_token_hint: tokens.id_token, post_logout_redirect_uri })
  expect((await browser.open(end.href)).location).toBe(post_logout_redirect_uri)
  await expect(oidc.refreshTokenGrant(config, tokens.refresh_token)).rejects.toMatchObject({ error: 'invalid_grant' })
  await expect(oidc.fetchUserInfo(config, tokens.access_token, user.id)).rejects.toMatchObject({ status: 401 })
  await oidc.tokenRevocation(config, tokens.refresh_token)
})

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
