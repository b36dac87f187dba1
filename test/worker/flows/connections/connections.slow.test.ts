import { decodeJwt } from 'jose'
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { federated } from '../../../../src/worker/login/methods/federated.ts'
import { registerMethods } from '../../../../src/worker/login/methods/registry.ts'
import {
  atOnce,
  bodyOf,
  freshEmail,
  freshSecret,
  login,
  nextCode,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { startProvider, TENANT } from '../../../support/providers.ts'
import { eventually, MINUTE, usePolicy, useSetting } from '../../../support/situations.ts'
import { authorization, formOn, isLive, MARKUP, visitor } from '../../ui/pages/visitor.ts'
import { invite, linkIn, newcomer } from '../account/passwordless.ts'
import { answerFor, hrefOn, linkedUser, person, START, stored, through } from './steps.ts'

const service = useService({ entry: 'test/worker/core/hooks/hooked-worker.ts' })
const SHOP = 'https://shop.example/callback'
const NEW_PASSWORD = 'a-lantern-by-the-gate'
const acme = await startProvider()

afterEach(() => {
  acme.intercept = undefined
})
afterAll(() => acme[Symbol.asyncDispose]())

beforeAll(async () => {
  await service.setSetting('connections/acme', { ...acme.row, signUp: true })
  await service.setSetting('clients/shop', { redirect_uris: [SHOP] })
})

async function useRow(fields) {
  await service.setSetting('connections/acme', { ...acme.row, signUp: true, ...fields })
  onTestFinished(() => service.setSetting('connections/acme', { ...acme.row, signUp: true }))
}

async function useHooks(answers) {
  await service.post('/hooks', answers)
  onTestFinished(() => service.post('/hooks', {}))
}

/** A new browser, and the page that it comes to after logging in at the provider. */
async function arrive(claims, path?) {
  const browser = visitor(service)
  return { browser, page: await through(browser, acme, claims, path) }
}

async function holderOf({ sub }) {
  const rows = await service.sql('SELECT userId FROM t_identity WHERE subject = ?', [sub])
  return rows[0] && stored(service, { id: rows[0].userId })
}

const asking = (more = {}) => authorization(service, 'shop', SHOP, { connection: 'acme', ...more })
const claimsIn = async (flow, { location }) => decodeJwt((await flow.exchange(location)).access_token)
const sessionsOf = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}/sessions`)).items
const eventsOf = async ({ id }, type) =>
  bodyOf(await service.admin('GET', `/admin/events?user=${id}&type=${type}`)).items
const mailbox = () => ({ email: freshEmail(), emailVerified: true })
const linkFrom = async (browser) => hrefOn(await browser.open('/ui/account'), START)

async function loggedIn(user) {
  const browser = visitor(service)
  await browser.logIn(user)
  return browser
}

async function reset(user) {
  const { challenge } = bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
  const answer = { challenge, passcode: await nextCode(service, user.email), password: NEW_PASSWORD }
  return service.post('/password/reset/confirm', answer)
}

function withCookiesOf(browser) {
  const copy = visitor(service)
  for (const [name, value] of browser.cookies) copy.cookies.set(name, value)
  return copy
}

describe('a first login', () => {
  test('makes an account, which the next finds by its subject, whatever the email is by then', async () => {
    const claims = person({ name: 'Mara Lind' })
    expect((await arrive(claims)).page.path).toBe('/ui/account')
    const user = await holderOf(claims)
    expect(user).toMatchObject({ name: claims.email, emailVerified: true, displayName: 'Mara Lind', methods: [] })
    const flow = asking()
    const { page } = await arrive({ ...claims, email: freshEmail() }, flow.path)
    expect(await claimsIn(flow, page)).toMatchObject({ sub: user.id, amr: ['fed'] })
    await arrive({ ...claims, sub: claims.sub.toUpperCase(), email: freshEmail() })
    expect((await holderOf({ sub: claims.sub.toUpperCase() })).id).not.toBe(user.id)
  })

  test('neither stores nor matches an email that is not trusted', async () => {
    const other = await service.createUser(mailbox())
    const claims = person({ email: other.email, email_verified: false })
    await arrive(claims)
    const user = await holderOf(claims)
    expect(user.name).toMatch(/^acme-[\da-f]{8}$/)
    expect(JSON.stringify(user)).not.toContain(other.email)
  })

  test("goes by the connection's signUp, and else by the policy's", async () => {
    for (const [own, signUp, status] of [
      [undefined, false, 403],
      [false, true, 403],
      [undefined, true, 200],
    ]) {
      await Promise.all([useRow({ signUp: own }), service.setSetting('auth/policy', { signUp })])
      const claims = person()
      expect((await arrive(claims)).page.status).toBe(status)
      expect(Boolean(await holderOf(claims))).toBe(status === 200)
    }
    await service.setSetting('auth/policy', {})
  })

  test('passes by the beforeSignUp hook', async () => {
    const claims = person()
    await useHooks({ beforeSignUp: { refuse: 'Not today.' } })
    expect((await arrive(claims)).page.text).toContain('Not today.')
    await useHooks({ beforeSignUp: { domain: 'elsewhere' } })
    expect((await arrive(claims)).page.status).toBe(503)
    expect(await holderOf(claims)).toBeUndefined()
    await useHooks({ beforeSignUp: { roles: ['guest'] } })
    await arrive(claims)
    expect((await holderOf(claims)).roles).toEqual(['guest'])
  })

  test.for([true, false])('several at once make one account (with an email: %s)', async (email_verified) => {
    const claims = person({ email_verified })
    const browsers = [1, 2, 3, 4].map(() => visitor(service))
    const answers = await atOnce(4, (i) => answerFor(browsers[i], acme, claims))
    const pages = await atOnce(4, (i) => browsers[i].open(answers[i]))
    expect(pages.map(({ path }) => path)).toEqual(Array(4).fill('/ui/account'))
    expect(await sessionsOf(await holderOf(claims))).toHaveLength(4)
  })
})

describe('the rules', () => {
  test('ask for TOTP after a provider as after a password, whatever the provider says of MFA', async () => {
    const [user, flow] = [await linkedUser(service, { totpSecret: freshSecret() }), asking()]
    const { browser, page } = await arrive({ ...user.claims, amr: ['mfa'] }, flow.path)
    expect(page.path).not.toContain('code=')
    expect(await browser.isLoggedIn()).toBe(false)
    const done = await browser.submit(await browser.open(page.path), { passcode: totpCode(service, user.totpSecret) })
    expect((await claimsIn(flow, done)).amr).toEqual(['fed', 'otp', 'mfa'])
  })

  test("take a provider's MFA for ours only with trustMfa, and only when it says so", async () => {
    await useRow({ trustMfa: true })
    const [user, flow] = [await linkedUser(service, { totpSecret: freshSecret() }), asking()]
    expect((await arrive({ ...user.claims, amr: ['pwd'] }, flow.path)).page.text).toContain('name="passcode"')
    const { page } = await arrive({ ...user.claims, amr: ['mfa'] }, flow.path)
    expect((await claimsIn(flow, page)).amr).toEqual(['fed', 'mfa'])
  })

  test('close the password and the mailbox of an account that relies on its provider', async () => {
    const user = await linkedUser(service, { ...mailbox(), withPassword: true })
    const { challenge } = bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
    const answer = { challenge, passcode: await nextCode(service, user.email), password: NEW_PASSWORD }
    await useRow({ trustMfa: true })
    expect(verdict(await withPassword(service, user))).toBe('401 login_failed')
    expect(verdict(await service.post('/password/reset/confirm', answer))).toBe('401 login_failed')
    expect((await arrive(user.claims)).page.path).toBe('/ui/account')
  })

  test('and keep them closed if its only factor is one that no rule asks for', async () => {
    await useRow({ trustMfa: true })
    const fields = { withPassword: true, totpSecret: freshSecret() }
    const idle = await linkedUser(service, { ...fields, rules: [['password'], ['password', 'sms']] })
    expect(verdict(await withPassword(service, idle))).toBe('401 login_failed')
    expect((await arrive(idle.claims)).page.path).toBe('/ui/account')
    expect(verdict(await withPassword(service, await linkedUser(service, fields)))).toBe('401 mfa_required')
  })

  test.for(['', '{', '{"type":"oidc","name":"Acme"}'])('fail closed while the row is %j', async (text) => {
    await useRow({})
    const [linked, plain] = [await linkedUser(service, { withPassword: true }), await service.createUser()]
    const guarded = await linkedUser(service, { withPassword: true, totpSecret: freshSecret() })
    await service.sql("UPDATE t_storage SET dataValue = ? WHERE groupId = 'connections' AND dataId = 'acme'", [text])
    await service.setSetting('auth/policy', {})
    expect(verdict(await withPassword(service, linked))).toBe('401 login_failed')
    await Promise.all([signIn(service, plain), signIn(service, guarded)])
    expect((await visitor(service).open(START)).status).toBe(503)
    expect((await visitor(service).open('/ui/login')).status).toBe(200)
  })

  test('lead an account with only a connection to enrol where MFA is required, and to step up', async () => {
    const [user, flow] = [await linkedUser(service), asking({ acr_values: 'mfa' })]
    const { browser, page } = await arrive(user.claims, flow.path)
    expect(formOn(page, '/ui/enrol').hidden.step).toBeDefined()
    const enrolling = await browser.submit(page, { method: 'totp' }, '/ui/enrol')
    const secret = /secret=(\w+)/.exec(enrolling.text)[1]
    const codes = await browser.submit(enrolling, { passcode: totpCode(service, secret) })
    expect((await claimsIn(flow, await browser.submit(codes))).amr).toEqual(['fed', 'otp', 'mfa'])

    const strict = await arrive((await linkedUser(service, { rules: [['password', 'totp']] })).claims)
    expect(formOn(strict.page, '/ui/enrol').hidden.step).toBeDefined()
    expect(await strict.browser.isLoggedIn()).toBe(false)
  })

  test('offer the connection where a rule goes on to a first factor', async () => {
    const user = await linkedUser(service, { totpSecret: freshSecret() })
    await usePolicy(service, { rules: [['totp', 'password']] })
    const browser = visitor(service)
    const page = await browser.submit(await browser.open('/ui/login?method=totp'), {
      name: user.name,
      passcode: totpCode(service, user.totpSecret),
    })
    expect(page.text).toContain('Continue with your provider.')
    const second = await through(browser, acme, user.claims, hrefOn(page, START))
    expect((await browser.submit(second, { passcode: totpCode(service, user.totpSecret, 1) })).path).toBe('/ui/account')
  })

  test('refuse a disabled account, and emailDomains holds at every login', async () => {
    expect((await arrive((await linkedUser(service, { enabled: false })).claims)).page.status).toBe(401)
    const user = await linkedUser(service)
    await useRow({ emailDomains: ['example.org'] })
    expect((await arrive(user.claims)).page.status).toBe(403)
  })

  test('POST /login cannot make up a proof, and a program keeps its own method of that name', async () => {
    const { id } = await linkedUser(service)
    expect(verdict(await login(service, { federated: { user: { id }, proof: 'x' } }))).toBe('401 login_failed')
    const own = { ...federated, firstFactors: undefined }
    expect(registerMethods([own]).get('federated')).toBe(own)
  })
})

describe('linking', () => {
  test('a matching email links only after a full login to its account', async () => {
    const [user, flow] = [await totpUser(service, mailbox()), asking()]
    const claims = person({ email: user.email.toUpperCase() })
    const { browser, page } = await arrive(claims, flow.path)
    expect(page.text).toContain('already has an account')
    const second = await browser.submit(page, { name: user.email, password: user.password })
    expect([await holderOf(claims), await browser.isLoggedIn()]).toEqual([undefined, false])
    const done = await browser.submit(second, { passcode: totpCode(service, user.totpSecret) })
    expect((await claimsIn(flow, done)).sub).toBe(user.id)
    expect((await holderOf(claims)).id).toBe(user.id)
    expect((await service.nextMessage(user.email)).text).toContain('was linked')
    await eventually(async () => expect(await eventsOf(user, 'identity.linked')).toHaveLength(1))
  })

  test('a login to another account, in another browser or too late links nothing', async () => {
    const [user, other] = [await service.createUser(mailbox()), await service.createUser(mailbox())]
    const claims = person({ email: user.email })
    const [first, second] = [await arrive(claims), await arrive(claims)]
    for (const account of [other, user]) await first.browser.logIn(account)
    await loggedIn(user)
    await service.advanceClock(16 * MINUTE)
    await second.browser.logIn(user)
    expect(await holderOf(claims)).toBeUndefined()
  })

  test.for(['email', 'name'])("an unverified %s neither captures nor blocks the mailbox's owner", async (field) => {
    const claims = person()
    const squatter = await service.createUser({ [field]: claims.email })
    const { browser, page } = await arrive(claims)
    expect(page.path).toBe('/ui/account')
    expect(await holderOf(claims)).toMatchObject({ email: null, identities: [{ email: claims.email }] })
    await browser.logIn(squatter)
    expect((await stored(service, squatter)).identities).toEqual([])
  })

  test("the account page links, and a reset removes that link but not an administrator's", async () => {
    await useSetting(service, 'connections/work', { ...acme.row, issuer: 'https://work.example' })
    const user = await service.createUser({ ...mailbox(), identities: [{ connection: 'work', subject: 'w1' }] })
    const [browser, claims] = [await loggedIn(user), person()]
    expect((await through(browser, acme, claims, await linkFrom(browser))).path).toBe('/ui/account?notice=linked')
    const intruder = (await arrive(claims)).browser
    expect(await sessionsOf(user)).toHaveLength(2)
    expect((await reset(user)).status).toBe(204)
    expect((await stored(service, user)).identities).toMatchObject([{ subject: 'w1' }])
    expect([await holderOf(claims), await intruder.isLoggedIn()]).toEqual([undefined, false])
  })

  test("it refuses another account's identity, and one with another account's email", async () => {
    const [user, other] = [await service.createUser(), await linkedUser(service, mailbox())]
    const browser = await loggedIn(user)
    for (const claims of [other.claims, person({ email: other.email })]) {
      expect((await through(browser, acme, claims, await linkFrom(browser))).status).toBe(409)
    }
    expect((await stored(service, user)).identities).toEqual([])
  })

  test('it needs the browser and the session that began it, and a fresh login', async () => {
    const [user, other, claims] = [await service.createUser(), await service.createUser(), person()]
    const [browser, victim] = [await loggedIn(user), await loggedIn(other)]
    expect((await victim.open(await linkFrom(browser))).status).toBe(403)
    const [switched, late] = await atOnce(2, async () => answerFor(browser, acme, claims, await linkFrom(browser)))
    const copy = withCookiesOf(browser)
    copy.cookies.set('postern_session', victim.cookies.get('postern_session'))
    expect((await copy.open(switched)).path).toContain('notice=expired')
    await service.advanceClock(11 * MINUTE)
    expect((await browser.open(late)).path).toContain('notice=confirm')
    expect([await holderOf(claims), await linkFrom(browser)]).toEqual([undefined, undefined])
  })

  test('unlinking ends the other sessions and any login under way', async () => {
    const user = await linkedUser(service, { withPassword: true, totpSecret: freshSecret() })
    const midway = await arrive(user.claims)
    const browser = await loggedIn(user)
    await service.advanceClock(MINUTE)
    const tokens = await signIn(service, user)
    await browser.submit(await browser.open(hrefOn(await browser.open('/ui/account'), '/ui/account/identities')))
    expect([await holderOf(user.claims), await isLive(service, tokens)]).toEqual([undefined, false])
    expect(await browser.isLoggedIn()).toBe(true)
    await midway.browser.submit(midway.page, { passcode: totpCode(service, user.totpSecret, 1) })
    expect(await midway.browser.isLoggedIn()).toBe(false)
  })

  test('of two last ways in that are unlinked at once, one stays', async () => {
    const people = [person(), person()]
    const user = await newcomer(service, {
      identities: people.map(({ sub }) => ({ connection: 'acme', subject: sub })),
    })
    const { browser } = await arrive(people[0])
    const pages = await atOnce(2, (i) => browser.open(`/ui/account/identities/${user.identities[i].id}/remove`))
    const replies = await atOnce(2, (i) => browser.submit(pages[i]))
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 409])
    expect((await stored(service, user)).identities).toHaveLength(1)
  })

  test('a passkey is a way in that remains', async () => {
    const user = await linkedUser(service)
    const { browser } = await arrive(user.claims)
    const factors = [{ id: 'k', method: 'passkey', label: '', createdAt: 0, data: {} }]
    await service.sql('UPDATE t_user SET factors = ? WHERE id = ?', [JSON.stringify(factors), user.id])
    await browser.submit(await browser.open(`/ui/account/identities/${user.identities[0].id}/remove`))
    expect(await holderOf(user.claims)).toBeUndefined()
  })

  test('an account with no password sets one after a fresh login at its provider', async () => {
    const user = await linkedUser(service)
    const { browser } = await arrive(user.claims)
    await service.advanceClock(11 * MINUTE)
    const again = hrefOn(await browser.open('/ui/account/password'), START)
    expect((await browser.open(again)).location).toContain('prompt=login')
    await browser.submit(await through(browser, acme, user.claims, again), { password: NEW_PASSWORD })
    const { access_token: token } = await signIn(service, { ...user, password: NEW_PASSWORD })
    const [{ id }] = bodyOf(await service.get('/account/identities', { token })).items
    bodyOf(await service.request('DELETE', `/account/identities/${id}`, { token }), 204)
    expect(await holderOf(user.claims)).toBeUndefined()
  })

  test('an invitation links once, and not after a newer one', async () => {
    const [user, browser, claims] = [await newcomer(service), visitor(service), person()]
    const begin = async () => hrefOn(await browser.open(linkIn(bodyOf(await invite(service, user)).url)), START)
    const overtaken = await answerFor(browser, acme, claims, await begin())
    const start = await begin()
    expect((await browser.open(overtaken)).status).toBe(409)
    expect((await through(browser, acme, claims, start)).path).toBe('/ui/account')
    expect((await through(browser, acme, person(), start)).status).toBe(409)
    expect((await stored(service, user)).identities).toMatchObject([{ subject: claims.sub, origin: 'invitation' }])
    expect((await invite(service, await linkedUser(service))).status).toBe(409)
  })
})

describe('a callback', () => {
  test('that is replayed with the cookies of before logs nobody in, even if its code works again', async () => {
    const [user, browser] = [await linkedUser(service), visitor(service)]
    const { location } = await browser.open(START)
    const [first, second] = [1, 2].map(() => acme.answer(location, user.claims).href)
    const thieves = [withCookiesOf(browser), withCookiesOf(browser)]
    await browser.open(first)
    await Promise.all([thieves[0].open(first), thieves[1].open(second)])
    expect(await Promise.all(thieves.map((thief) => thief.isLoggedIn()))).toEqual([false, false])
    await eventually(async () => expect(await sessionsOf(user)).toHaveLength(1))
  })

  test('in another browser, or at another connection, spends nothing', async () => {
    await useSetting(service, 'connections/twin', acme.row)
    const [user, browser, other] = [await linkedUser(service), visitor(service), visitor(service)]
    const answer = await answerFor(browser, acme, user.claims)
    await other.open(START)
    expect((await other.open(answer)).path).toBe('/ui/login?notice=expired')
    expect((await browser.open(answer.replace('/acme/', '/twin/'))).path).toBe('/ui/login?notice=expired')
    expect((await browser.open(answer)).path).toBe('/ui/account')
  })

  test("with another trip's code is refused", async () => {
    const [user, browser] = [await linkedUser(service), visitor(service)]
    const code = /code=[^&]+/
    const [stolen] = code.exec(await answerFor(visitor(service), acme, user.claims))
    const page = await browser.open((await answerFor(browser, acme, person())).replace(code, stolen))
    expect([page.status, await browser.isLoggedIn()]).toEqual([400, false])
  })

  test('can be reloaded while it runs, and gone back to afterwards', async () => {
    const [user, browser, flow] = [await linkedUser(service), visitor(service), asking()]
    const answer = await answerFor(browser, acme, user.claims, flow.path)
    const redeeming = Promise.withResolvers()
    acme.intercept = ({ path }) =>
      path === '/token' && (redeeming.resolve() ?? new Promise((go) => setTimeout(go, 1000)))
    const dropped = withCookiesOf(browser).send('GET', answer)
    await redeeming.promise
    expect((await claimsIn(flow, await browser.open(answer))).sub).toBe(user.id)
    await dropped
    expect((await browser.open(answer)).location).toContain(`${SHOP}?code=`)
  })

  test('finds its own tab among many, however long its request, and abandoned ones do not pile up', async () => {
    const [user, browser] = [await linkedUser(service), visitor(service)]
    for (let i = 0; i < 30; i++) await browser.open(START)
    expect([...browser.cookies.values()].join('').length).toBeLessThan(8200)
    const [states, answers] = [['a', 'b', 'c'.repeat(8000)], []]
    for (const state of states) answers.push(await answerFor(browser, acme, user.claims, asking({ state }).path))
    expect(Math.max(...[...browser.cookies.values()].map(({ length }) => length))).toBeLessThan(4000)
    for (const i of [1, 2, 0]) {
      expect(new URL((await browser.open(answers[i])).location).searchParams.get('state')).toBe(states[i])
    }
  })

  test.for([
    ['down', 503, () => ({ status: 503, headers: {}, body: '' })],
    ['slow', 503, () => new Promise(() => {})],
  ])('from a provider that is %s offers the ways in again, and counts nothing', async ([, status, reply]) => {
    const [user, browser, flow] = [await linkedUser(service, { withPassword: true }), visitor(service), asking()]
    const answer = await answerFor(browser, acme, user.claims, flow.path)
    acme.intercept = reply
    const page = await browser.open(answer)
    acme.intercept = undefined
    expect([page.status, page.text.includes('Acme is not answering')]).toEqual([status, true])
    expect(await service.redis('EXISTS', `auth:ip:${browser.address}`)).toBe(0)
    expect((await claimsIn(flow, await through(browser, acme, user.claims, hrefOn(page, START)))).sub).toBe(user.id)
  })

  test('that says the user cancelled shows the login page, without words of its own', async () => {
    const browser = visitor(service)
    const answer = await answerFor(browser, acme, person())
    const page = await browser.open(answer.replace(/code=[^&]+/, 'error=access_denied&name=planted&notice=reset'))
    expect(page.text).toContain('The login at Acme was cancelled.')
    expect(page.text).not.toContain('planted')
  })
})

describe('the way to a provider', () => {
  test('is offered for the domain at hand, as the policy allows', async () => {
    await useSetting(service, 'connections/work', { ...acme.row, name: MARKUP, domain: 'work' })
    const offered = async (path) =>
      (await visitor(service).open(path)).text.match(/\w+(?=\/start)|name="password"|<img/g)
    expect(await offered('/ui/login')).toEqual(['name="password"', 'acme'])
    expect(await offered('/ui/login?domain=Work')).toEqual(['name="password"', 'work'])
    await usePolicy(service, { signUp: true })
    expect(await offered('/ui/signup')).toContain('acme')
    await service.setSetting('auth/policy', { firstFactors: ['federated:acme'], signUp: true })
    expect(await offered('/ui/signup')).toEqual(['acme'])
    expect([await offered('/ui/login'), await offered('/ui/login?domain=work')]).toEqual([['acme'], null])
    expect((await visitor(service).open('/connections/work/start')).status).toBe(404)
  })

  test('asks for a fresh login when the client does, by a button too', async () => {
    const sent = async (more) => new URL((await visitor(service).open(asking(more).path)).location).searchParams
    expect((await sent({})).has('prompt')).toBe(false)
    expect((await sent({ login_hint: 'kim' })).get('login_hint')).toBe('kim')
    for (const more of [{ prompt: 'login' }, { max_age: '60' }]) expect((await sent(more)).get('prompt')).toBe('login')
    expect((await sent({ prompt: 'none' })).get('error')).toBe('login_required')
    expect((await sent({ connection: 'nope' })).get('error')).toBe('invalid_request')
    const browser = visitor(service)
    const page = await browser.open(asking({ connection: '', prompt: 'login' }).path)
    expect((await browser.open(hrefOn(page, START))).location).toContain('prompt=login')
  })

  test('ends on the login page if the provider cannot be discovered', async () => {
    await useRow({ issuer: `${acme.url}/down` })
    acme.intercept = () => ({ status: 502, headers: {}, body: '' })
    const page = await visitor(service).open(START)
    expect([page.status, formOn(page).path]).toEqual([503, '/ui/login'])
  })
})

describe('identities', () => {
  const importing = async (users) => bodyOf(await service.admin('POST', '/admin/import', { users })).results

  test('come back whole from an export, before their connection exists, and a taken one fails its row', async () => {
    const identities = [{ issuer: 'https://later.example', subject: 'S 1', email: 'kim@example.com' }]
    const user = await service.createUser({ id: '!first', identities })
    const [item] = bodyOf(await service.admin('GET', '/admin/export?limit=1')).items
    const rival = { name: 'rival', identities }
    expect(await importing([rival])).toEqual([{ status: 'failed', cause: 'identities.0: belongs to another account' }])
    expect((await service.admin('POST', '/admin/users', rival)).status).toBe(409)
    await service.admin('DELETE', `/admin/users/${user.id}`)
    const results = await importing([item, rival, { name: 'x', identities: [{ connection: 'nope', subject: '1' }] }])
    expect(results.map(({ cause, status }) => cause ?? status)).toEqual([
      'created',
      'identities.0: repeats an earlier row',
      'identities.0.connection: is not a connection',
    ])
    expect((await stored(service, user)).identities).toEqual(user.identities)
  })

  // Plain SQL leaves such rows, and so does an older release after a rollback.
  test.for([
    'DELETE FROM t_user WHERE id = ?',
    'UPDATE t_user SET identities = NULL WHERE id = ?',
    "UPDATE t_user SET domain = 'elsewhere' WHERE id = ?",
  ])('are free again after %s', async (statement) => {
    const user = await linkedUser(service)
    await service.sql(statement, [user.id])
    expect((await arrive(user.claims)).page.path).toBe('/ui/account')
    expect((await holderOf(user.claims)).name).toBe(user.claims.email)
  })

  test('can be linked anew by the account that a stale row names', async () => {
    const user = await linkedUser(service, { withPassword: true })
    await service.sql('UPDATE t_user SET identities = NULL WHERE id = ?', [user.id])
    const browser = await loggedIn(user)
    await through(browser, acme, user.claims, await linkFrom(browser))
    expect((await stored(service, user)).identities).toHaveLength(1)
  })

  test('move with their account to another domain, and an administrator can unlink them', async () => {
    const user = await linkedUser(service)
    await service.admin('PATCH', `/admin/users/${user.id}`, { domain: 'work' })
    await useRow({ signUp: false })
    expect((await arrive(user.claims)).page.status).toBe(403)
    await useRow({ domain: 'work' })
    const { browser } = await arrive(user.claims)
    expect(await sessionsOf(user)).toHaveLength(1)
    const admin = await loggedIn(await totpUser(service, { roles: ['admin'] }))
    const page = await admin.open(`/console/users/show?id=${user.id}`)
    await admin.submit(await admin.open(hrefOn(page, '/console/users/unlink')))
    expect([await holderOf(user.claims), await browser.isLoggedIn()]).toEqual([undefined, false])
    expect((await service.admin('DELETE', `/admin/users/${user.id}/identities/${user.identities[0].id}`)).status).toBe(
      404,
    )
  })

  test('of Entra are found under their tenant, and under the keys that an import gave', async () => {
    await using entra = await startProvider('microsoft')
    await useRow({ ...entra.row, trustEmail: false })
    const imported = await linkedUser(service)
    for (const oid of [imported.claims.sub, 'a-newcomer', 'a-newcomer']) {
      expect((await through(visitor(service), entra, { sub: 's', tid: TENANT, oid })).path).toBe('/ui/account')
    }
    expect(await sessionsOf(imported)).toHaveLength(1)
    expect(await sessionsOf(await holderOf({ sub: 'a-newcomer' }))).toHaveLength(2)
  })
})
