import { createHash, randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { beforeAll, beforeEach, expect, test } from 'vitest'
import { freePort } from '../../../../src/local/http.ts'
import { html, press, SITE_HOST, serveForTest, typePassword } from '../../../sdk/client/site.ts'
import { axeViolations, describeInBrowser } from '../../../support/browser.ts'
import { freshEmail } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import * as recipes from './recipes.ts'
import * as apps from './relying-parties.ts'

const service = useService()

/** Where a program is missing its test is skipped, but never in CI. */
const testWith = (...places) => test.skipIf(!process.env.CI && !places.some((place) => existsSync(place)))
const onPath = (name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))

async function register(row) {
  const [id, secret] = [`app-${randomBytes(4).toString('hex')}`, randomBytes(32).toString('base64url')]
  await service.setSetting(`clients/${id}`, {
    secret_sha256: createHash('sha256').update(secret).digest('hex'),
    ...row,
  })
  return { id, secret }
}

describeInBrowser('on its quick-start settings, from another site', (browser) => {
  async function start(app, path, rowFor = () => ({})) {
    const port = await freePort()
    const site = `http://${SITE_HOST}:${port}`
    const callback = site + path
    await app({
      issuer: service.url,
      port,
      callback,
      ...(await register({ redirect_uris: [callback], ...rowFor(site) })),
    })
    const [user, page] = [
      await service.createUser({ email: freshEmail(), emailVerified: true }),
      await browser.newPage(),
    ]
    async function logIn() {
      await typePassword(page, user)
      await page.waitForURL(`${site}/`)
      return (await page.locator('body').innerText()).trim()
    }
    return { site, user, page, logIn }
  }

  testWith(`${apps.APACHE_MODULES}/mod_auth_openidc.so`)('mod_auth_openidc logs in', async () => {
    const { site, user, page, logIn } = await start(apps.modAuthOpenidc, '/redirect_uri')
    await page.goto(site)
    expect(await logIn()).toBe(`Hello ${user.id}`)
  })

  testWith(`${apps.PYTHON_PACKAGES}/authlib`)('Authlib logs in', async () => {
    const { site, user, page, logIn } = await start(apps.authlib, '/auth')
    await page.goto(`${site}/login`)
    expect(await logIn()).toBe(`Hello ${user.email}`)
  })

  test('passport-openidconnect logs in', async () => {
    const { site, user, page, logIn } = await start(apps.passportOpenidconnect, '/cb')
    await page.goto(`${site}/login`)
    expect(await logIn()).toBe(`Hello ${user.id}`)
  })

  test('express-openid-connect logs in, and out', async () => {
    const row = (site) => ({
      response_types: ['id_token'],
      post_logout_redirect_uris: [site],
      secret_sha256: undefined,
    })
    const { site, user, page, logIn } = await start(apps.expressOpenidConnect, '/callback', row)
    await page.goto(site)
    expect(await logIn()).toBe(`Hello ${user.email}`)
    await page.goto(`${site}/logout`)
    await page.waitForURL(`${service.url}/ui/login?*`)
    expect((await service.admin('GET', `/admin/users/${user.id}/sessions`)).body.items).toEqual([])
  })
})

describeInBrowser('by its recipe in docs/recipes.md', (browser) => {
  const demo = { name: 'demo', password: 'quiet-side-door' }
  beforeAll(() => service.createUser(demo))
  beforeEach(async () => void (await recipes.begin(service, 'An account to try them with')))

  async function logIn(site, label, path = '') {
    const page = await browser.newPage()
    await page.goto(site + path)
    await page.getByText(label).click()
    await typePassword(page, demo)
    await page.waitForURL(site)
    return page
  }

  testWith(...onPath('oauth2-proxy'))('oauth2-proxy logs in', async () => {
    const page = await logIn(await recipes.oauth2Proxy(service), 'Sign in with OpenID Connect')
    expect(await page.innerText('body')).toBe('Hello demo@example.com')
  })

  testWith(...onPath('gitea'))('Gitea logs in, and makes an account', async () => {
    const site = await recipes.gitea(service, onPath('gitea').find(existsSync))
    const page = await logIn(site, 'Sign in with postern', 'user/login')
    await page.goto(`${site}user/settings`)
    expect(await page.inputValue('input[name=name]')).toBe('demo')
    await page.goto(`${site}user/settings/account`)
    expect(await page.innerText('body')).toContain('demo@example.com')
  })

  test('Auth.js logs in', async () => {
    const page = await logIn(await recipes.authJs(service), 'Sign in with Postern')
    expect(await page.innerText('body')).toBe('Hello demo@example.com')
  })
})

describeInBrowser('a site whose callbacks redirect on to another origin', (browser) => {
  /** Its pages `/authorize` and `/logout` post a form to the service, the second with `Origin: null`. */
  async function startSite(response_mode) {
    const { port } = await serveForTest(async ({ path }) => {
      const page = path.slice(1)
      if (path.startsWith('/onward')) return { status: 302, headers: { location: elsewhere }, body: '' }
      const inputs = Object.entries(forms[page] ?? {}).map(([name, value]) => `<input name=${name} value="${value}">`)
      const policy = page === 'logout' ? '<meta name="referrer" content="no-referrer">' : ''
      return html(`${policy}<form method=post action="${service.url}/oauth/${page}">${inputs.join('')}<button>Go`)
    })
    const [site, elsewhere] = [`http://${SITE_HOST}:${port}`, `http://elsewhere.localhost:${port}/arrived`]
    const uri = `${site}/onward`
    const { id: client_id } = await register({ redirect_uris: [uri], post_logout_redirect_uris: [uri] })
    const forms = {
      authorize: { client_id, redirect_uri: uri, response_type: 'code', response_mode },
      logout: { client_id, post_logout_redirect_uri: uri },
    }
    return { site, elsewhere, client_id }
  }

  test.for([
    ['query', true],
    ['form_post', true],
    ['form_post', false],
  ])('gets its visitors there by %s (scripts: %s), after a login and a logout', async ([mode, javaScriptEnabled]) => {
    const [{ site, elsewhere }, user] = [await startSite(mode), await service.createUser()]
    const page = await browser.newPage({ javaScriptEnabled })
    await page.goto(`${site}/authorize`)
    await press(page, 'Go')
    await typePassword(page, user)
    if (!javaScriptEnabled) await page.locator('#response button').click()
    await page.waitForURL(elsewhere)

    await page.goto(`${site}/logout`)
    await press(page, 'Go')
    await press(page, 'Log out')
    await page.waitForURL(elsewhere)
    expect((await service.admin('GET', `/admin/users/${user.id}/sessions`)).body.items).toEqual([])
  })

  test('gets an accessible page, which fits a phone, for a URI that it has not registered', async () => {
    const [{ client_id }, page] = [await startSite(), await browser.newPage({ viewport: { width: 360, height: 700 } })]
    const redirect_uri = `https://app.example/${'long'.repeat(40)}`
    await page.goto(`${service.url}/oauth/authorize?${new URLSearchParams({ client_id, redirect_uri })}`)
    expect(await page.locator('main').innerText()).toContain(`--add-redirect-uri '${redirect_uri}'`)
    expect(await axeViolations(page)).toEqual([])
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  })
})
