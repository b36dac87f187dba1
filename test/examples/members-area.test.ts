// The example in workerd, with the assets and the variables that wrangler reads from its own configuration.
import { createHash } from 'node:crypto'
import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { unstable_getMiniflareWorkerOptions } from 'wrangler'
import { bundleWorker } from '../../src/local/bundle.ts'
import { LOOPBACK } from '../../src/local/http.ts'
import { useService } from '../support/harness.ts'
import { send } from '../support/request.ts'
import { visitor } from '../worker/ui/pages/visitor.ts'

const service = useService()
const site = { request: (method, path, options?) => send(site.url, method, path, options) }
const PRIVATE = /old quarry|routes for this season/

beforeAll(async () => {
  const { main, workerOptions } = unstable_getMiniflareWorkerOptions('examples/members-area/wrangler.toml')
  const { assets, bindings, compatibilityDate, compatibilityFlags } = workerOptions
  const secrets = { OIDC_CLIENT_SECRET: 'the secret of the club', OIDC_AUTH_SECRET: 'c'.repeat(32) }
  site.worker = new Miniflare(
    convertV4MiniflareOptions({
      ...{ assets, compatibilityDate, compatibilityFlags, host: LOOPBACK, cf: false, telemetry: { enabled: false } },
      modules: (await bundleWorker(main)).map(({ name, ...module }) => ({ path: name, ...module })),
      bindings: { ...bindings, ...secrets, OIDC_ISSUER: service.url, OIDC_AUTH_REFRESH_INTERVAL: '-1' },
    }),
  )
  site.url = (await site.worker.ready).origin
  await service.setSetting('clients/members', {
    redirect_uris: [`${site.url}/callback`],
    post_logout_redirect_uris: [`${site.url}/`],
    secret_sha256: createHash('sha256').update(secrets.OIDC_CLIENT_SECRET).digest('hex'),
  })
})
afterAll(() => site.worker?.dispose())

/** Asks for a private file, and logs in where that leads. */
async function member(user) {
  const [atSite, atLogin] = [visitor(site), visitor(service)]
  const { location } = await atSite.open('/members/routes.txt')
  const back = await atSite.open((await atLogin.logIn(user, location)).location)
  return { atSite, atLogin, file: await atSite.open(back.location) }
}

test('anyone gets the home page, and is sent to log in for the rest', async () => {
  expect((await site.request('GET', '/')).text).toContain('The walking club')
  for (const path of ['/members', '/members/', '/members/routes.txt']) {
    const { location } = await visitor(site).send('GET', path)
    expect(location, path).toContain(`${service.url}/oauth/authorize?`)
  }
})

test.each([
  '/members/index.html',
  '//members/routes.txt',
  '/%6Dembers/routes.txt',
  '/members%2Froutes.txt',
  '/%2Fmembers/routes.txt',
  '/members%5Croutes.txt',
  '/MEMBERS/routes.txt',
  '/x/../members/routes.txt',
  '/x/..%2Fmembers/routes.txt',
  '/members%2F',
])('%s serves no private file before a login', async (path) => {
  const browser = visitor(site, { cookie: 'oidc-auth=made.up.value', 'sec-fetch-mode': 'navigate' })
  expect((await browser.open(path)).text).not.toMatch(PRIVATE)
})

test('a visitor logs in, gets the file that they asked for, and logs out of both', async () => {
  const { atSite, atLogin, file } = await member(await service.createUser())
  expect([file.text, file.headers.get('cache-control')]).toEqual([expect.stringMatching(PRIVATE), 'private, no-cache'])
  expect((await atSite.open('/members/')).text).toMatch(PRIVATE)

  const question = await atLogin.open((await atSite.send('POST', '/logout')).location)
  expect((await atLogin.submit(question)).location).toBe(`${site.url}/`)
  expect((await atLogin.open((await atSite.open('/members/')).location)).path).toMatch(/^\/ui\/login/)
})

test('a disabled account loses the files at the next refresh', async () => {
  const user = await service.createUser()
  const { atSite, file } = await member(user)
  expect(file.status).toBe(200)
  await service.admin('PATCH', `/admin/users/${user.id}`, { enabled: false })
  expect((await atSite.open('/members/routes.txt')).location).toContain('/oauth/authorize?')
})
