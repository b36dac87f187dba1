import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { serve } from '../../../../src/local/http.ts'
import { bodyOf, enrolTotp, freshEmail, freshPhone, signIn, totpCode, totpUser } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { logLineOf, useIntercept } from '../../../support/situations.ts'
import { authorization, isLive, MARKUP, visitor } from './visitor.ts'

const service = useService()
const [SHOP, BYE, MAIL] = ['https://shop.example/back?tab=1', 'https://shop.example/bye', 'com.example.mail:/back']
const LISTED = 'https://listed.example'

beforeAll(async () => {
  await service.setSetting('clients/shop', { name: 'Shop', redirect_uris: [SHOP], post_logout_redirect_uris: [BYE] })
  await service.setSetting('clients/mail', { redirect_uris: [MAIL] })
  await service.setSetting('auth/origins', [LISTED])
})

const shop = (more?) => authorization(service, 'shop', SHOP, more)
const resultOf = ({ location }) => Object.fromEntries(new URL(location).searchParams)
const policyOf = (reply) => reply.headers.get('content-security-policy').split('; ')

async function loggedInToShop(user?) {
  user ??= await service.createUser()
  const [browser, flow] = [visitor(service), shop()]
  return { browser, user, tokens: await flow.exchange((await browser.logIn(user, flow.path)).location) }
}

describe('/oauth/authorize', () => {
  test('leads through the login and its second factor to a code, with state and iss', async () => {
    const [user, flow] = [await totpUser(service), shop({ nonce: 'n-1' })]
    const reply = await visitor(service).logIn(user, flow.path)
    expect(reply.location).toMatch(/^https:\/\/shop\.example\/back\?tab=1&code=/)
    expect(resultOf(reply)).toMatchObject({ state: 'a b&c', iss: service.url })
    const claims = decodeJwt((await flow.exchange(reply.location)).id_token)
    expect(claims).toMatchObject({ sub: user.id, nonce: 'n-1', amr: ['pwd', 'otp', 'mfa'] })
  })

  test('signs a second client on with no login', async () => {
    const { browser, user } = await loggedInToShop()
    const flow = authorization(service, 'mail', MAIL, { prompt: 'none' })
    expect((await flow.exchange((await browser.open(flow.path)).location)).user.id).toBe(user.id)
  })

  test('makes no session without an action of the user', async () => {
    const [browser, user] = [visitor(service), await service.createUser()]
    const silent = await browser.open(shop({ prompt: 'none', login_hint: user.name }).path)
    expect(resultOf(silent)).toEqual({
      tab: '1',
      error: 'login_required',
      error_description: 'A login is needed.',
      state: 'a b&c',
      iss: service.url,
    })
    expect((await browser.open(shop({ login_hint: user.name }).path)).text).toContain(`value="${user.name}"`)
    await browser.open(`/ui/login?${new URLSearchParams({ name: user.name, password: user.password })}`)
    expect(browser.cookies.has('postern_session')).toBe(false)
    expect((await service.admin('GET', `/admin/users/${user.id}/sessions`)).body.items).toEqual([])
  })

  test.each([{ prompt: 'login' }, { max_age: '0' }, { max_age: '60' }])('%o asks for one new login', async (more) => {
    const { browser, user, tokens } = await loggedInToShop()
    await service.advanceClock(61_000)
    const flow = shop(more)
    const renewed = await flow.exchange((await browser.logIn(user, flow.path)).location)
    expect(decodeJwt(renewed.id_token).auth_time).toBeGreaterThan(decodeJwt(tokens.id_token).auth_time + 60)
  })

  test('prompt=none honours max_age and id_token_hint', async () => {
    const [{ browser, tokens }, other] = [await loggedInToShop(), await loggedInToShop()]
    await service.advanceClock(61_000)
    const errorOf = async (more) => resultOf(await browser.open(shop({ prompt: 'none', ...more }).path)).error
    expect(await errorOf({ max_age: '3600', id_token_hint: tokens.id_token })).toBeUndefined()
    expect(await errorOf({ max_age: '60' })).toBe('login_required')
    expect(await errorOf({ id_token_hint: other.tokens.id_token })).toBe('login_required')
  })

  test('takes its request as a POST too', async () => {
    const [{ browser }, flow] = [await loggedInToShop(), shop()]
    const reply = await service.request('POST', '/oauth/authorize', { form: flow.parameters })
    expect(await flow.exchange((await browser.open(reply.headers.get('location'))).location)).toHaveProperty('id_token')
  })

  test.each([
    [{ redirect_uri: 'https://shop.example/back' }, 'redirect_uri is not registered'],
    [{ redirect_uri: '' }, 'redirect_uri is not registered'],
    [{ client_id: MARKUP }, 'client_id is not registered'],
  ])('%o gets a 400 page and no redirect', async (more, cause) => {
    const reply = await visitor(service).send('GET', shop(more).path)
    expect([reply.status, reply.location]).toEqual([400, null])
    expect(reply.headers.get('content-type')).toMatch(/^text\/html/)
    expect(reply.text).toContain(cause)
  })

  test('a repeated parameter gets a 400 page, and any other fault goes back to the client', async () => {
    const browser = visitor(service)
    expect((await browser.open(`${shop().path}&redirect_uri=https://evil.example`)).status).toBe(400)
    expect(resultOf(await browser.open(shop({ code_challenge_method: 'plain' }).path)).error).toBe('invalid_request')
  })

  test('ui_locales and domain reach the login page', async () => {
    const { text } = await visitor(service).open(shop({ ui_locales: 'nl zh-CN en', domain: 'acme' }).path)
    expect(text).toContain('<html lang="zh-CN">')
    expect(text).toContain('value="acme"')
  })
})

describe('/oauth/logout', () => {
  const logout = (more) =>
    `/oauth/logout?${new URLSearchParams({ post_logout_redirect_uri: BYE, state: 's', ...more })}`

  test('with the ID token of this sign-on, even an expired one, logs out of every client at once', async () => {
    const { browser, tokens } = await loggedInToShop()
    await service.advanceClock(13 * 3_600_000)
    const flow = authorization(service, 'mail', MAIL)
    const mail = await flow.exchange((await browser.open(flow.path)).location)
    expect((await browser.open(logout({ id_token_hint: tokens.id_token }))).location).toBe(`${BYE}?state=s`)
    expect([await browser.isLoggedIn(), await isLive(service, mail)]).toEqual([false, false])
  })

  test('cannot be forced: with no hint, a forged one or that of another sign-on, it asks first', async () => {
    const { browser, user, tokens } = await loggedInToShop()
    const [outsider, elsewhere] = [await loggedInToShop(), await loggedInToShop(user)]
    const hints = ['', 'x.y.z', tokens.access_token, outsider.tokens.id_token, elsewhere.tokens.id_token]
    for (const id_token_hint of hints) {
      expect((await browser.open(logout({ client_id: 'shop', id_token_hint }))).text).toContain('Log out?')
    }
    expect([await browser.isLoggedIn(), await isLive(service, tokens)]).toEqual([true, true])

    const question = await browser.open(logout({ client_id: 'shop' }))
    expect(policyOf(question).join()).not.toContain('form-action')
    expect((await browser.submit(question)).location).toBe(`${BYE}?state=s`)
    expect([await browser.isLoggedIn(), await isLive(service, tokens)]).toEqual([false, false])
  })

  test('needs no question after the client has revoked its own session', async () => {
    const { browser, tokens } = await loggedInToShop()
    await service.request('POST', '/oauth/revoke', { form: { token: tokens.refresh_token } })
    expect((await browser.open(logout({ id_token_hint: tokens.id_token }))).location).toBe(`${BYE}?state=s`)
    expect(await browser.isLoggedIn()).toBe(false)
  })

  test("ends the hint's session in a browser that has lost its cookie", async () => {
    const { tokens } = await loggedInToShop()
    const reply = await service.request('POST', '/oauth/logout', { form: { id_token_hint: tokens.id_token } })
    expect((await visitor(service).open(reply.headers.get('location'))).text).toContain('You are logged out.')
    expect(await isLive(service, tokens)).toBe(false)
  })

  test('returns only to a URI that the client has registered', async () => {
    const { browser, tokens } = await loggedInToShop()
    for (const more of [{ post_logout_redirect_uri: 'https://evil.example/' }, { client_id: 'mail' }]) {
      const reply = await browser.open(logout({ id_token_hint: tokens.id_token, ...more }))
      expect([reply.status, reply.location]).toEqual([400, null])
    }
    expect((await visitor(service).open(logout({}))).path).toBe('/ui/login?notice=loggedOut')
  })
})

describe('the session cookie', () => {
  test('a new login replaces the session, and logging out still reaches the clients of the old one', async () => {
    const { browser, user, tokens } = await loggedInToShop()
    const thief = visitor(service)
    thief.cookies.set('postern_session', browser.cookies.get('postern_session'))
    const account = await browser.logIn(user)
    expect([await thief.isLoggedIn(), await isLive(service, tokens)]).toEqual([false, true])
    await browser.submit(account, {}, '/ui/logout')
    expect(await isLive(service, tokens)).toBe(false)
  })

  test("another person's login logs the first out of their clients", async () => {
    const { browser, tokens } = await loggedInToShop()
    await browser.logIn(await service.createUser())
    expect(await isLive(service, tokens)).toBe(false)
  })

  test('cannot be made from a refresh token', async () => {
    const browser = visitor(service)
    browser.cookies.set(
      'postern_session',
      (await signIn(service, await service.createUser())).refresh_token.slice(0, 32),
    )
    expect(await browser.isLoggedIn()).toBe(false)
  })

  test('is HttpOnly and SameSite, and over HTTPS bound to the host', async () => {
    const secure = await service.addWorker({ env: { ISSUER: 'https://id.example' } })
    onTestFinished(secure.stop)
    const [browser, { name, password }] = [visitor(secure), await service.createUser()]
    expect((await browser.open('/ui/login')).headers.get('strict-transport-security')).toBe('max-age=31536000')
    const reply = await browser.post('/ui/login', { name, password, csrf: browser.cookies.get('__Host-postern_csrf') })
    expect(reply.headers.get('set-cookie')).toMatch(
      /^__Host-postern_session=[\w-]{32}; Max-Age=86\d{3}; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
    )
  })
})

describe('guards', () => {
  const FORMS = [
    ...['login', 'login/next', 'login/answer', 'login/renew', 'logout', 'reset', 'signup', 'enrol', 'enrol/confirm'],
    ...['password', 'email', 'phone', 'factors/1/remove', 'recovery-codes', 'sessions/end', 'delete'].map(
      (path) => `account/${path}`,
    ),
  ].map((path) => `/ui/${path}`)

  test('every form is refused without its token, and with it from another origin, listed or not', async () => {
    const { browser, user } = await loggedInToShop()
    const fields = { name: user.name, password: 'not-the-password' }
    for (const path of FORMS) {
      const replies = [
        await browser.post(path, { ...fields, csrf: '' }),
        await browser.post(path, { ...fields, csrf: 'another' }),
        await visitor(service).post(path, { ...fields, csrf: '' }),
        await browser.post(path, fields, { headers: { origin: 'https://evil.example' } }),
        await browser.post(path, fields, { headers: { origin: LISTED } }),
        await browser.post(path, fields, { headers: { 'sec-fetch-site': 'same-site' } }),
      ]
      expect(new Set(replies.map(({ status }) => status)), path).toEqual(new Set([403]))
    }
    expect(await browser.isLoggedIn()).toBe(true)
    expect(await service.redis('HGET', `auth:ip:${browser.address}`, 'attempts')).toBeNull()
  })

  test.each(['/ui/login', '/console/policy'])('%s, opened under another host name, leads to ours', async (path) => {
    const reply = await visitor(service).post(path, {}, { headers: { origin: 'https://alias.example' } })
    expect(reply.status).toBe(403)
    expect(reply.headers.get('access-control-allow-origin')).toBeNull()
    expect(reply.text).toContain(`This form works only at ${service.url}.`)
    expect(reply.text).toContain(`href="${service.url}${path === '/ui/login' ? '/ui/account' : '/console'}"`)
  })

  test('no form answers nonsense with a 500', async () => {
    const names = [
      'name',
      'domain',
      'method',
      'passcode',
      'credential',
      'challenge',
      'email',
      'phone',
      'session',
      'step',
    ]
    for (const path of FORMS.filter((form) => !/logout|delete/.test(form))) {
      const { browser } = await loggedInToShop()
      for (const value of ['', '\0', 'constructor', 'passkey', 'é'.repeat(300)]) {
        for (const some of [names, names.slice(0, -1)]) {
          const reply = await browser.post(path, Object.fromEntries(some.map((name) => [name, value])))
          expect(reply.status, `${path} ${value}`).toBeLessThan(500)
        }
      }
    }
  })

  test('every page has a strict policy, cannot be framed and is not stored', async () => {
    const { browser } = await loggedInToShop()
    const nonces = new Set()
    const paths = ['/ui/login', '/ui/reset', '/ui/account', '/ui/nothing', '/oauth/authorize', '/oauth/logout']
    for (const path of paths) {
      const reply = await browser.open(path)
      const [, nonce] = /<style nonce="([\w-]{22})">/.exec(reply.text)
      nonces.add(nonce)
      expect(policyOf(reply)).toEqual([
        "default-src 'none'",
        `script-src 'nonce-${nonce}'`,
        `style-src 'nonce-${nonce}'`,
        'img-src data:',
        "connect-src 'self'",
        "frame-src 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
        "base-uri 'none'",
      ])
      expect(Object.fromEntries(reply.headers)).toMatchObject({
        'x-frame-options': 'DENY',
        'cache-control': 'no-store',
      })
    }
    expect(nonces.size).toBe(paths.length)
  })

  test("form-action binds every login but a registered client's, whose callback may lead anywhere", async () => {
    const reply = await visitor(service).open(authorization(service, 'mail', MAIL).path)
    expect(policyOf(reply).join()).not.toContain('form-action')
    const unknown = await visitor(service).open(`/ui/login?next=${encodeURIComponent('/oauth/authorize?client_id=x')}`)
    expect(policyOf(unknown)).toContain("form-action 'self'")
  })

  test.each([
    'https://evil.example/console',
    '//evil.example/ui/account',
    '/\\evil.example/console',
    '/console/../..//evil.example',
    '/\t/evil.example/console',
    'javascript:alert(1)',
    '/admin/export',
  ])('next=%j leads to the account page', async (next) => {
    const reply = await visitor(service).logIn(await service.createUser(), `/ui/login?${new URLSearchParams({ next })}`)
    expect([reply.status, reply.path]).toEqual([200, '/ui/account'])
  })

  test('a link cannot put words on a page', async () => {
    const { status, text } = await visitor(service).open('/ui/login?notice=constructor')
    expect(status).toBe(200)
    expect(text).not.toContain('role="status"')
  })
})

describe('refusals', () => {
  test('a wrong password and an unknown name get one page, which keeps the name and never the password', async () => {
    const [browser, user] = [visitor(service), await service.createUser()]
    for (const name of [user.name, 'nobody']) {
      const reply = await browser.logIn({ name, password: 'not-the-password' })
      expect(reply.status).toBe(401)
      expect(reply.text).toContain('The account, password or code is wrong.')
      expect(reply.text).toContain(`value="${name}"`)
      expect(reply.text).not.toContain('not-the-password')
    }
  })

  test('a lock says when it ends, in either language', async () => {
    const [browser, user] = [visitor(service), await service.createUser()]
    for (let i = 0; i < 5; i++) await browser.logIn({ ...user, password: 'wrong' })
    await service.advanceClock(125_000)
    const reply = await browser.logIn(user)
    expect(reply.status).toBe(429)
    expect(Number(reply.headers.get('retry-after'))).toBeGreaterThan(120)
    expect(reply.text).toContain('from this network. You can try again in 3 minutes.')
    expect((await browser.logIn(user, '/ui/login?lang=zh')).text).toContain('请在3分钟后重试。')
  })

  test('a login that has waited too long starts again, and still returns to its client', async () => {
    const [browser, user, flow] = [visitor(service), await totpUser(service), shop()]
    const asked = await browser.logIn({ ...user, totpSecret: undefined }, flow.path)
    await service.advanceClock(301_000)
    const again = await browser.submit(asked, { passcode: '123456' })
    expect(again.text).toContain('This login has expired.')
    expect(resultOf(await browser.logIn(user, again.path))).toHaveProperty('code')
  })

  test('an outage gets a page, and its cause goes to the log alone', async () => {
    const [browser, user] = [visitor(service), await service.createUser()]
    const form = await browser.open('/ui/login')
    useIntercept(service, () => Promise.reject(new Error('down')))
    await service.advanceClock(6000)
    const reply = await browser.submit(form, { name: user.name, password: user.password })
    expect(reply.status).toBe(503)
    expect(reply.text).toContain('The service is unavailable.')
    expect(await logLineOf(service, reply)).toMatchObject({ status: 503, error: 'unavailable' })
  })

  test('sign-up is neither offered nor served while it is closed', async () => {
    const browser = visitor(service)
    expect((await browser.open('/ui/login')).text).not.toContain('/ui/signup')
    expect((await browser.open('/ui/signup')).status).toBe(403)
  })
})

describe('enrolment', () => {
  const secretOn = ({ text }) => /secret=([A-Z2-7]{32})/.exec(text)?.[1]

  test("shows an authenticator's key to its owner alone, and only until it is confirmed", async () => {
    const [{ browser }, other] = [await loggedInToShop(), await loggedInToShop()]
    const form = await browser.submit(await browser.open('/ui/account/factors'), { method: 'totp' })
    const [, step] = /name="step" value="([^"]*)"/.exec(form.text)
    const replay = (who) => who.post('/ui/enrol/confirm', { step, label: 'x'.repeat(65) })
    const outsider = visitor(service)
    await outsider.open('/ui/login')
    expect(secretOn(await replay(browser))).toHaveLength(32)
    expect([(await replay(outsider)).status, (await replay(other.browser)).status]).toEqual([303, 303])
    await browser.submit(form, { passcode: totpCode(service, secretOn(form)) })
    expect((await replay(browser)).location).toBe('/ui/account?notice=lapsed')
  })

  test("shows the recovery codes even if the browser's earlier session cannot be ended", async () => {
    const { browser } = await loggedInToShop()
    const user = await service.createUser({ rules: ['totp', 'recovery'].map((factor) => ['password', factor]) })
    const form = await browser.submit(await browser.logIn(user), { method: 'totp' })
    const failing = (call, forward) => (/^update `t_session`/.test(call.text) ? Promise.reject(new Error()) : forward())
    useIntercept(service, failing)
    const reply = await browser.submit(form, { passcode: totpCode(service, secretOn(form)) })
    expect(reply.text.match(/<li>/g)).toHaveLength(10)
    expect((await browser.open('/ui/account')).text).toContain(user.name)
  })

  test("offers only the methods that the account's rules name", async () => {
    const user = await service.createUser({ rules: [['password'], ['password', 'totp']] })
    const { text } = await visitor(service).logIn(user, '/ui/account/factors')
    expect(text.match(/(?<=name="method" value=")\w+/g)).toEqual(['totp'])
  })

  test('offers no method of which the account has as many as it may', async () => {
    const [user, browser] = [await service.createUser(), visitor(service)]
    const token = (await signIn(service, user)).access_token
    await browser.logIn(user)
    for (let i = 0; i < 10; i++) bodyOf((await enrolTotp(service, { token })).reply, 201)
    const { text } = await browser.open('/ui/account/factors')
    expect(text.match(/(?<=name="method" value=")\w+/g)).toEqual(['passkey', 'sms'])
  })
})

describe('the account page', () => {
  test.each(['email', 'phone'])('removes the %s, once that is confirmed', async (kind) => {
    const value = { email: freshEmail(), phone: freshPhone() }[kind]
    const [browser, user] = [visitor(service), await service.createUser({ [kind]: value, smsEnrolled: false })]
    const stored = async () => (await service.admin('GET', `/admin/users/${user.id}`)).body[kind]
    const path = `/ui/account/${kind}/remove`
    expect((await browser.logIn(user)).text.match(/[^"]*\/remove/g)).toEqual([path])
    const question = await browser.open(path)
    expect(question.text).toContain(value)
    expect(await stored()).toBe(value)
    expect((await browser.submit(question)).text).toContain('Removed.')
    expect([await stored(), (await browser.open(path)).path]).toEqual([null, '/ui/account'])
  })

  test('offers recovery codes only if a rule accepts them', async () => {
    const offers = async (rules) =>
      (await visitor(service).logIn(await totpUser(service, { rules }))).text.includes('/recovery-codes')
    expect([await offers(undefined), await offers([['password', 'totp']])]).toEqual([true, false])
  })
})

test('with Turnstile keys, the reset form loads the widget and sends on its token', async () => {
  const tokens = []
  await using turnstile = await serve(async ({ body }) => {
    tokens.push(JSON.parse(body).response)
    return { status: 200, headers: {}, body: '{"success":true}' }
  })
  const env = { TURNSTILE_SITE_KEY: 'site-key', TURNSTILE_SECRET_KEY: 'secret-key', TURNSTILE_URL: turnstile.url }
  const guarded = await service.addWorker({ env })
  onTestFinished(guarded.stop)
  const [browser, name] = [visitor(guarded), freshEmail()]
  const form = await browser.open('/ui/reset')
  expect(form.text).toContain('data-sitekey="site-key" data-response-field-name="turnstile"')
  expect(policyOf(form)).toContain(`frame-src ${new URL(turnstile.url).origin}`)
  expect((await browser.submit(form, { name })).status).toBe(400)
  expect((await browser.submit(form, { name, turnstile: 'solved' })).status).toBe(200)
  expect(tokens).toEqual(['solved'])
})
