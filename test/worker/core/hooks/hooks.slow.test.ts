import { decodeJwt } from 'jose'
import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../../../../src/index.ts'
import {
  atOnce,
  bodyOf,
  codeBlock,
  enrolTotp,
  freshEmail,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  refresh,
  signIn,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { runPostern } from '../../../support/postern.ts'
import { eventually, inTrips, logLineOf, useSetting, whileRemembered } from '../../../support/situations.ts'
import { answerDevice, DEVICE_GRANT, startDevice } from '../../flows/oauth/grants.ts'
import { allow, asking, loggedIn, NOTES, parametersIn, register, tokensFor } from '../../flows/third-parties/steps.ts'
import { authorization, MARKUP, visitor } from '../../ui/pages/visitor.ts'

const PLAN_KEY = 'key-of-the-billing-system'
const CALLBACK = 'https://shop.example/callback'
const SHOP = { name: 'Shop', redirect_uris: [CALLBACK], response_types: ['code', 'id_token'] }
const password = 'a brand new lantern'
const no = { refuse: 'Your invoice is overdue.' }

const service = useService({ entry: 'test/worker/core/hooks/hooked-worker.ts', env: { PLAN_KEY } })

const answer = (answers) => service.post('/hooks', answers)
const calls = async (name?) => (await service.get('/hooks')).body.filter(({ hook }) => !name || hook === name)
const sessionsOf = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}/sessions`)).items
const stored = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}`))
const shop = (more?) => authorization(service, 'shop', CALLBACK, more)
const userinfo = async ({ access_token: token }) => bodyOf(await service.get('/userinfo', { token }))
const introspected = async ({ access_token: token }) =>
  bodyOf(await service.request('POST', '/oauth/introspect', { form: { token }, token }))

async function byCode(user, more?) {
  const request = shop(more)
  return request.exchange((await visitor(service).logIn(user, request.path)).location)
}

async function beginSignUp(fields = {}, options?) {
  const email = freshEmail()
  const { challenge } = bodyOf(await service.post('/signup', { email, password, ...fields }, options))
  return { email, challenge, passcode: await nextCode(service, email) }
}
const confirm = (begun) => service.post('/signup/confirm', begun)
const accountsWith = async ({ email }) => bodyOf(await service.admin('GET', `/admin/users?q=${email}`)).items

beforeAll(async () => {
  await service.setSetting('auth/policy', { signUp: true })
  await service.setSetting('clients/shop', SHOP)
})
beforeEach(async () => void (await answer({})))

test.each([{ beforeLogIn() {} }, { claims: { plan: 'pro' } }, { beforeLogin: null }, null, () => {}])(
  'the app is not built with the hooks %o',
  (hooks) => expect(() => createApp({ hooks })).toThrow(/hook/),
)

describe('beforeLogin', () => {
  test('is told of the user, the client and the request, and of no secret', async () => {
    const [user, address] = [await totpUser(service, { metadata: { plan: 'pro' } }), freshAddress()]
    await signIn(service, user, { client_id: 'shop', address })
    const told = await calls()
    expect(told.map(({ hook }) => hook)).toEqual(['beforeLogin', 'claims'])
    for (const event of told) {
      expect(event).toMatchObject({ client: { id: 'shop', name: 'Shop' }, address, language: 'en', key: PLAN_KEY })
      expect(event.amr).toEqual(expect.arrayContaining(['pwd', 'otp', 'mfa']))
      expect(event.user).toEqual(await stored(user))
    }
  })

  test('is not asked about a wrong password, half a login, or a right password at a locked account', async () => {
    await answer({ beforeLogin: no })
    const [user, withFactor] = [await service.createUser(), await totpUser(service)]
    expect(verdict(await withPassword(service, withFactor))).toBe('401 mfa_required')
    expect(tally(await atOnce(20, () => withWrongPassword(service, user)))).toEqual({ '401 login_failed': 20 })
    expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
    expect(await calls()).toEqual([])
  })

  test('refuses with its sentence, which is no failure and leaves no session or success', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await answer({ beforeLogin: no })
    for (let i = 0; i < 6; i++) {
      const body = bodyOf(await withPassword(service, user, { address }), 403)
      expect(body).toEqual({ error: 'forbidden', error_description: no.refuse })
    }
    expect(await sessionsOf(user)).toEqual([])
    await answer({})
    await signIn(service, user, { address })
    await eventually(async () => {
      const { items } = bodyOf(await service.admin('GET', `/admin/events?user=${user.id}`))
      expect(items.map(({ type }) => type).toSorted()).toEqual(['login.succeeded', 'user.created'])
    })
  })

  test('guards a renewal, an enrolment and a sign-up', async () => {
    await answer({ beforeLogin: no })
    const expired = await service.createUser({ passwordTemporary: true })
    const renewal = { receipt: bodyOf(await withPassword(service, expired), 403).receipt, password }
    expect(verdict(await service.post('/password/renew', renewal))).toBe('403 forbidden')

    const bare = await service.createUser({ rules: [['password', 'totp']] })
    const { reply } = await enrolTotp(service, bodyOf(await withPassword(service, bare), 403))
    expect([verdict(reply), (await stored(bare)).methods]).toEqual(['403 forbidden', ['password']])

    const begun = await beginSignUp()
    expect(verdict(await confirm(begun))).toBe('403 forbidden')

    await answer({})
    expect(verdict(await service.post('/password/renew', renewal))).toBe('200')
    expect(verdict(await confirm(begun))).toBe('201')
    expect(await calls('beforeSignUp')).toEqual([])
  })

  test('shows its sentence as text on the login page', async () => {
    await answer({ beforeLogin: { refuse: `Pay first. ${MARKUP}` } })
    const browser = visitor(service)
    const { status, text } = await browser.logIn(await service.createUser())
    expect([status, text.includes('Pay first.'), text.includes('<img src=x')]).toEqual([403, true, false])
    expect(await browser.isLoggedIn()).toBe(false)
    expect(await calls()).toMatchObject([{ hook: 'beforeLogin', client: null }])
  })

  test('is asked once for each client that signs on by the cookie, by code or by ID token', async () => {
    const [user, browser, request] = [await service.createUser(), visitor(service), shop()]
    await browser.logIn(user)
    await answer({ beforeLogin: no })
    const back = Object.fromEntries(new URL((await browser.open(request.path)).location).searchParams)
    expect(back).toEqual({ error: 'access_denied', error_description: no.refuse, state: 'a b&c', iss: service.url })
    const { text } = await browser.open(
      shop({ response_type: 'id_token', response_mode: 'form_post', nonce: 'n' }).path,
    )
    expect([text.includes('value="access_denied"'), text.includes('name="id_token"')]).toEqual([true, false])
    expect(await sessionsOf(user)).toHaveLength(1)

    await answer({})
    await request.exchange((await browser.open(request.path)).location)
    expect(await calls('beforeLogin')).toMatchObject([{ client: { id: 'shop' }, amr: ['pwd'] }])
  })

  test("refuses a device's approval for good, and tells the user why", async () => {
    await useSetting(service, 'clients/tv', { grant_types: [DEVICE_GRANT] })
    const [{ path, poll }, { user, browser }] = [await startDevice(service, 'tv'), await loggedIn(service)]
    const question = await browser.open(path)
    await answer({ beforeLogin: no })
    const refusal = await answerDevice(browser, question)
    expect([refusal.status, refusal.text.includes(no.refuse)]).toEqual([403, true])
    expect(await calls('beforeLogin')).toMatchObject([{ client: { id: 'tv' }, user: { id: user.id } }])

    await answer({})
    expect((await browser.open(path)).status).toBe(401)
    expect(verdict(await poll())).toBe('400 access_denied')
    expect(await sessionsOf(user)).toHaveLength(1)
  })
})

describe('beforeSignUp', () => {
  test('is asked only after the right code, and its refusal makes no account', async () => {
    await answer({ beforeSignUp: no })
    const begun = await beginSignUp()
    expect(verdict(await confirm({ ...begun, passcode: otherCode(begun.passcode) }))).toBe('401 login_failed')
    expect(await calls()).toEqual([])
    expect(bodyOf(await confirm(begun), 403).error_description).toBe(no.refuse)
    expect(await calls()).toMatchObject([{ method: 'password', user: { email: begun.email, emailVerified: true } }])
    expect(await accountsWith(begun)).toEqual([])
  })

  test('sets the roles, domain and metadata, which the visitor cannot', async () => {
    await answer({ beforeSignUp: { roles: ['member', 'member'], domain: ' Acme ', metadata: { plan: 'trial' } } })
    const wishes = { displayName: 'Mara 李', metadata: { plan: 'pro' }, roles: ['admin'] }
    const tokens = bodyOf(await confirm(await beginSignUp(wishes, { headers: { 'accept-language': 'zh-CN' } })), 201)
    expect(decodeJwt(tokens.access_token)).toMatchObject({ roles: ['member'], domain: 'acme' })
    const { displayName, locale, metadata } = await stored(tokens.user)
    expect([displayName, locale, metadata]).toEqual(['Mara 李', 'zh-CN', { plan: 'trial' }])
  })

  test.each([
    { roles: 'member' },
    { domain: '' },
    { metadata: [] },
    { metadata: { notes: 'x'.repeat(4096) } },
    { act: 'bigint' },
    { emailVerified: true },
    { act: 'throw' },
  ])('makes no account of answer %#, and the code can be sent again', async (beforeSignUp) => {
    await answer({ beforeSignUp })
    const begun = await beginSignUp()
    expect(verdict(await confirm(begun))).toBe('503 unavailable')
    expect(await accountsWith(begun)).toEqual([])
    await answer({})
    expect(verdict(await confirm(begun))).toBe('201')
  })
})

describe('a broken hook', () => {
  const faults = [{ act: 'throw' }, { act: 'reject' }, { act: 'throwOurs' }, false, true, PLAN_KEY, [], { refuse: '' }]

  test.each(['beforeLogin', 'claims'])('%s gives 503, logs no secret and spends nothing', async (name) => {
    const user = await totpUser(service)
    const { receipt } = bodyOf(await withPassword(service, user), 401)
    const blocks = { totp: codeBlock(totpCode(service, user.totpSecret)) }
    for (const fault of [...faults, name === 'claims' ? no : { refused: 'misspelt' }]) {
      await answer({ [name]: fault })
      const reply = await login(service, blocks, { receipt })
      expect(verdict(reply), JSON.stringify(fault)).toBe('503 unavailable')
      expect((await logLineOf(service, reply)).detail).toContain(`the ${name} hook`)
    }
    expect(service.logs.join()).not.toContain(PLAN_KEY)
    expect(await sessionsOf(user)).toEqual([])
    await answer({})
    expect(verdict(await login(service, blocks, { receipt }))).toBe('200')
  })

  test('that never answers leaves a refresh token usable, even with no grace time', async () => {
    await useSetting(service, 'auth/refresh_token_grace_seconds', 0)
    const { refresh_token } = await signIn(service, await service.createUser())
    await answer({ claims: { act: 'hang' } })
    const reply = await refresh(service, refresh_token)
    expect(verdict(reply)).toBe('503 unavailable')
    expect((await logLineOf(service, reply)).detail).toBe('the claims hook took over 3 s')
    await answer({ claims: { plan: 'pro' } })
    expect(decodeJwt(bodyOf(await refresh(service, refresh_token)).access_token).plan).toBe('pro')
  })

  test('leaves an authorization code usable', async () => {
    const request = shop()
    const { location } = await visitor(service).logIn(await service.createUser(), request.path)
    await answer({ claims: { act: 'throw' } })
    await expect(request.exchange(location)).rejects.toThrow('unavailable')
    await answer({})
    await request.exchange(location)
  })
})

describe('claims', () => {
  const OWN = [
    ...['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'sid', 'amr', 'acr', 'auth_time', 'client_id', 'scope', 'cnf'],
    ...['roles', 'Roles', 'AUD', 'groups', 'domain', 'azp', 'nonce', 'email', 'email_verified', 'name', 'active'],
  ]
  const everywhere = async (tokens) => [
    decodeJwt(tokens.access_token),
    decodeJwt(tokens.id_token),
    await userinfo(tokens),
    await introspected(tokens),
  ]
  const putShop = (claims) => service.admin('PUT', '/admin/storage/_system/clients/shop', { ...SHOP, claims })

  test("of the row and of the hook are in both tokens, userinfo and introspection, and the row's win", async () => {
    const claims = { plan: 'metadata.plan', 'https://shop.example/seats': 'metadata.team.seats', mail: 'email' }
    await useSetting(service, 'clients/shop', { ...SHOP, claims: { ...claims, size: 'metadata.plan.length' } })
    await answer({ claims: { tier: 2, plan: 'free' } })
    const user = await service.createUser({ metadata: { plan: 'pro', team: { seats: 0 }, notes: 'private' } })
    const tokens = await byCode(user)
    for (const found of await everywhere(tokens)) {
      expect(found).toMatchObject({ plan: 'pro', 'https://shop.example/seats': 0, tier: 2 })
      expect(['mail', 'size', 'notes', 'metadata'].filter((name) => name in found)).toEqual([])
    }
    expect(decodeJwt((await signIn(service, user)).access_token).plan).toBe('free')

    await service.admin('PATCH', `/admin/users/${user.id}`, { metadata: { team: { seats: 5 } } })
    const refreshed = decodeJwt(bodyOf(await refresh(service, tokens.refresh_token)).access_token)
    for (const found of [await userinfo(tokens), await introspected(tokens), refreshed]) {
      expect([found.plan, found['https://shop.example/seats']]).toEqual([undefined, 5])
    }
  })

  test("of a hook never replace or add one of the service's own, nor open /admin or /account", async () => {
    const user = await totpUser(service, { roles: ['admin'] })
    await answer({ claims: { ...Object.fromEntries(OWN.map((name) => [name, 'forged'])), tier: 1 } })
    for (const found of await everywhere(await byCode(user))) {
      expect([found.tier, JSON.stringify(found).includes('forged')]).toEqual([1, false])
    }
    await service.advanceClock(30_000)
    await answer({ claims: { aud: service.url, client_id: 'default' } })
    const { access_token: token } = await signIn(service, user, { client_id: 'shop' })
    for (const path of ['/account', '/admin/users']) expect((await service.get(path, { token })).status).toBe(401)
  })

  test('a hook changes nothing through its event or a prototype', async () => {
    const mutate = { act: 'mutate' }
    await answer({ beforeSignUp: mutate, beforeLogin: mutate, claims: mutate })
    const tokens = bodyOf(await confirm(await beginSignUp()), 201)
    expect(decodeJwt(tokens.access_token)).toMatchObject({ roles: [], amr: ['pwd'] })
    expect((await stored(tokens.user)).roles).toEqual([])
    await answer({ claims: { act: 'inherited' } })
    const again = decodeJwt(bodyOf(await refresh(service, tokens.refresh_token)).access_token)
    expect(Object.keys(again).toSorted()).toEqual([...Object.keys(decodeJwt(tokens.access_token)), 'tier'].toSorted())
  })

  test('that would not fit a header give no token', async () => {
    await answer({ claims: { notes: 'x'.repeat(4500) } })
    expect(verdict(await withPassword(service, await service.createUser()))).toBe('503 unavailable')
  })

  test('a row is refused if it names a claim of the service, a secret or a prototype', async () => {
    const names = [...OWN, '__proto__', 'constructor', 'toJSON', '', 'two words'].map((name) => ({ [name]: 'id' }))
    const sources = ['passwordHash', 'factors', 'spent', 'metadata.', 'metadata.__proto__', 'metadata.a.constructor', 1]
    for (const claims of [...names, ...sources.map((plan) => ({ plan })), ['id'], 'id']) {
      expect(verdict(await putShop(claims)), JSON.stringify(claims)).toBe('400 invalid_request')
    }
  })

  test('such claims are left out if the row came by plain SQL', async () => {
    const own = Object.fromEntries(OWN.map((name) => [name, 'metadata.forged']))
    const claims = { ...own, hash: 'passwordHash', keys: 'factors', plan: 'metadata.plan' }
    const update = "UPDATE t_storage SET dataValue = ? WHERE groupId = 'clients' AND dataId = 'shop'"
    await service.sql(update, [JSON.stringify({ ...SHOP, claims })])
    onTestFinished(() => service.setSetting('clients/shop', SHOP))
    // Any write reads all rows anew.
    await service.setSetting('auth/origins', [])
    const user = await service.createUser({ metadata: { forged: 'forged', plan: 'pro' } })
    for (const found of await everywhere(await byCode(user))) {
      expect([found.plan, found.hash, found.keys]).toEqual(['pro', undefined, undefined])
      expect(JSON.stringify(found)).not.toContain('forged')
    }
  })

  test('cost a password login no round trip', async () => {
    await useSetting(service, 'clients/shop', { ...SHOP, claims: { uid: 'id' } })
    const [user, plain] = [await service.createUser(), await service.addWorker({ entry: 'src/index.ts' })]
    onTestFinished(() => plain.stop())
    const send = () => login(plain, { password: passwordBlock(user) }, { client_id: 'shop' })
    bodyOf(await send())
    const both = ['mysql', 'redis']
    const reply = await whileRemembered(service, () => inTrips(plain, [both, both], send))
    expect(decodeJwt(bodyOf(reply).access_token).uid).toBe(user.id)
  })
})

test('a third party is put to beforeLogin, and gets no added claim', async () => {
  await useSetting(service, 'apis/notes', NOTES)
  const client = await register(service, { claims: { plan: 'metadata.plan' } })
  const { browser } = await loggedIn(service, { metadata: { plan: 'pro' } })
  await answer({ beforeLogin: no })
  expect(parametersIn(await allow(browser, asking(service, client))).error).toBe('access_denied')
  expect(await calls()).toMatchObject([{ client: { id: client.client_id, name: 'Agent', thirdParty: true } }])

  await answer({ claims: { plan: 'pro' } })
  const tokens = await tokensFor(browser, asking(service, client, { scope: 'openid read', prompt: 'consent' }))
  const refreshed = bodyOf(await refresh(service, tokens.refresh_token))
  const found = [tokens.access_token, tokens.id_token, refreshed.access_token].map((token) => decodeJwt(token))
  for (const claims of [...found, await introspected(tokens)]) expect(claims).not.toHaveProperty('plan')
  expect(await calls('claims')).toEqual([])
})

describe("a user's own data", () => {
  test('the display name and the locale are claims of the scope profile', async () => {
    const user = await service.createUser({ displayName: 'Mara 李', locale: 'pt_BR' })
    const tokens = await byCode(user, { scope: 'openid profile' })
    for (const found of [decodeJwt(tokens.id_token), await userinfo(tokens)]) {
      expect(found).toMatchObject({ name: 'Mara 李', preferred_username: user.name, locale: 'pt-BR' })
    }
    expect(await userinfo(await byCode(user))).toEqual({ sub: user.id })
  })

  test('the owner sets and clears those two, and nothing else', async () => {
    const user = await service.createUser({ metadata: { plan: 'free' } })
    const tokens = await signIn(service, user)
    const change = (json, { access_token: token } = tokens) => service.request('PATCH', '/account', { json, token })
    const changed = bodyOf(await change({ displayName: ' Mara ', locale: 'de' }))
    expect([changed.displayName, changed.locale, changed.metadata]).toEqual(['Mara', 'de', undefined])
    for (const json of [
      { metadata: { plan: 'pro' } },
      { roles: ['admin'] },
      { locale: '?' },
      { displayName: 'a\nb' },
    ]) {
      expect(verdict(await change(json))).toBe('400 invalid_request')
    }
    expect((await change({ locale: 'fr' }, await signIn(service, user, { client_id: 'shop' }))).status).toBe(401)
    bodyOf(await change({ displayName: null }))
    expect(await stored(user)).toMatchObject({ displayName: null, locale: 'de', metadata: { plan: 'free' } })
    expect((await userinfo(tokens)).name).toBe(user.name)
  })

  test('the account page sets them, shows them as text, and keeps a language that it does not speak', async () => {
    const [user, browser] = [await service.createUser({ locale: 'fi' }), visitor(service)]
    await browser.logIn(user)
    const form = await browser.open('/ui/account/profile')
    expect(form.text).toMatch(/<option value="fi" selected/)
    const fields = { displayName: MARKUP, locale: 'zh-CN', metadata: '{"plan":"pro"}' }
    const { status, text } = await browser.submit(form, fields, '/ui/account/profile')
    expect([status, text.includes('onerror'), text.includes('<img src=x')]).toEqual([200, true, false])
    const { displayName, locale, metadata } = await stored(user)
    expect([displayName, locale, metadata]).toEqual([MARKUP, 'zh-CN', {}])
  })

  test("the console edits all three and a client's claims, and loses nothing to a typing error", async () => {
    const [user, browser] = [await service.createUser({ metadata: { plan: 'free' } }), visitor(service)]
    await browser.logIn(await totpUser(service, { roles: ['admin'] }))
    const save = async (path, fields) => browser.submit(await browser.open(path), fields, path.split('?')[0])
    const edit = (metadata) =>
      save(`/console/users/edit?id=${user.id}`, { name: user.name, displayName: MARKUP, locale: 'pt_BR', metadata })
    for (const text of ['{plan: pro}', '[1]']) expect((await edit(text)).status).toBe(400)
    expect((await stored(user)).metadata).toEqual({ plan: 'free' })
    const { text } = await edit(JSON.stringify({ note: MARKUP }))
    expect([text.includes('pt-BR'), text.includes('&quot;note'), text.includes('<img src=x')]).toEqual([
      true,
      true,
      false,
    ])
    expect(await stored(user)).toMatchObject({ displayName: MARKUP, locale: 'pt-BR', metadata: { note: MARKUP } })

    const register = (claims) => save('/console/clients/edit', { id: 'typed', claims })
    for (const claims of ['aud=id', 'plan', '__proto__=id']) expect((await register(claims)).status).toBe(400)
    await register('plan = metadata.plan\r\nuid=id')
    expect((await browser.open('/console/clients/edit?id=typed')).text).toContain('plan=metadata.plan\nuid=id')
  })

  test("the command sets and clears them, and a client's claims", async () => {
    const env = { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
    const run = async (line) => JSON.parse((await runPostern([...line.split(' '), '--json'], { env })).stdout)
    const created = await run('users create flags --display-name Mara --locale pt_BR --metadata {"plan":"pro"}')
    expect(created).toMatchObject({ displayName: 'Mara', locale: 'pt-BR', metadata: { plan: 'pro' } })
    const cleared = await run('users update flags --display-name= --locale= --metadata=')
    expect([cleared.displayName, cleared.locale, cleared.metadata]).toEqual([null, null, {}])
    await run('clients create flags --claim plan=metadata.plan --claim uid=id')
    expect((await run('clients update flags --name Flags')).claims).toEqual({ plan: 'metadata.plan', uid: 'id' })
    expect((await run('clients update flags --claim=')).claims).toEqual({})
  })
})
