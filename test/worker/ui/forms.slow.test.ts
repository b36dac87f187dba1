import { describe, expect, test } from 'vitest'
import { KINDS } from '../../../src/worker/core/settings/kinds.ts'
import { rows } from '../../../src/worker/core/settings/rows.ts'
import { freshEmail, freshPhone, nextCode, otherCode, signIn, totpCode, totpUser } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { eventually, MINUTE, usePolicy, useSetting, whileRemembered } from '../../support/situations.ts'
import { BY_EMAIL, invite, linkIn, newcomer } from '../flows/account/passwordless.ts'
import { answerDevice, DEVICE_GRANT, startDevice } from '../flows/oauth/grants.ts'
import { authorization, controlsOn, formOn, isLive, MARKUP, visitor } from './pages/visitor.ts'

const service = useService()
const PASSWORD = 'otter under the ice'

const alertOn = ({ text }) => /id="failure">([^<]*)/.exec(text)?.[1]
const read = async (key) => (await service.admin('GET', `/admin/storage/_system/${key}`)).text

async function loggedIn(user) {
  const browser = visitor(service)
  await browser.logIn(user)
  return browser
}

/** Presses the button of a language, below a later step of a flow. */
async function inLanguage(browser, { text }, language) {
  const { hidden } = formOn({ text: text.slice(text.indexOf('<nav class="languages"')) })
  const [, path] = new RegExp(`formaction="([^"]*)" lang="${language}"`).exec(text)
  return browser.open((await browser.send('POST', path.replaceAll('&amp;', '&'), { form: hidden })).location)
}

describe('a screen that waits for a code', () => {
  /** Presses the button: the one form that carries `resend`. */
  function resend(browser, { text }) {
    return browser.submit({ text: text.split(/(?=<form)/).find((part) => part.includes('name="resend"')) ?? '' })
  }

  const begin = async (browser, path, fields) => browser.submit(await browser.open(path), fields)

  // Each gives the browser, the code's screen, the recipient, what else that screen takes, and how the end is known.
  const flows = {
    async 'a login by email'() {
      await usePolicy(service, BY_EMAIL)
      const user = await service.createUser({ domain: 'acme', email: freshEmail(), emailVerified: true })
      const browser = visitor(service)
      const page = await begin(browser, '/ui/login?method=email', { name: user.name, domain: 'acme' })
      return { browser, page, to: user.email, end: 'Your account' }
    },
    async 'a login that begins with a text message'() {
      await usePolicy(service, { rules: [['sms', 'password']] })
      const [browser, { name, phone, password }] = [visitor(service), await service.createUser({ phone: freshPhone() })]
      const page = await begin(browser, '/ui/login', { name })
      return { browser, page, to: phone, more: { password }, end: 'Your account' }
    },
    async 'a reset by text message'() {
      const user = await service.createUser({
        domain: 'acme',
        email: freshEmail(),
        emailVerified: true,
        phone: freshPhone(),
      })
      const browser = visitor(service)
      const page = await begin(browser, '/ui/reset', { name: user.name, domain: 'acme', via: 'sms' })
      return { browser, page, to: user.phone, more: { password: PASSWORD }, end: 'One phone cannot be both proofs' }
    },
    async 'a sign-up'() {
      await usePolicy(service, { signUp: true })
      const [browser, email] = [visitor(service), freshEmail()]
      const page = await begin(browser, '/ui/signup', { email, password: PASSWORD })
      const after = () => signIn(service, { name: email, password: PASSWORD })
      return { browser, page, to: email, end: 'Your account', after }
    },
    async 'an invitation'() {
      await usePolicy(service, BY_EMAIL)
      const [browser, user] = [visitor(service), await newcomer(service)]
      await invite(service, user)
      const page = await begin(browser, linkIn((await service.nextMessage(user.email)).text), { way: 'email' })
      return { browser, page, to: user.email, end: 'Your account' }
    },
    async 'a new email'() {
      const [browser, email] = [await loggedIn(await service.createUser()), freshEmail()]
      return { browser, page: await begin(browser, '/ui/account/email', { email }), to: email, end: 'Saved.' }
    },
    async 'an enrolment'() {
      const [browser, phone] = [await loggedIn(await service.createUser()), freshPhone()]
      const page = await browser.submit(await begin(browser, '/ui/account/factors', { method: 'sms' }), { phone })
      return { browser, page, to: phone, end: 'Save your recovery codes' }
    },
  }

  test.each(Object.keys(flows))('sends another for %s, even once the first has expired', async (name) => {
    const { browser, page, to, more, end, after } = await flows[name]()
    await nextCode(service, to)
    const tooSoon = await whileRemembered(service, () => resend(browser, page))
    expect(tooSoon.status).toBe(429)
    await service.advanceClock(6 * MINUTE)
    const again = await resend(browser, tooSoon)
    expect(again.text).toContain('You asked for a new code.')
    expect((await browser.submit(again, { passcode: await nextCode(service, to), ...more })).text).toContain(end)
    await after?.()
  })

  test.each(Object.keys(flows))('changes its language after a wrong code in %s, and goes on', async (name) => {
    const { browser, page, to, more, end } = await flows[name]()
    const passcode = await nextCode(service, to)
    const refused = await browser.submit(page, { passcode: otherCode(passcode), ...more })
    expect(alertOn(refused)).toBeDefined()
    const german = await inLanguage(browser, refused, 'de')
    expect([german.status, german.text]).toEqual([200, expect.stringMatching(/<html lang="de">.*name="passcode"/s)])
    expect((await browser.submit(await inLanguage(browser, german, 'en'), { passcode, ...more })).text).toContain(end)
  })

  test("a sign-up's new code does not log in to the account that its first code made", async () => {
    const { browser, page, to } = await flows['a sign-up']()
    await browser.submit(page, { passcode: await nextCode(service, to) })
    await service.advanceClock(MINUTE)
    const other = visitor(service)
    await other.open('/ui/login')
    const again = await other.post('/ui/signup', { step: formOn(page).hidden.step, resend: 'yes' })
    expect((await other.submit(again, { passcode: await nextCode(service, to) })).status).toBe(409)
    expect(await other.isLoggedIn()).toBe(false)
  })
})

describe('a refusal', () => {
  test('blames only what was typed', async () => {
    const [browser, user] = [visitor(service), await totpUser(service)]
    const step = await browser.logIn({ ...user, totpSecret: undefined })
    const passcode = totpCode(service, user.totpSecret)
    const wrong = await browser.submit(step, { passcode: otherCode(passcode) })
    expect(alertOn(wrong)).toBe('That code is wrong or has expired.')
    await browser.submit(wrong, { passcode })
    const change = await browser.open('/ui/account/password')
    const refused = await browser.submit(change, { currentPassword: 'not it', password: PASSWORD })
    expect(alertOn(refused)).toBe('That password is wrong.')

    const reset = await browser.submit(await browser.open('/ui/reset'), { name: 'nobody' })
    expect(alertOn(await browser.submit(reset, { passcode: '123456', password: PASSWORD }))).toBe(alertOn(wrong))
  })

  test('at any later step of a login leaves the language free to change, which counts as no attempt', async () => {
    await usePolicy(service, { errorTimes: 3, rules: [['password', 'totp']] })
    const [browser, user] = [visitor(service), await service.createUser({ passwordChangedAt: '2020-01-01' })]
    const choice = await inLanguage(browser, await browser.logIn(user, '/ui/login?next=/ui/account/profile'), 'de')
    const enrolment = await browser.submit(choice, { method: 'totp' })
    const secretOn = ({ text }) => /class="secret">([^<]*)/.exec(text)[1].replaceAll(' ', '')
    const passcode = totpCode(service, secretOn(enrolment))
    let page = await browser.submit(enrolment, { passcode: otherCode(passcode) })
    for (const language of ['fr', 'es', 'ja']) page = await inLanguage(browser, page, language)
    expect([page.status, secretOn(page)]).toEqual([200, secretOn(enrolment)])
    const renewal = await browser.submit(await browser.submit(page, { passcode }), { password: 'short' })
    expect(renewal.status).toBe(400)
    const end = await browser.submit(await inLanguage(browser, renewal, 'en'), { password: PASSWORD })
    expect(end.text).toContain('<h1>Profile</h1>')
  })

  test('tells of a lock once, and still offers the other languages', async () => {
    await usePolicy(service, { errorTimes: 1 })
    const [browser, user] = [visitor(service), { name: 'nobody', password: 'wrong', domain: 'acme' }]
    await browser.logIn(user)
    const locked = await browser.logIn(user)
    expect(alertOn(locked)).toBe(
      'There were too many failed attempts from this network. You can try again in 5 minutes.',
    )
    const [, link] = /href="([^"]*)" lang="de"/.exec(locked.text)
    expect(link).toBe('?domain=acme&amp;lang=de')
  })
})

test('Back after a removal leads to the account page', async () => {
  const browser = await loggedIn(await totpUser(service, { email: freshEmail() }))
  const paths = (await browser.open('/ui/account')).text.match(/\/ui\/account\/[\w/]+\/remove/g)
  expect(paths).toHaveLength(2)
  for (const path of paths) {
    expect((await browser.submit(await browser.open(path))).text).toContain('Removed.')
    expect((await browser.send('GET', path)).location).toBe('/ui/account')
  }
})

test('a logo stands for the name, and the terms and the privacy policy are linked if they are set', async () => {
  await usePolicy(service, { signUp: true })
  expect((await service.get('/ui/login')).text).not.toMatch(/Terms of use|Privacy policy/)
  const [logo, termsUrl, privacyUrl] = ['logo', 'terms', 'privacy'].map((path) => `https://acme.example/${path}`)
  await useSetting(service, 'console/consoleConfig', { stageName: 'Acme', logo, termsUrl, privacyUrl })
  for (const path of ['/ui/login', '/ui/signup']) {
    const { text } = await service.get(path)
    expect(text).toContain(`<div class="brand"><img src="${logo}" alt="Acme"/></div>`)
    expect(text).toMatch(/example\/terms"[^>]*>Terms of use<.*example\/privacy"[^>]*>Privacy policy</)
  }
  await expect(service.setSetting('console/consoleConfig', { termsUrl: 'javascript:alert(1)' })).rejects.toThrow('400')
})

test('a browser is one entry, and "End all others" keeps its applications but not a device that it allowed', async () => {
  const back = 'https://shop.example/back'
  await service.setSetting('clients/shop', { name: 'Shop', redirect_uris: [back], home_uri: 'https://shop.example/' })
  await service.setSetting('clients/tv', { name: 'TV', grant_types: [DEVICE_GRANT] })
  const user = await service.createUser()
  const [here, there] = [await loggedIn(user), await loggedIn(user)]
  async function shopIn(browser) {
    const flow = authorization(service, 'shop', back)
    return flow.exchange((await browser.open(flow.path)).location)
  }
  const device = await startDevice(service, 'tv', { scope: 'openid' })
  await answerDevice(here, await here.open(device.path))
  const tokens = [await shopIn(here), await shopIn(there), (await device.poll()).body, await signIn(service, user)]
  const live = () => Promise.all(tokens.map((each) => isLive(service, each)))
  expect(await live()).toEqual([true, true, true, true])
  const { items } = (await service.get('/account/sessions', { token: tokens[3].access_token })).body
  expect(items.filter((item) => !('family' in item))).toHaveLength(6)

  const page = await here.open('/ui/account?client_id=shop')
  expect(page.text.match(/<li class="apps">/g)).toHaveLength(2)
  expect(page.text.match(/This browser/g)).toHaveLength(1)
  const after = await here.submit(page, {}, '/ui/account/sessions/end')
  expect([...(await live()), await there.isLoggedIn()]).toEqual([true, false, false, false, false])
  expect(after.text).toContain('<a href="https://shop.example/">')
  expect(after.text).not.toContain('End all others')
})

describe('the console', () => {
  async function asAdmin() {
    const browser = await loggedIn(await totpUser(service, { roles: ['admin'] }))
    const save = async (path, fields) => browser.submit(await browser.open(path), fields, path.split('?')[0])
    return { ...browser, save }
  }

  test.each([
    ['auth/access_token_validity_seconds', { access_token_validity_seconds: '600' }, 600],
    ['auth/session_idle_seconds', { session_idle_seconds: '' }, 0],
    ['auth/origins', { origins: 'https://a.example\r\nhttps://b.example' }, ['https://a.example', 'https://b.example']],
    ['auth/passkey', { rpName: MARKUP }, { rpName: MARKUP }],
    ['auth/messages', { countries: 'GB', dailyTotal: '0' }, { countries: ['GB'], dailyTotal: 0 }],
    ['console/under_path', { under_path: 'true' }, true],
  ])('has a form for %s', async (name, fields, row) => {
    const [{ open, save }, path] = [await asAdmin(), `/console/settings/${name}`]
    expect((await open('/console/settings')).text).toContain(`href="${path}"`)
    expect((await save(path, fields)).text).toContain('Saved.')
    expect(JSON.parse(await read(name))).toEqual(row)
    expect((await open(path)).text).not.toContain('<img src=x')
    await service.admin('DELETE', `/admin/storage/_system/${name}`)
  })

  test("has a field for each part of a domain's policy, and stores only those that are filled in", async () => {
    const { open, save } = await asAdmin()
    const path = '/console/domains/edit?id=mill'
    await save('/console/domains/edit', {
      id: 'mill',
      'policy.minLength': '12',
      'policy.signUp': 'false',
      'policy.rules': '',
    })
    expect(JSON.parse(await read('domains/mill')).policy).toEqual({ minLength: 12, signUp: false })
    expect((await open(path)).text).toMatch(/value="12" id="policy.minLength"/)
    expect((await save(path, { 'policy.minLength': '0' })).text).toMatch(/name="policy.minLength"[^>]*aria-invalid/)
    await save(path, {})
    expect(JSON.parse(await read('domains/mill')).policy).toBeUndefined()
  })

  test("takes a domain's rules one a line, refuses a misspelt method, and inherits them if there are none", async () => {
    const { open, save } = await asAdmin()
    const path = '/console/domains/edit?id=forge'
    const user = await service.createUser({ domain: 'forge' })
    const heading = async () => /<h1>([^<]*)/.exec((await visitor(service).logIn(user)).text)[1]
    await save('/console/domains/edit', { id: 'forge', 'policy.rules': 'password + totp\r\n\r\npasskey' })
    expect(controlsOn(await open(path))['policy.rules']).toBe('password + totp\r\npasskey')
    const refused = await save(path, { 'policy.rules': 'password + topt' })
    expect(refused.text).toMatch(
      /is not registered: topt.*name="policy.rules"[^>]*aria-invalid[^>]*>\npassword \+ topt</s,
    )
    expect(JSON.parse(await read('domains/forge')).policy).toEqual({ rules: [['password', 'totp'], ['passkey']] })
    expect(await heading()).toBe('Protect your account')
    await save(path, { 'policy.rules': ' \r\n' })
    expect([await read('domains/forge'), await heading()]).toEqual(['{}', 'Your account'])
  })

  test.each([
    ['domains', { name: 'Plain' }],
    ['domains', { policy: { signUp: false, passwordPeriod: 0, firstFactors: ['email', 'federated:a'] } }],
    ['domains', { policy: { rules: [['originalPwd', 'fob'], ['passkey']] } }],
    ['apis', { resource: 'https://same.example', scopes: { 'a=b': 'One\nTwo' }, open: false }],
  ])('changes nothing if the form of %s is saved as it came: %j', async (group, row) => {
    const [{ open, save }, path] = [await asAdmin(), `/console/${group}/edit?id=same`]
    await useSetting(service, `${group}/same`, row)
    expect((await save(path, controlsOn(await open(path)))).text).toContain('Saved.')
    expect(JSON.parse(await read(`${group}/same`))).toEqual(row)
  })

  test("has a box for each of a client's scopes, and stores them only once they are changed", async () => {
    const [{ open, save }, path] = [await asAdmin(), '/console/clients/edit?id=kiosk']
    async function scopesAfter(changes) {
      await save(path, { ...controlsOn(await open(path)), ...changes })
      return JSON.parse(await read('clients/kiosk')).scopes
    }
    await service.setSetting('clients/kiosk', {})
    expect(await scopesAfter({})).toBeUndefined()
    expect(await scopesAfter({ 'scope-phone': '', 'scope-groups': '' })).toEqual(['openid', 'profile', 'email'])
    expect(await scopesAfter({})).toEqual(['openid', 'profile', 'email'])
    expect(await scopesAfter({ 'scope-openid': '', 'scope-profile': '', 'scope-email': '' })).toEqual([])
  })

  test('refuses a client with no grant ticked', async () => {
    const [{ open, save }, path] = [await asAdmin(), '/console/clients/edit?id=idle']
    await service.setSetting('clients/idle', {})
    const page = await save(path, { ...controlsOn(await open(path)), authorization_code: '', refresh_token: '' })
    expect([page.status, await read('clients/idle')]).toEqual([400, '{}'])
    expect(page.text).toContain('grant_types')
  })

  test('asks for JSON in no form of a known row, and has a label for each field', async () => {
    const { open } = await asAdmin()
    const known = (await open('/console/settings')).text.match(/(?<=href=")\/console\/settings\/\w+\/\w+/g)
    expect(known).toHaveLength(Object.keys(rows).length - 2)
    for (const path of [...known, ...KINDS.map(({ group }) => `/console/${group}/edit`)]) {
      const { text } = await open(`${path}?lang=de`)
      expect(text, path).not.toMatch(/JSON\.|<span lang="en">/)
    }
  })

  test('marks a refused value, and stores nothing', async () => {
    const { save } = await asAdmin()
    const refused = await save('/console/settings/auth/origins', { origins: 'https://*.example' })
    expect([refused.status, refused.text]).toEqual([400, expect.stringMatching(/name="origins"[^>]*aria-invalid/)])
    expect(await read('auth/origins')).toContain('not_found')
  })

  test("edits a language's sentences, one a line", async () => {
    const { open, save } = await asAdmin()
    const path = '/console/settings/language'
    await save(path, { dataId: 'nl', sentences: 'login.title=Welkom\r\nlogin.or=a=b\\nc' })
    expect(JSON.parse(await read('locales/nl'))).toEqual({ 'login.title': 'Welkom', 'login.or': 'a=b\nc' })
    expect((await open(`${path}?id=nl`)).text).toContain('login.or=a=b\\nc')
    expect((await save(path, { dataId: 'nl', sentences: '' })).text).toContain('is already in use')
    expect((await save(`${path}?id=nl`, { sentences: 'no.such=x' })).text).toContain('is not the key of a sentence')
  })

  test('lists what is left to set up, and each line leads to a page', async () => {
    const { open } = await asAdmin()
    const left = async () =>
      [
        .../<details class="card setup".*?<\/details>/s
          .exec((await open('/console')).text)[0]
          .matchAll(/href="([^"]*)"/g),
      ].map(([, path]) => path)
    const before = await left()
    expect(before).toEqual(expect.arrayContaining(['/console/settings', '/console/policy']))
    for (const path of before) expect((await open(path)).status).toBe(200)
    await useSetting(service, 'console/consoleConfig', { stageName: 'Acme' })
    expect(await left()).toEqual(before.filter((path) => path !== '/console/settings'))
  })

  test('counts the accounts and those with a factor, and from 2,000 on does not count at each view', async () => {
    const { open } = await asAdmin()
    const figures = async () =>
      [...(await open('/console')).text.matchAll(/<dd>([^<]*)/g)].slice(0, 2).map(([, text]) => text)
    const all = await service.sql('SELECT factors FROM t_user')
    const covered = all.filter(({ factors }) => JSON.parse(factors).length > 0).length
    expect(await figures()).toEqual([`${all.length}`, `${covered} (${Math.round((covered * 100) / all.length)}%)`])

    const rows = Array.from(
      { length: 2100 },
      (_, i) => `('n${i}','n${i}','default','n${i}',0,0,0,'[]','[]',1,0,'{}',0,0)`,
    )
    const columns =
      'id,handle,domain,name,emailVerified,phoneVerified,passwordChangedAt,factors,roles,enabled,version,spent,revision,createdAt'
    await service.sql(`INSERT INTO t_user (${columns}) VALUES ${rows}`)
    const total = (all.length + rows.length).toLocaleString('en')
    expect(await figures()).toEqual([total, expect.stringMatching(/^≈ \d%$/)])
    await eventually(async () => expect(await service.redis('EXISTS', 'cache:user count')).toBe(1))
    await service.createUser()
    expect((await figures())[0]).toBe(total)
  })
})
