import { describe, expect, test } from 'vitest'
import { verifyToken } from '../../../../src/sdk/verify/index.ts'
import { checkVariables } from '../../../../src/worker/platform/config.ts'
import { routes as consoleRoutes } from '../../../../src/worker/ui/console/routes.tsx'
import { routes as pageRoutes } from '../../../../src/worker/ui/pages/routes.tsx'
import { authOf, bodyOf, freshEmail, passwordBlock, signIn, totpUser, verdict } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { runPostern } from '../../../support/postern.ts'
import { send } from '../../../support/request.ts'
import { eventually, useSetting } from '../../../support/situations.ts'
import { authorization, formOn, visitor } from '../../ui/pages/visitor.ts'

const AT = '/my/auth'
const service = useService({ entry: 'test/worker/api/mount/host-worker.ts', path: AT })
const WAYS = ['route at the root', 'route at the path', 'mount', 'all', 'after a middleware that reads the body']

/** The whole origin, as mounted in one way and with some variables changed. */
function site(way = WAYS[0], env?, at = AT) {
  const chosen = { 'x-way': way, 'x-at': at, ...(env && { 'x-env': JSON.stringify(env) }) }
  const request = (method, path, options = {}) =>
    send(service.url, method, path, { ...options, headers: { ...chosen, ...options.headers } })
  const logIn = async (path, headers?) =>
    request('POST', path, { json: { auth: authOf({ password: passwordBlock(await service.createUser()) }) }, headers })
  return { now: service.now, request, logIn, get: (path, options?) => request('GET', path, options) }
}

test.each(['alone', ...WAYS])('%s: the API, the pages and the errors are at the path', async (way) => {
  const [host, issuer] = [site(way), service.url + AT]
  const { access_token } = bodyOf(await host.logIn(`${AT}/login`, { origin: service.url }))
  expect(await verifyToken(access_token, { issuer, audience: issuer })).toMatchObject({ iss: issuer, aud: issuer })
  expect(verdict(await host.get(`${AT}/account`, { token: access_token }))).toBe('200')
  expect(verdict(await host.logIn(`${AT}/login`, { origin: 'https://other.example' }))).toBe('403 forbidden')
  expect(verdict(await host.get(`${AT}/nothing`))).toBe('404 not_found')
  expect((await host.request('HEAD', `${AT}/ui/login`)).status).toBe(200)
  for (const path of [AT, `${AT}/`]) {
    const browser = visitor(host)
    expect(await browser.logIn(await service.createUser(), path)).toMatchObject({
      path: `${AT}/ui/account`,
      status: 200,
    })
  }
})

describe.each([
  ['sound', undefined],
  ['without its keys', { SIGNING_KEYS: '' }],
  ['without an issuer', { ISSUER: '' }],
  ['with a malformed issuer', { ISSUER: 'example.com/my/auth' }],
])('a service that is %s', (_, env) => {
  test.each(WAYS)("%s: leaves the host's routes, errors, headers and logs alone", async (way) => {
    const [host, logged] = [site(way, env), service.logs.length]
    const expected = { '/login': 200, '/admin/users': 200, [`${AT}ors`]: 200, '/none/': 404, '/': 404, '/broken': 500 }
    for (const [path, status] of Object.entries(expected)) {
      for (const method of ['PATCH', 'OPTIONS']) {
        const options = { body: 'x'.repeat(70_000), headers: { origin: 'https://other.example' } }
        const reply = await host.request(method, path, options)
        expect([reply.status, reply.text], path).toEqual([status, expect.stringContaining('the host')])
        expect([...reply.headers.keys()].filter((name) => !/^(content-(type|length)|connection)$/.test(name))).toEqual(
          [],
        )
      }
    }
    const own = await host.get(`${AT}/health`)
    expect(verdict(own)).toBe(env ? '503 misconfigured' : '200')
    await eventually(() => expect(service.logs.join()).toContain(own.headers.get('x-request-id')))
    expect(service.logs.slice(logged).join()).not.toMatch(/PATCH|OPTIONS/)
  })
})

test('alone, nothing answers outside the path', async () => {
  for (const path of ['/', '/policy', '/ui/login', '/my', `${AT}x/policy`, '/.well-known/openid-configuration/my']) {
    expect(verdict(await site('alone').get(path)), path).toBe('404 not_found')
  }
})

test.each(['/oauth', '/login', '/account', '/admin'])('the path may be %s, which is also one of ours', async (at) => {
  for (const way of ['alone', ...WAYS]) {
    const host = site(way, { ISSUER: service.url + at }, at)
    const { access_token: token, refresh_token } = bodyOf(await host.logIn(`${at}/login`))
    const form = { grant_type: 'refresh_token', refresh_token }
    const replies = [
      await host.get(`${at}/account`, { token }),
      await host.get(`${at}/ui/login`),
      await host.request('POST', `${at}/oauth/token`, { form }),
    ]
    expect(replies.map(verdict), way).toEqual(['200', '200', '200'])
  }
})

test('an issuer at the root leaves a host alone too, and keeps routes that were added to the app', async () => {
  const root = { ISSUER: service.url }
  const shop = await site(WAYS[0], root).get('/shop')
  expect([shop.status, shop.headers.get('x-request-id')]).toEqual([200, null])
  expect(verdict(await site(WAYS[0], root).logIn('/login'))).toBe('200')
  expect(bodyOf(await site(WAYS[1], root).logIn(`${AT}/login`))).toHaveProperty('access_token')
  expect((await site('extended', root).get('/mine')).text).toBe(service.url)
  expect((await site('extended', root).get('/nothing')).text).toBe('not mine')
  expect((await site('extended', root).get('/userinfo')).text).toBe('my error')
})

test.each(['alone', WAYS[0]])('%s: discovery is at each address that clients try', async (way) => {
  const issuer = service.url + AT
  for (const name of ['openid-configuration', 'oauth-authorization-server']) {
    for (const path of [`${AT}/.well-known/${name}`, `/.well-known/${name}${AT}`]) {
      const { body, headers } = await site(way, { ISSUER: `${issuer}/` }).get(path)
      expect(body, path).toMatchObject({ issuer, token_endpoint: `${issuer}/oauth/token` })
      expect(headers.get('access-control-allow-origin')).toBe('*')
    }
  }
})

test('the other public documents know the path', async () => {
  expect((await service.get('/openapi.json')).body.servers).toEqual([{ url: service.url + AT }])
  expect((await service.get('/client.js')).text).toContain('createClient')
  expect((await site('alone').get('/.well-known/webauthn')).body).toEqual({ origins: [service.url] })
})

test.each(['/a b', '/a;b', '//a', '/a//b', '/a/../b', '/%61', '/a?b', '/a#b', '/$1', '/"', '\\a'])(
  'an issuer cannot end in %s',
  (path) => {
    const faults = checkVariables({ ...service.env, ISSUER: `https://example.com${path}` })
    expect(faults.map(({ name }) => name)).toContain('ISSUER')
  },
)

test('over HTTPS, cookies are secure and keep to the path, and the site keeps its own HSTS', async () => {
  const host = site(WAYS[0], { ISSUER: `https://example.com${AT}` })
  const browser = visitor(host)
  const { headers } = await browser.open(`${AT}/ui/login`)
  expect(headers.getSetCookie()[0]).toMatch(/^__Secure-postern_csrf=.*; Path=\/my\/auth; HttpOnly; Secure/)
  expect(headers.has('strict-transport-security')).toBe(false)
  expect((await browser.logIn(await service.createUser(), `${AT}/ui/login`)).path).toBe(`${AT}/ui/account`)
  const plain = await host.get(`${AT}/ui/login?a=%2F`, { headers: { 'x-forwarded-proto': 'http' } })
  expect(plain.headers.get('location')).toBe(`https://example.com${AT}/ui/login?a=%2F`)
})

test.each([
  ['/ui/account/password', '/ui/account/password'],
  [`${AT}/ui/account/password`, '/ui/account/password'],
  ['/shop', '/ui/account'],
  [`${AT}/../../shop`, '/ui/account'],
  [`//other.example${AT}/ui/account/password`, '/ui/account'],
])('next=%s leads to %s', async (next, page) => {
  const start = `${AT}/ui/login?${new URLSearchParams({ next })}`
  expect((await visitor(site()).logIn(await service.createUser(), start)).path).toBe(AT + page)
})

test("the code flow returns to the host's own page, outside the path", async () => {
  const back = `${service.url}/shop`
  await service.setSetting('clients/shop', { redirect_uris: [back] })
  const { path, exchange } = authorization(service, 'shop', back)
  const { location } = await visitor(site()).logIn(await service.createUser(), AT + path)
  expect(location).toContain(`${back}?`)
  expect(new URL(location).searchParams.get('iss')).toBe(service.url + AT)
  expect(await exchange(location)).toHaveProperty('id_token')
})

test('the console is off until it is enabled, and the command says why', async () => {
  const [browser, victim] = [visitor(site()), await service.createUser()]
  await browser.logIn(await totpUser(service, { roles: ['admin'] }), `${AT}/ui/login`)
  const doctor = async () => {
    const env = { POSTERN_URL: `${service.url}${AT}/`, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
    const { ok, findings } = JSON.parse((await runPostern(['doctor', '--json'], { env })).stdout)
    return [ok, findings.find(({ check }) => check === 'console').detail]
  }
  const refused = await browser.open(`${AT}/console`)
  expect([refused.status, refused.text]).toEqual([403, expect.stringMatching(/any script.*console\/under_path/s)])
  await browser.post(`${AT}/console/users/delete?id=${victim.id}`)
  await signIn(service, victim)
  expect(await doctor()).toEqual([true, expect.stringMatching(/^is off.*any script/)])

  await useSetting(service, 'console/under_path', true)
  expect((await browser.open(`${AT}/console`)).status).toBe(200)
  expect(await doctor()).toEqual([true, expect.stringMatching(/^is on.*any script/)])
})

// The routes come from the routers, so a new page is crawled as soon as it exists.
test('no page has a link, a form, a script, a redirect or a cookie outside the path', async () => {
  await useSetting(service, 'console/under_path', true)
  await useSetting(service, 'auth/policy', { signUp: true })
  const github = { type: 'github', name: 'X', client_id: 'a', client_secret: 'b', issuer: `${service.url}${AT}/hub` }
  await useSetting(service, 'connections/x', github)
  const user = await service.createUser({ email: freshEmail() })
  const routes = [...pageRoutes.routes, ...consoleRoutes.routes]
  const paths = new Set(routes.map(({ path }) => `${AT}${path.replace(/:\w+|\*/g, 'x')}?id=${user.id}`))
  const seen = new Set()

  function check({ path, text, headers, location }) {
    // Any attribute, and any string of a script, that holds a path. Hidden fields only come back to us.
    const markup = text.replace(/<input [^>]*>/g, '')
    const inPage = [...markup.matchAll(/(?:="|[(=]['"`])(\/\w[^'"`]*)/g)].map((match) => match[1])
    const absolute = [...markup.matchAll(new RegExp(`="${service.url}([^"]*)`, 'g'))].map((match) => match[1])
    const cookies = headers.getSetCookie().map((line) => `${/Path=([^;]*)/.exec(line)?.[1]}/`)
    const moves = [location?.replace(service.url, ''), headers.get('refresh')?.split('url=')[1]].filter(Boolean)
    for (const target of [...inPage, ...absolute, ...cookies, ...moves]) {
      expect(target, path).toMatch(/^\/my\/auth\/(?!my\/)/)
      seen.add(target.split('?')[0])
    }
  }

  const [anonymous, admin] = [visitor(site()), visitor(site())]
  check(await admin.logIn(await totpUser(service, { roles: ['admin'] }), `${AT}/ui/login`))
  for (const browser of [anonymous, admin]) {
    const { csrf, submission } = formOn(await browser.open(`${AT}/ui/reset`)).hidden
    for (const path of paths) if (!path.includes('/logout')) check(await browser.send('GET', path))
    // The posts that end the administrator's session come last.
    const ends = (path) => Number(/logout|account\/(sessions|delete)/.test(path))
    for (const path of [...paths].sort((a, b) => ends(a) - ends(b))) {
      const reply = await browser.send('POST', path, { form: { csrf, submission } })
      check(reply)
      if (reply.location) check(await browser.send('GET', reply.location))
    }
  }
  const some = [
    '/',
    '/connections/x/start',
    '/ui/login',
    '/login/challenge',
    '/ui/account/password',
    '/console',
    '/console/users/edit',
  ]
  expect([...seen]).toEqual(expect.arrayContaining(some.map((path) => AT + path)))
})

test('a document is not repeated to a request with other variables', async () => {
  for (let round = 0; round < 3; round++) {
    for (let i = 0; i < 3; i++) expect((await site().get(`${AT}/policy`)).status).toBe(200)
    expect(verdict(await site(WAYS[0], { ADMIN_TOKEN: '' }).get(`${AT}/policy`))).toBe('503 misconfigured')
  }
})
