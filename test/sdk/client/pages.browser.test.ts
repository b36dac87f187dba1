import { readFileSync } from 'node:fs'
import { build } from 'esbuild'
import { renderToString } from 'react-dom/server'
import { describe, expect, test } from 'vitest'
import { packageFile } from '../../../src/local/package.ts'
import { describeInBrowser } from '../../support/browser.ts'
import { useService } from '../../support/harness.ts'
import { app } from '../react/app.ts'
import { html, press, SITE_HOST, serveForTest, typePassword } from './site.ts'

describeInBrowser('a site with many pages', (browser) => {
  const service = useService()

  /** Serves one page at every path, and registers some of the paths. */
  async function siteOf(body, registered = ['/']) {
    const origin = `http://${SITE_HOST}:${(await serveForTest(async () => html(body))).port}`
    await service.setSetting('auth/origins', [origin])
    await service.setSetting('clients/my-site', { redirect_uris: registered.map((path) => origin + path) })
    const [user, page] = [await service.createUser(), await browser.newPage()]
    const at = (path) => page.waitForURL((url) => url.href === origin + path)
    return { origin, user, page, at }
  }

  /** A page that shows its path and what `ready` gave. */
  const pageWith = (options = {}, then = '') => `<output></output><script type="module">
    import { createClient } from '${service.url}/client.js'
    const { pathname } = location
    window.auth = createClient(${JSON.stringify({ issuer: service.url, clientId: 'my-site', ...options })})
    const result = await auth.ready
    document.querySelector('output').textContent = [pathname, result?.error ?? result?.status, auth.user?.name].join(' ')
    ${then}</script>`
  const shows = (page, text) => page.getByText(text, { exact: true }).waitFor()

  async function leave(page, url, options?) {
    await page.goto(url)
    await page.locator('output:not(:empty)').waitFor()
    await page.evaluate((given) => void auth.loginWithRedirect(given), options)
  }

  test.for([
    [['/'], '/shop/second.html?item=7#reviews'],
    [['/app/only.html'], '/app/only.html?item=7'],
    [['/one', '/two'], '/two#reviews'],
  ])("with %j registered, the README's page logs in at %s and comes back", async ([registered, path]) => {
    const readme = readFileSync(packageFile('README.md'), 'utf8').replaceAll('http://localhost:8787', service.url)
    const { origin, user, page, at } = await siteOf(/```html\n(.*?)\n```/s.exec(readme)[1], registered)
    await page.goto(origin + path)
    await press(page, 'Log in')
    await typePassword(page, user)
    await at(path)
    await shows(page, `Log out ${user.name}`)
  })

  test.for([{}, { persist: false }, { redirectUri: '/callback' }])(
    'with %j, the page that was left gets the result, once',
    async (options) => {
      const { origin, user, page, at } = await siteOf(pageWith(options), [options.redirectUri ?? '/'])
      await leave(page, `${origin}/second?a=1`, { prompt: 'none', returnTo: '/members' })
      await shows(page, '/second login_required')
      await leave(page, `${origin}/second?a=1`)
      await typePassword(page, user)
      await shows(page, `/second complete ${user.name}`)
      await at('/second?a=1')
      expect(await page.evaluate(() => sessionStorage.length)).toBe(0)
    },
  )

  test('follows a returnTo on its own origin, and no other', async () => {
    const { origin, user, page, at } = await siteOf(pageWith())
    await leave(page, `${origin}/shop/second`, { returnTo: 'basket?step=2#pay' })
    await typePassword(page, user)
    await at('/shop/basket?step=2#pay')
    await leave(page, `${origin}/`, { returnTo: '/.//other.localhost/' })
    await at('//other.localhost/')

    const foreign = ['//other.localhost/', '/\\other.localhost', '/\t/other.localhost', `${origin}@other.localhost/`]
    for (const returnTo of [...foreign, `http://${SITE_HOST}:1/`, 'javascript:1', `blob:${origin}/x`, 'http://']) {
      await leave(page, `${origin}/second`, { returnTo })
      await shows(page, `/second complete ${user.name}`)
      expect(page.url()).toBe(`${origin}/second`)
    }
  })

  test('lets the page at redirectUri send the visitor elsewhere', async () => {
    const onward = "if (pathname === '/callback') location.replace('/dashboard')"
    const { origin, user, page } = await siteOf(pageWith({ redirectUri: '/callback' }, onward), ['/callback'])
    await leave(page, `${origin}/second`)
    await typePassword(page, user)
    await shows(page, `/dashboard ${user.name}`)
  })

  test('keeps a session in memory on the page that redirectUri names', async () => {
    const { origin, user, page } = await siteOf(pageWith({ redirectUri: '/app', persist: false }), ['/app'])
    await leave(page, `${origin}/login`)
    await typePassword(page, user)
    await shows(page, `/app complete ${user.name}`)
  })

  describe('in React, in StrictMode and drawn by a server', () => {
    test('logs in, reports a failure and logs out, and React complains of nothing', async () => {
      const options = { issuer: service.url, clientId: 'my-site', redirectUri: '/' }
      const contents = `import { createElement } from 'react'
        import { createRoot, hydrateRoot } from 'react-dom/client'
        import { createClient } from './src/sdk/client/index.ts'
        import { app, Name } from './test/sdk/react/app.ts'
        const options = ${JSON.stringify(options)}
        hydrateRoot(document.querySelector('main'), app(options))
        window.drawName = () =>
          createRoot(document.querySelector('aside')).render(createElement(Name, { auth: createClient(options) }))`
      const { outputFiles } = await build({
        stdin: { contents, resolveDir: packageFile() },
        bundle: true,
        write: false,
      })
      const body = `<main>${renderToString(app(options))}</main><aside></aside><script>${outputFiles[0].text}</script>`
      const { origin, user, page } = await siteOf(body)
      const complaints = []
      page.on('pageerror', ({ message }) => complaints.push(message))
      page.on(
        'console',
        (line) => line.type() === 'error' && page.url().startsWith(origin) && complaints.push(line.text()),
      )

      await page.goto(origin)
      await press(page, 'Try')
      await shows(page, 'login_required')
      await press(page, 'Log in')
      await typePassword(page, user)
      await shows(page, `Log out ${user.name}`)
      await page.reload()
      await page.evaluate(() => drawName())
      await shows(page, user.name)
      await press(page, `Log out ${user.name}`)
      await shows(page, 'Log in')
      expect(complaints).toEqual([])
    })
  })
})
