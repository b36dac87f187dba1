import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  bodyOf,
  freshSecret,
  login,
  nextCode,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { startProvider } from '../../support/providers.ts'
import { inTrips, MINUTE, usePolicy, useSetting, whileRemembered } from '../../support/situations.ts'
import { person, stored, through } from '../flows/connections/steps.ts'
import { MARKUP, visitor } from '../ui/pages/visitor.ts'

const service = useService()
const provider = await startProvider()
afterAll(() => provider[Symbol.asyncDispose]())

const PASSWORD = 'a-lantern-by-the-gate'
let serial = 0
const atAcme = () => `worker${++serial}@acme.example`
const useAcme = (policy = {}, more = {}) =>
  useSetting(service, 'domains/Acme', { name: 'Acme Ltd', emailDomains: ['acme.example'], policy, ...more })
const policyOf = async (domain) => bodyOf(await service.get(`/policy?domain=${domain}`))
const put = (id, row) => service.admin('PUT', `/admin/storage/_system/domains/${id}`, row)
const accountOf = async (email) => bodyOf(await service.admin('GET', `/admin/users?q=${email}`)).items[0]

/** Stores a row by SQL. The write that follows empties the caches. */
async function useRawRow(id, text) {
  const insert = "INSERT INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES ('_system', 'domains', ?, ?)"
  await service.sql(insert, [id, text])
  await service.setSetting('auth/origins', [])
  onTestFinished(() => service.admin('DELETE', `/admin/storage/_system/domains/${id}`))
}

// First, while every account is in `default`.
test('the organisation field is shown only where there is a domain to choose', async () => {
  const asks = async (path = '/ui/login') => (await visitor(service).open(path)).text.includes('name="domain"')
  await service.createUser()
  expect([await asks(), await asks('/ui/reset'), await asks('/ui/login?domain=old')]).toEqual([false, false, true])
  await service.setSetting('domains/new', {})
  expect(await asks()).toBe(true)
  await service.admin('DELETE', '/admin/storage/_system/domains/new')
  expect(await asks()).toBe(false)

  const user = await service.createUser({ domain: 'old' })
  expect(await asks()).toBe(true)
  await service.advanceClock(2 * MINUTE)
  expect([await asks(), await asks('/ui/reset')]).toEqual([true, true])
  expect((await visitor(service).logIn(user)).path).toBe('/ui/account')
})

describe('the policy', () => {
  test("keeps the service's value of each field that a domain leaves out, but for signUp", async () => {
    const own = { minLength: 12, passwordPeriod: 0, breachCheck: true, errorTimes: 7, signUp: true }
    await usePolicy(service, own)
    await useAcme({ accountErrorTimes: 3 })
    const inherited = await policyOf('')
    expect(inherited).toMatchObject(own)
    expect(await policyOf('%20ACME')).toEqual({ ...inherited, accountErrorTimes: 3, signUp: false })
    expect(await policyOf('other')).toEqual({ ...inherited, signUp: false })
  })

  test.for([
    ['beta', { policy: { errorTimes: 9 } }, 'policy.errorTimes'],
    ['beta', { policy: { lockTime: 9 } }, 'policy.lockTime'],
    ['beta', { policy: { rules: [] } }, 'policy.rules'],
    ['beta', { emailDomains: ['b.example', 'ACME.example'] }, 'emailDomains.1'],
    ['beta', { emailDomains: ['xn--bcher-kva.example'] }, 'emailDomains.0'],
    ['ACME', {}, 'dataId'],
    ['a'.repeat(65), {}, 'dataId'],
  ])('refuses the row %s %j', async ([id, row, path]) => {
    await useAcme({}, { emailDomains: ['acme.example', 'bücher.example'] })
    expect(bodyOf(await put(id, row), 400).fields.map((field) => field.path)).toEqual([path])
  })

  test('decides rules and password age in its domain alone', async () => {
    const old = { passwordChangedAt: new Date(service.now() - 30 * 86_400_000).toISOString() }
    const [inside, outside] = [await service.createUser({ domain: 'acme', ...old }), await service.createUser(old)]
    await useAcme({ rules: [['password', 'totp']] })
    expect(verdict(await withPassword(service, inside))).toBe('403 enrollment_required')
    await service.setSetting('domains/Acme', { policy: { passwordPeriod: 7 } })
    expect(verdict(await withPassword(service, inside))).toBe('403 password_expired')
    expect(verdict(await withPassword(service, outside))).toBe('200')
  })

  test('decides what a new password must be', async () => {
    await useAcme({ minLength: 18, passwordHistory: 2 })
    const user = await service.createUser({ domain: 'acme' })
    const set = (password) => service.admin('PATCH', `/admin/users/${user.id}`, { password })
    expect((await set('only-14-letter')).body.rule).toBe('minLength')
    bodyOf(await set(PASSWORD))
    expect((await set(user.password)).body.rule).toBe('reused')
    await service.createUser({ password: 'only-14-letter' })
  })

  test('locks a known name and an unknown one alike', async () => {
    await useAcme({ accountErrorTimes: 2 })
    for (const user of [await service.createUser({ domain: 'acme' }), { name: 'nobody', domain: 'acme' }]) {
      const verdicts = []
      for (let i = 0; i < 3; i++) verdicts.push(verdict(await withWrongPassword(service, user)))
      expect(verdicts).toEqual(['401 login_failed', '401 login_failed', '429 account_locked'])
    }
  })

  test('decides first factors, and an id does not show whose policy that is', async () => {
    const user = await service.createUser({ domain: 'acme', email: atAcme(), emailVerified: true })
    await useAcme({ firstFactors: ['email'] })
    const ask = async (path, named) => verdict(await service.post(path, { method: 'email', user: named }))
    const inAcme = (name) => ({ name, domain: { id: 'acme' } })
    expect(verdict(await withPassword(service, user))).toBe('401 login_failed')
    expect(await ask('/login/challenge', { name: user.name })).toBe('400 invalid_request')
    for (const name of [user.name, 'nobody']) {
      expect(await ask('/login/challenge', inAcme(name))).toBe('200')
      expect(await ask('/password/reset', inAcme(name))).toBe('403 forbidden')
    }
    for (const id of [user.id, 'nobody']) expect(await ask('/password/reset', { id })).toBe('200')
  })

  test('ends a reset that waits for its second factor, once it has no passwords', async () => {
    const totpSecret = freshSecret()
    const { id, email } = await service.createUser({ domain: 'acme', email: atAcme(), emailVerified: true, totpSecret })
    const { challenge } = bodyOf(await service.post('/password/reset', { user: { id } }))
    const answer = { challenge, passcode: await nextCode(service, email), password: PASSWORD }
    const { receipt } = bodyOf(await service.post('/password/reset/confirm', answer), 401)
    await useAcme({ firstFactors: ['federated'] })
    const auth = { identity: { methods: ['totp'], totp: { user: { passcode: totpCode(service, totpSecret) } } } }
    expect(verdict(await service.post('/password/reset/factor', { receipt, auth }))).toBe('401 login_failed')
  })

  test('costs a login no round trip', async () => {
    await useAcme({ minLength: 10 })
    const user = await service.createUser({ domain: 'acme' })
    const trips = [
      ['mysql', 'redis'],
      ['mysql', 'redis'],
    ]
    bodyOf(await whileRemembered(service, () => inTrips(service, trips, () => withPassword(service, user))))
  })

  test.for(['', '{', '[]', '{"policy":{"rules":[]}}', '{"policy":null}'])(
    'fails closed for the domain alone whose row is %j',
    async (text) => {
      const [inside, outside] = [await service.createUser({ domain: 'broken' }), await service.createUser()]
      await useRawRow('broken', text)
      for (const user of [inside, { name: 'nobody', domain: 'broken', password: PASSWORD }]) {
        expect(verdict(await withPassword(service, user))).toBe('503 misconfigured')
        expect(verdict(await withWrongPassword(service, user))).toBe('503 misconfigured')
      }
      expect(verdict(await service.get('/policy?domain=broken'))).toBe('503 misconfigured')
      expect((await visitor(service).open('/ui/login?domain=broken')).status).toBe(503)
      expect((await visitor(service).logIn(outside)).path).toBe('/ui/account')
      expect((await stored(service, inside)).domain).toBe('broken')
    },
  )

  test('holds for a login that gives only an id', async () => {
    await useAcme({ accountErrorTimes: 1 })
    const { id, password } = await service.createUser({ domain: 'acme' })
    const byId = async (typed) => verdict(await login(service, { password: { user: { id, password: typed } } }))
    expect([await byId('wrong'), await byId(password)]).toEqual(['401 login_failed', '429 account_locked'])
  })

  test('takes two rows of one domain for corrupt', async () => {
    await useAcme()
    await useRawRow('acme', '{}')
    expect(verdict(await service.get('/policy?domain=acme'))).toBe('503 misconfigured')
  })
})

describe('the hosted pages', () => {
  test("let an email choose its domain, and wear that domain's look from then on", async () => {
    await useAcme({}, { name: MARKUP, color: '#123456', logo: 'https://acme.example/logo.png' })
    const user = await totpUser(service, { domain: 'acme', email: atAcme() })
    const browser = visitor(service)
    const second = await browser.logIn({ name: user.email.toUpperCase(), password: user.password })
    const account = await visitor(service).logIn({ ...user, name: user.email, domain: '' })
    expect(account.path).toBe('/ui/account')
    for (const page of [second, await browser.submit(second, { passcode: '1' }), account]) {
      expect(page.text).toContain('#123456')
      expect(page.text).not.toContain(MARKUP)
      expect(page.headers.get('content-security-policy')).toContain('https://acme.example')
    }
    expect((await visitor(service).open('/ui/login')).text).not.toContain('#123456')
  })

  test("take any spelling of an email's domain, and nothing that only looks like it", async () => {
    await useAcme({}, { color: '#123456', emailDomains: ['xn--bcher-kva.example'] })
    const isAcme = async (name) => (await visitor(service).logIn({ name, password: '' })).text.includes('#123456')
    for (const name of ['a@BÜCHER.example', 'a@xn--bcher-kva.example']) expect(await isAcme(name), name).toBe(true)
    for (const name of ['a@bücher.example@b.example', 'b@a@bücher.example', 'a@shop.bücher.example']) {
      expect(await isAcme(name), name).toBe(false)
    }
  })

  test.for([
    ['a corrupt row', '{"emailDomains":[7,"beta.example"]}', 'a@beta.example'],
    ['two rows', '{"emailDomains":["acme.example"]}', 'a@acme.example'],
  ])('never take an email that is claimed by %s for one of default', async ([, row, name]) => {
    await useAcme()
    await useRawRow('beta', row)
    expect((await visitor(service).logIn({ name, password: PASSWORD })).status).toBe(503)
  })

  test('let a named domain count before the email', async () => {
    await useAcme()
    const user = await service.createUser({ name: atAcme() })
    expect((await visitor(service).logIn({ ...user, domain: '' })).status).toBe(401)
    expect((await visitor(service).logIn(user)).path).toBe('/ui/account')
  })

  test("send an email to its domain's only connection, with or without a password", async () => {
    await useSetting(service, 'connections/acme', { ...provider.row, domain: 'acme' })
    await useAcme({ firstFactors: ['federated:acme'] })
    const browser = visitor(service)
    const first = await browser.open('/ui/login')
    expect(/<input[^>]*type="password"[^>]*>/.exec(first.text)[0]).not.toContain('required')
    expect(first.headers.get('content-security-policy')).not.toContain('form-action')
    const name = atAcme()
    const replies = [
      await browser.submit(first, { name, password: '' }),
      await browser.submit(first, { name, password: 'typed-by-habit' }),
      await browser.open(`/ui/login?name=${name}`),
    ]
    for (const { location } of replies) expect(location).toContain(provider.url)
    expect(new URL(replies[0].location).searchParams.get('login_hint')).toBe(name)
  })

  test("show a domain's own ways in to a name that came without a password", async () => {
    await useSetting(service, 'connections/acme', { ...provider.row, domain: 'acme' })
    await useAcme()
    const browser = visitor(service)
    const page = await browser.submit(await browser.open('/ui/login'), { name: atAcme(), password: '' })
    expect(page.status).toBe(200)
    expect(page.text).toContain('/connections/acme/start')
  })

  test('reset the password of the account that the email chooses, by a mail in its name', async () => {
    await useAcme({ minLength: 19 })
    const { email } = await service.createUser({ domain: 'acme', email: atAcme(), emailVerified: true })
    const browser = visitor(service)
    const page = await browser.submit(await browser.open('/ui/reset'), { name: email })
    expect(page.text).toContain('19 characters')
    const { code, text } = await service.nextMessage(email)
    expect(text).toContain('Acme Ltd')
    expect((await browser.submit(page, { passcode: code, password: PASSWORD })).path).toContain('notice=reset')
  })
})

test("an authenticator app and a passkey get the domain's name", async () => {
  await useAcme()
  const { access_token: token } = await signIn(service, await service.createUser({ domain: 'acme' }))
  const begin = async (method) => bodyOf(await service.post(`/account/factors/${method}`, {}, { token }))
  expect(new URL((await begin('totp')).uri).searchParams.get('issuer')).toBe('Acme Ltd')
  expect((await begin('passkey')).options.rp.name).toBe('Acme Ltd')
})

describe('sign-up', () => {
  const begin = (fields) => service.post('/signup', { password: PASSWORD, ...fields })
  const confirm = async ({ body: { challenge } }, email) =>
    service.post('/signup/confirm', { challenge, passcode: await nextCode(service, email) })

  test.for(['acme', 'norow', { id: 'acme' }, 7])(
    'goes to default for the domain %j, which has no signUp',
    async (domain) => {
      await usePolicy(service, { signUp: true })
      await useAcme()
      const email = atAcme()
      expect(bodyOf(await confirm(await begin({ email, domain }), email), 201).user.domain).toBe('default')
    },
  )

  test("takes only the domain's own emails, and only while it is open", async () => {
    await useAcme({ signUp: true })
    for (const contact of [{ email: 'a@example.com' }, { email: 'a@sub.acme.example' }, { phone: '+447400123456' }]) {
      expect(verdict(await begin({ ...contact, domain: 'acme' }))).toBe('403 forbidden')
    }
    const [email, late] = [atAcme(), atAcme()]
    expect(bodyOf(await confirm(await begin({ email, domain: 'Acme' }), email), 201).user.domain).toBe('acme')
    const begun = await begin({ email: late, domain: 'acme' })
    await service.setSetting('domains/Acme', { emailDomains: ['other.example'], policy: { signUp: true } })
    expect(verdict(await confirm(begun, late))).toBe('403 forbidden')
  })

  test('on the hosted pages goes where the email leads, by password or by code', async () => {
    await usePolicy(service, { signUp: true, firstFactors: ['password', 'email'] })
    await useAcme()
    const send = async (path, fields) => {
      const browser = visitor(service)
      return { browser, page: await browser.submit(await browser.open(path), fields) }
    }
    expect((await send('/ui/signup', { email: atAcme(), password: PASSWORD })).page.status).toBe(403)
    await service.setSetting('domains/Acme', { emailDomains: ['acme.example'], policy: { signUp: true } })
    for (const [path, field] of [
      ['/ui/signup', 'email'],
      ['/ui/login?method=email', 'name'],
    ]) {
      const email = atAcme()
      const { browser, page } = await send(path, { [field]: email, password: PASSWORD })
      expect((await browser.submit(page, { passcode: await nextCode(service, email) })).path).toBe('/ui/account')
      expect((await accountOf(email)).domain).toBe('acme')
    }
  })

  test("by a connection takes only verified emails of the domain's own", async () => {
    await useSetting(service, 'connections/acme', { ...provider.row, domain: 'acme' })
    await useAcme({ signUp: true })
    const arrive = (claims) => through(visitor(service), provider, person(claims))
    expect((await arrive({})).status).toBe(403)
    expect((await arrive({ email: atAcme(), email_verified: false })).status).toBe(403)
    expect((await arrive({ email: atAcme() })).path).toBe('/ui/account')
    const { email } = await service.createUser({ domain: 'acme', email: atAcme(), emailVerified: false })
    expect((await arrive({ email })).path).toBe('/ui/account')
  })

  test('stores no password once the domain has given passwords up', async () => {
    await useAcme({ signUp: true })
    const email = atAcme()
    const begun = await begin({ email, domain: 'acme' })
    const policy = { signUp: true, firstFactors: ['federated'] }
    await service.setSetting('domains/Acme', { emailDomains: ['acme.example'], policy })
    expect(verdict(await confirm(begun, email))).toBe('403 forbidden')
    expect(await accountOf(email)).toBeUndefined()
  })
})
