import { describe, expect, test } from 'vitest'
import { json } from '../../../src/local/http.ts'
import { describeInBrowser } from '../../support/browser.ts'
import { freshPhone, nextCode, refresh, signIn, verdict } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { eventually, HOUR, useIntercept, useSetting } from '../../support/situations.ts'
import { serveForTest, typePassword, useExample, watchPosts } from './site.ts'

const service = useService()

describeInBrowser('the browser client', (browser) => {
  const site = useExample(service)

  async function open(page, options = {}, query = '') {
    await page.goto(`${site.url}empty${query}`)
    return start(page, options)
  }

  /** Puts the client on the page as `auth`, with each change of user in `changes`. */
  function start(page, options) {
    return page.evaluate(`import('${service.url}/client.js').then(({ createClient }) => {
      window.auth = createClient(${JSON.stringify({ issuer: service.url, clientId: 'example', ...options })})
      window.changes = []
      auth.onChange((user) => changes.push(user?.name ?? null))
      return auth.ready
    })`)
  }

  async function newTab(of?, options?) {
    const page = await (of ? of.context() : browser).newPage()
    await open(page, options)
    return page
  }

  async function loggedIn(fields?) {
    const [user, page] = [await service.createUser(fields), await newTab()]
    expect(await logIn(page, user)).toMatchObject({ status: 'complete' })
    return { user, page }
  }

  const logIn = (page, { name, password, domain }) => page.evaluate((it) => auth.login(it), { name, password, domain })
  const nameOn = (page) => page.evaluate(() => auth.user?.name ?? null)
  const tokenOn = (page) => page.evaluate(() => auth.getToken())
  const stored = (page) =>
    page.evaluate(() =>
      Object.values(localStorage)
        .map(JSON.parse)
        .find((it) => it.refreshToken),
    )
  const userinfo = (page) =>
    page.evaluate(
      (url) =>
        auth.fetch(url).then(
          ({ status }) => status,
          ({ cause }) => cause.error,
        ),
      `${service.url}/userinfo`,
    )
  const isLive = async (token) => (await service.get('/userinfo', { token })).status === 200
  /** Sets the device's clock, for all tabs. */
  const setClock = (page, aheadMs) => page.clock.setSystemTime(Date.now() + aheadMs)
  const expire = (page) => setClock(page, 13 * HOUR)

  /** Holds a refresh at the database until the returned function is called. */
  function holdRefresh() {
    const { promise, resolve } = Promise.withResolvers()
    const stop = useIntercept(service, async (call, forward) => {
      if (call.store === 'mysql' && /^update .*generation/is.test(call.text)) await promise
      return forward()
    })
    return () => {
      stop()
      resolve()
    }
  }

  describe('logging in', () => {
    test('gives the user, in their domain and with their roles, and reports each change once', async () => {
      const { user, page } = await loggedIn({ name: 'René', domain: 'acme', roles: ['editor'] })
      expect(await page.evaluate(() => auth.user)).toEqual({
        id: user.id,
        name: 'René',
        domain: 'acme',
        roles: ['editor'],
        displayName: 'René',
      })
      await expire(page)
      await tokenOn(page)
      await page.evaluate(() => auth.logout())
      expect(await page.evaluate(() => changes)).toEqual([null, 'René', null])
    })

    test('gives one object for the user, with the email, until a refresh finds a change', async () => {
      const { user, page } = await loggedIn({ email: 'before@example.com' })
      const first = await page.evaluateHandle(() => auth.user)
      await expire(page)
      await tokenOn(page)
      expect(await first.evaluate((it) => [it === auth.user, it.email])).toEqual([true, 'before@example.com'])
      await service.admin('PATCH', `/admin/users/${user.id}`, { email: 'after@example.com' })
      await setClock(page, 26 * HOUR)
      await tokenOn(page)
      await eventually(async () => expect(await page.evaluate(() => auth.user.email)).toBe('after@example.com'))
    })

    test('gives the display name, and follows a change of it', async () => {
      const { user, page } = await loggedIn({ displayName: 'Mara 李' })
      expect(await page.evaluate(() => auth.user)).toMatchObject({ name: user.name, displayName: 'Mara 李' })
      await service.admin('PATCH', `/admin/users/${user.id}`, { displayName: 'Mara Li' })
      await expire(page)
      await tokenOn(page)
      await eventually(async () => expect(await page.evaluate(() => auth.user.displayName)).toBe('Mara Li'))
    })

    test('logs in without the profile when that cannot be had', async () => {
      const [user, page] = [await service.createUser(), await newTab()]
      await page.route('**/userinfo', (route) => route.abort())
      expect((await logIn(page, user)).user).toEqual({ id: user.id, name: user.name, domain: 'default', roles: [] })
    })

    test('ends the session that a new login replaces', async () => {
      const { user, page } = await loggedIn()
      const first = await tokenOn(page)
      await logIn(page, user)
      await eventually(async () => expect(await isLive(first)).toBe(false))
      expect(await userinfo(page)).toBe(200)
    })

    test('follows a rule that begins with SMS', async () => {
      await useSetting(service, 'auth/policy', { rules: [['sms', 'password']] })
      const [user, page] = [await service.createUser({ phone: freshPhone() }), await newTab()]
      const sent = await page.evaluateHandle((name) => auth.loginWithSms({ name }), user.name)
      const choice = await sent.evaluateHandle((step, code) => step.submit(code), await nextCode(service, user.phone))
      expect(await choice.jsonValue()).toMatchObject({ status: 'mfa_required', methods: ['password'] })
      const asked = await choice.evaluateHandle((step) => step.choose('password'))
      expect(await asked.evaluate((step, it) => step.submit(it), user.password)).toMatchObject({ status: 'complete' })
    })

    test('logs in by an email code', async () => {
      await useSetting(service, 'auth/policy', { firstFactors: ['password', 'email'] })
      const [user, page] = [
        await service.createUser({ email: 'ines@example.com', emailVerified: true }),
        await newTab(),
      ]
      const sent = await page.evaluateHandle((name) => auth.loginWithEmail({ name }), user.email)
      const code = await nextCode(service, user.email)
      expect(await sent.evaluate((step, it) => step.submit(it), code)).toMatchObject({ status: 'complete' })
    })

    test('reads an error, a 429 and its Retry-After across origins', async () => {
      const [user, page] = [await service.createUser(), await newTab()]
      for (let i = 0; i < 5; i++) {
        expect(await logIn(page, { ...user, password: 'wrong' })).toMatchObject({
          status: 'failed',
          error: 'login_failed',
        })
      }
      const locked = await logIn(page, user)
      expect(locked).toMatchObject({ error: 'address_locked', message: expect.stringMatching(/5 minutes/) })
      expect(locked.retryAfter).toBeGreaterThan(200)
    })

    test('says which field made a request invalid', async () => {
      const { error, fields } = await logIn(await newTab(), { name: 'mara', password: '' })
      expect([error, fields[0].path]).toEqual(['invalid_request', 'auth.identity.password.user.password'])
    })

    test('gives a result, and does not throw, when offline or on an origin that is not listed', async () => {
      const [user, page] = [await service.createUser(), await newTab()]
      await page.context().setOffline(true)
      expect(await logIn(page, user)).toMatchObject({ status: 'failed', error: 'network_error' })
      await page.context().setOffline(false)
      await useSetting(service, 'auth/origins', [])
      expect(await logIn(page, user)).toMatchObject({ status: 'failed', error: 'network_error' })
    })
  })

  describe('refreshing', () => {
    test('tabs that refresh at once send one request and all stay in, even with no grace time', async () => {
      await useSetting(service, 'auth/refresh_token_grace_seconds', 0)
      const { page } = await loggedIn()
      const tabs = [page, await newTab(page), await newTab(page)]
      const sent = watchPosts(page, '/oauth/token')
      for (let round = 1; round <= 5; round++) {
        await setClock(page, round * 13 * HOUR)
        const tokens = await Promise.all([...tabs, ...tabs].map(tokenOn))
        expect(new Set(tokens).size).toBe(1)
        expect(await isLive(tokens[0])).toBe(true)
        expect(sent).toHaveLength(round)
      }
    })

    test('without Web Locks, the slower tab does not erase the newer token', async () => {
      const { page: slow } = await loggedIn()
      const fast = await newTab(slow)
      for (const tab of [slow, fast]) await tab.evaluate(() => delete Navigator.prototype.locks)
      await slow.evaluate(() => {
        const send = fetch
        window.fetch = async (...args) => {
          const response = await send(...args)
          await new Promise((resolve) => Object.assign(window, { arrive: resolve }))
          return response
        }
      })
      await expire(slow)
      const late = tokenOn(slow)
      await slow.waitForFunction(() => window.arrive)
      await tokenOn(fast)
      await setClock(slow, 26 * HOUR)
      const newest = await tokenOn(fast)
      await eventually(async () => expect((await stored(slow)).accessToken).toBe(newest))

      await slow.evaluate(() => arrive())
      expect(await late).toBe(newest)
      expect((await stored(slow)).refreshToken).toMatch(/\.2\./)
    })

    test('keeps the session when offline, and refreshes once back', async () => {
      const { user, page } = await loggedIn()
      await expire(page)
      await page.context().setOffline(true)
      expect(await userinfo(page)).toBe('network_error')
      expect(await nameOn(page)).toBe(user.name)
      await page.context().setOffline(false)
      expect(await userinfo(page)).toBe(200)
    })

    test('keeps the session through a 503, on a reload too', async () => {
      const { user, page } = await loggedIn()
      await expire(page)
      const restore = useIntercept(service, (call, forward) => (call.store === 'mysql' ? { status: 503 } : forward()))
      expect(await userinfo(page)).toBe('unavailable')
      await open(page)
      expect(await nameOn(page)).toBe(user.name)
      restore()
      expect(await userinfo(page)).toBe(200)
    })

    test('tries again by itself when the reply to a refresh is lost', async () => {
      const { page } = await loggedIn()
      await page.evaluate(() => {
        const send = fetch
        window.fetch = async (...args) => {
          window.fetch = send
          await send(...args)
          throw new TypeError('The connection dropped.')
        }
      })
      const sent = watchPosts(page, '/oauth/token')
      await expire(page)
      expect(await userinfo(page)).toBe(200)
      expect(sent).toEqual([sent[0], sent[0]])
    })

    test('uses the last seconds of a token while the service is away', async () => {
      const { page } = await loggedIn()
      const { accessToken, receivedAt, lifetimeMs } = await stored(page)
      await page.clock.setFixedTime(receivedAt + lifetimeMs - 10_000)
      await page.context().setOffline(true)
      expect(await tokenOn(page)).toBe(accessToken)
    })

    test.for([HOUR, -HOUR])('a device clock that is %i ms off causes no refresh loop', async (offset) => {
      await useSetting(service, 'auth/access_token_validity_seconds', 600)
      const [user, page] = [await service.createUser(), await newTab()]
      await setClock(page, offset)
      await logIn(page, user)
      const sent = watchPosts(page, '/oauth/token')
      for (let i = 0; i < 3; i++) expect(await userinfo(page)).toBe(200)
      expect(sent).toHaveLength(0)
      await setClock(page, offset + 601_000)
      for (let i = 0; i < 3; i++) expect(await userinfo(page)).toBe(200)
      expect(sent).toHaveLength(1)
    })

    test('logs every tab out when the service has ended the session', async () => {
      const { user, page } = await loggedIn()
      const other = await newTab(page)
      await service.admin('PATCH', `/admin/users/${user.id}`, { enabled: false })
      expect(await userinfo(page)).toBe(401)
      await eventually(async () => expect(await other.evaluate(() => changes)).toEqual([user.name, null]))
    })
  })

  describe('fetch', () => {
    test('after a 401, sends the same request once more with a new token', async () => {
      const { page } = await loggedIn()
      const calls = []
      const api = await serveForTest(async ({ method, headers, body }) => {
        if (method === 'PUT') calls.push({ token: headers.authorization, note: headers['x-note'], body })
        return json(
          method === 'PUT' ? 401 : 200,
          {},
          {
            'access-control-allow-origin': '*',
            'access-control-allow-methods': 'PUT',
            'access-control-allow-headers': 'authorization, x-note',
          },
        )
      })
      const first = await tokenOn(page)
      const put = async (url) =>
        (await auth.fetch(new Request(url, { method: 'PUT', body: 'order', headers: { 'x-note': 'kept' } }))).status
      expect(await page.evaluate(put, api.url)).toBe(401)
      const second = await tokenOn(page)
      expect(second).not.toBe(first)
      expect(calls).toEqual([first, second].map((token) => ({ token: `Bearer ${token}`, note: 'kept', body: 'order' })))
    })

    test('does not refresh for an API that asks for a step up', async () => {
      const { page } = await loggedIn()
      const headers = { 'www-authenticate': 'Bearer error="insufficient_user_authentication", acr_values="mfa"' }
      await page.route(`${site.url}api`, (route) => route.fulfill({ status: 401, headers }))
      const sent = watchPosts(page, '/oauth/token')
      expect(await page.evaluate(async () => (await auth.fetch('/api')).status)).toBe(401)
      expect(sent).toEqual([])
    })

    test('does not send a wrong password twice', async () => {
      const [user, page] = [await service.createUser(), await newTab(undefined, { clientId: 'default' })]
      await logIn(page, user)
      const sent = watchPosts(page, '/account/password')
      const change = async (url) => {
        const body = JSON.stringify({ currentPassword: 'not-the-password', password: 'a lantern by the gate' })
        return (await auth.fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/json' } })).json()
      }
      expect(await page.evaluate(change, `${service.url}/account/password`)).toMatchObject({ error: 'login_failed' })
      expect(sent).toHaveLength(1)
    })
  })

  describe('logout', () => {
    test('reaches every tab, as a login does, and ends the session', async () => {
      const [user, page] = [await service.createUser(), await newTab()]
      const other = await newTab(page)
      await logIn(page, user)
      await eventually(async () => expect(await other.evaluate(() => changes)).toEqual([null, user.name]))
      const { accessToken, refreshToken } = await stored(page)
      expect(await page.evaluate(() => auth.logout())).toBe(true)
      await eventually(async () => expect(await other.evaluate(() => changes)).toEqual([null, user.name, null]))
      expect(await isLive(accessToken)).toBe(false)
      expect(verdict(await refresh(service, refreshToken))).toBe('400 invalid_grant')
      expect(await stored(other)).toBeUndefined()
    })

    test('while offline removes the tokens, and says that the service was not told', async () => {
      const { page } = await loggedIn()
      await page.context().setOffline(true)
      expect(await page.evaluate(() => auth.logout())).toBe(false)
      expect([await nameOn(page), await tokenOn(page), await stored(page)]).toEqual([null, null, undefined])
    })

    test('is not undone by a refresh that was on its way', async () => {
      const { page } = await loggedIn()
      await expire(page)
      const [release, sent] = [holdRefresh(), page.waitForRequest('**/oauth/token')]
      const token = tokenOn(page)
      await sent
      const answered = page.waitForEvent('requestfinished', (request) => request.url().endsWith('/oauth/token'))
      await page.context().route('**/logout', (route) => route.abort())
      await page.evaluate(() => auth.logout())
      release()
      expect((await (await answered).response()).status()).toBe(200)
      expect([await token, await tokenOn(page), await stored(page)]).toEqual([null, null, undefined])
    })

    test('ends the session even if its access token has expired', async () => {
      await useSetting(service, 'auth/access_token_validity_seconds', 600)
      const { page } = await loggedIn()
      const { refreshToken } = await stored(page)
      await service.advanceClock(601_000)
      expect(await page.evaluate(() => auth.logout())).toBe(true)
      expect(verdict(await refresh(service, refreshToken))).toBe('400 invalid_grant')
    })
  })

  describe('storage', () => {
    test('opens a session as version 0.1.0 stored it, and adds the profile at its next refresh', async () => {
      const [{ id, name, password }, page] = [await service.createUser({ email: 'kept@example.com' }), await newTab()]
      const tokens = await signIn(service, { name, password }, { client_id: 'example' })
      const user = { id, name, domain: 'default', roles: [] }
      const session = {
        ...{ accessToken: tokens.access_token, refreshToken: tokens.refresh_token },
        ...{ receivedAt: Date.now(), lifetimeMs: 12 * HOUR, hosted: false, user },
      }
      await page.evaluate(
        (it) => localStorage.setItem(...it),
        [`postern ${service.url} example`, JSON.stringify(session)],
      )
      await open(page, { issuer: `${service.url}/` })
      expect([await page.evaluate(() => auth.user), await userinfo(page)]).toEqual([user, 200])
      await expire(page)
      await tokenOn(page)
      await eventually(async () => expect(await page.evaluate(() => auth.user.email)).toBe('kept@example.com'))
      await open(page, { resource: 'https://api.example.com' })
      expect(await nameOn(page)).toBe(null)
    })

    test('with persist off, stores nothing', async () => {
      const page = await newTab(undefined, { persist: false })
      await logIn(page, await service.createUser())
      await expire(page)
      expect(await userinfo(page)).toBe(200)
      expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0)
    })

    test('works from memory where the browser refuses it', async () => {
      const page = await browser.newPage()
      await page.addInitScript(() => {
        const refuse = () => {
          throw new DOMException('Blocked.', 'SecurityError')
        }
        for (const area of ['localStorage', 'sessionStorage']) Object.defineProperty(window, area, { get: refuse })
        navigator.locks.request = async () => refuse()
      })
      await open(page)
      await logIn(page, await service.createUser())
      await expire(page)
      expect(await userinfo(page)).toBe(200)
      await expect(page.evaluate(() => auth.loginWithRedirect())).rejects.toThrow(/sessionStorage/)
    })

    test.for(['{', '7', '{}'])('takes the damaged value %s for no session', async (value) => {
      const { user, page } = await loggedIn()
      await page.evaluate((text) => localStorage.setItem(localStorage.key(0), text), value)
      await open(page)
      expect(await nameOn(page)).toBe(null)
      expect(await logIn(page, user)).toMatchObject({ status: 'complete' })
    })
  })

  describe('coming back from the hosted page', () => {
    /** Starts a login by redirect, and gives its request, which never reaches the service. */
    async function depart(page, options?) {
      await page.route('**/oauth/authorize?*', (route) => route.fulfill({ body: 'hosted' }))
      await page.evaluate((given) => auth.loginWithRedirect(given), options)
      await page.waitForURL('**/oauth/authorize?*')
      return Object.fromEntries(new URL(page.url()).searchParams)
    }
    const comeBack = (page, fields) => open(page, {}, `?${new URLSearchParams({ iss: service.url, ...fields })}`)

    test('sends PKCE, a state and the options', async () => {
      const random = expect.stringMatching(/^[\w-]{43}$/)
      expect(await depart(await newTab(), { max_age: 0, login_hint: 'a&b', prompt: undefined })).toEqual({
        ...{ response_type: 'code', client_id: 'example', redirect_uri: `${site.url}empty` },
        ...{ scope: 'openid profile email phone', max_age: '0', login_hint: 'a&b' },
        ...{ state: random, code_challenge: random, code_challenge_method: 'S256' },
      })
    })

    test("keeps an issuer's path, and passes on the resource, the scope, a step up and a connection", async () => {
      const options = { issuer: `${service.url}/auth/`, resource: 'https://api.example.com', scope: 'notes:read' }
      const [page, request] = [await newTab(undefined, options), { acr_values: 'mfa', connection: 'google' }]
      const { state, ...sent } = await depart(page, request)
      expect(sent).toMatchObject({ ...request, resource: options.resource, scope: options.scope })
      expect(new URL(page.url()).pathname).toBe('/auth/oauth/authorize')

      const exchanges = []
      await page.route(`${service.url}/auth/oauth/token`, (route) => {
        exchanges.push(route.request().postDataJSON())
        return route.abort()
      })
      await open(page, options, `?${new URLSearchParams({ iss: `${service.url}/auth`, state, code: 'x' })}`)
      expect(exchanges).toMatchObject([{ code: 'x', resource: options.resource }])
    })

    test('ignores a code from a flow that this tab did not begin, and refuses another issuer', async () => {
      const page = await newTab()
      const sent = watchPosts(page, '/oauth/token')
      expect(await comeBack(page, { code: 'planted', state: 'planted' })).toBeUndefined()
      const { state } = await depart(page)
      expect(await comeBack(page, { code: 'planted', state: 'planted' })).toBeUndefined()
      expect(await comeBack(page, { code: 'x', state, iss: 'https://other.example' })).toMatchObject({
        status: 'failed',
      })
      expect(sent).toEqual([])
    })

    test('finishes on the page that redirectUri names, and after a logout still takes a new sign-on', async () => {
      const redirectUri = `${site.url}empty-too`
      await service.setSetting('clients/two-pages', { redirect_uris: [redirectUri] })
      const [user, options] = [await service.createUser(), { clientId: 'two-pages', redirectUri }]
      const page = await newTab(undefined, options)
      async function arrive() {
        await page.waitForURL(`${redirectUri}?*`)
        expect(await start(page, options)).toMatchObject({ status: 'complete', user: { id: user.id } })
        expect(page.url()).toBe(redirectUri)
      }
      await page.evaluate((returnTo) => auth.loginWithRedirect({ returnTo }), redirectUri)
      await typePassword(page, user)
      await arrive()

      await page.evaluate(() => auth.logout())
      await page.goto(`${service.url}/ui/login`)
      await typePassword(page, user)
      await page.waitForURL((url) => url.pathname === '/ui/account')
      await open(page, options)
      await page.evaluate((returnTo) => auth.loginWithRedirect({ prompt: 'none', returnTo }), redirectUri)
      await arrive()
    })

    test('reports an error once, and cleans the address', async () => {
      const page = await newTab()
      const refusal = { state: (await depart(page)).state, error: 'login_required' }
      expect(await comeBack(page, refusal)).toMatchObject({ status: 'failed', error: 'login_required' })
      expect(page.url()).toBe(`${site.url}empty`)
      expect(await comeBack(page, refusal)).toBeUndefined()
    })
  })
})
