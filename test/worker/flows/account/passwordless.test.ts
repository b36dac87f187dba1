import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  bodyOf,
  codeBlock,
  enrolTotp,
  freshEmail,
  freshPhone,
  freshSecret,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { DAY, MINUTE, useIntercept, usePolicy, useSetting } from '../../../support/situations.ts'
import { formOn, isLive, MARKUP, visitor } from '../../ui/pages/visitor.ts'
import { askForCode, BY_EMAIL, emailBlock, invite, linkIn, newcomer, withEmail } from './passwordless.ts'

const service = useService()
const PASSWORD = 'a-lantern-by-the-gate'
const VOID = 'This invitation is used, replaced or expired.'

beforeAll(() => service.setSetting('auth/policy', BY_EMAIL))

const verified = (fields = {}) => newcomer(service, { emailVerified: true, ...fields })
const read = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}`))
const change = async ({ id }, fields) => bodyOf(await service.admin('PATCH', `/admin/users/${id}`, fields))
const named = async (name) => bodyOf(await service.admin('GET', `/admin/users?q=${name}`)).items
const mailsTo = (to) => service.messages.filter(({ data }) => data.to === to)

describe('an email code', () => {
  test('logs in once, as one factor, and never meets an expired password', async () => {
    const user = await verified({ password: PASSWORD, passwordTemporary: true })
    const email = await emailBlock(service, user)
    const wrong = codeBlock(otherCode(email.user.passcode), email.challenge)
    expect(verdict(await login(service, { email: wrong }))).toBe('401 login_failed')
    expect(decodeJwt(bodyOf(await login(service, { email })).access_token).amr).toEqual(['otp'])
    expect(verdict(await login(service, { email }))).toBe('401 login_failed')
  })

  test('with a password is still one factor, so the second is asked for', async () => {
    const user = await totpUser(service, { email: freshEmail(), emailVerified: true })
    const both = await login(service, { email: await emailBlock(service, user), password: passwordBlock(user) })
    const { receipt, methods } = bodyOf(both, 401)
    expect(methods).toEqual(['totp'])
    bodyOf(await login(service, { totp: codeBlock(totpCode(service, user.totpSecret)) }, { receipt }))
  })

  test('goes only to a verified address, and the reply tells nothing', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true })
    const users = [
      await newcomer(service),
      await verified({ enabled: false }),
      { email: freshEmail() },
      await verified(),
    ]
    const sizes = new Set()
    for (const { email } of users) sizes.add((await askForCode(service, email)).text.length - (email.length * 4) / 3)
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThan(2)
    await nextCode(service, users.pop().email)
    expect(users.flatMap(({ email }) => mailsTo(email))).toEqual([])
  })

  test('is refused once the policy drops it', async () => {
    const user = await verified()
    const email = await emailBlock(service, user)
    await usePolicy(service, {})
    expect(verdict(await login(service, { email }))).toBe('401 login_failed')
    expect(verdict(await askForCode(service, user.name))).toBe('400 invalid_request')
  })

  test('follows an SMS where a rule has the password second', async () => {
    await usePolicy(service, { ...BY_EMAIL, rules: [['sms', 'password']] })
    const user = await verified({ phone: freshPhone() })
    const first = bodyOf(await service.post('/login/challenge', { method: 'sms', user: { name: user.name } }))
    const sms = codeBlock(await nextCode(service, user.phone), first.challenge)
    const { receipt, methods } = bodyOf(await login(service, { sms }), 401)
    const { challenge, email } = bodyOf(await service.post('/login/challenge', { method: 'email', receipt }))
    expect([methods, email]).toEqual([['email'], 'p•••@example.com'])
    bodyOf(await login(service, { email: codeBlock(await nextCode(service, user.email), challenge) }, { receipt }))
  })
})

describe('an account without a password', () => {
  test('adds one, and a factor', async () => {
    const user = await verified()
    const token = bodyOf(await withEmail(service, user)).access_token
    bodyOf(await service.post('/account/password', { password: PASSWORD }, { token }), 204)
    bodyOf((await enrolTotp(service, { token })).reply, 201)
    expect(verdict(await withPassword(service, { ...user, password: PASSWORD }))).toBe('401 mfa_required')
  })

  test('cannot remove its email until it has another way in, and that ends its other sessions', async () => {
    const user = await verified()
    const own = bodyOf(await withEmail(service, user))
    const remove = () => service.request('DELETE', '/account/contact/email', { token: own.access_token })
    expect(verdict(await remove())).toBe('409 conflict')
    bodyOf(await service.post('/account/password', { password: PASSWORD }, { token: own.access_token }), 204)
    const other = await signIn(service, { ...user, password: PASSWORD })
    expect(verdict(await remove())).toBe('204')
    expect([await isLive(service, own), await isLive(service, other)]).toEqual([true, false])
  })
})

describe('leaving an email that can log in', () => {
  test('by its owner ends the other sessions', async () => {
    const user = await verified({ password: PASSWORD })
    const [own, other, email] = [await signIn(service, user), await signIn(service, user), freshEmail()]
    const as = { token: own.access_token }
    const { challenge } = bodyOf(await service.post('/account/contact', { email }, as))
    const answer = { challenge, passcode: await nextCode(service, email) }
    expect((await service.post('/account/contact/confirm', answer, as)).status).toBeLessThan(300)
    expect([await isLive(service, own), await isLive(service, other)]).toEqual([true, false])
  })

  test.for([{ email: 'other@example.com' }, { email: null }, { emailVerified: false }])(
    'by an administrator, with %j, ends all',
    async (fields) => {
      const user = await verified()
      const tokens = bodyOf(await withEmail(service, user))
      await change(user, { email: user.email.toUpperCase() })
      expect(await isLive(service, tokens)).toBe(true)
      await change(user, fields)
      expect(await isLive(service, tokens)).toBe(false)
    },
  )

  test('is no change of credentials where emails do not log in', async () => {
    await usePolicy(service, {})
    const user = await verified({ password: PASSWORD })
    const tokens = await signIn(service, user)
    await change(user, { email: freshEmail() })
    expect(await isLive(service, tokens)).toBe(true)
  })
})

describe('the hosted page', () => {
  async function atCode(name) {
    const browser = visitor(service)
    const page = await browser.submit(await browser.open('/ui/login?method=email'), { name })
    return { browser, page, answer: (passcode) => browser.submit(page, { passcode }) }
  }

  test('shows no password where that is no first factor', async () => {
    await usePolicy(service, { firstFactors: ['email'], signUp: true })
    const [user, browser] = [await verified(), visitor(service)]
    const first = await browser.open('/ui/login?method=password')
    expect(first.text).not.toMatch(/type="password"|\/ui\/reset|\/ui\/signup/)
    for (const path of ['/ui/reset', '/ui/signup']) expect((await browser.open(path)).status).toBe(403)
    const page = await browser.submit(first, { name: user.name })
    const account = await browser.submit(page, { passcode: await nextCode(service, user.email) })
    expect(account.path).toBe('/ui/account')
    expect(account.text).not.toContain('/ui/account/password')
  })

  test('confirms a fresh login by code for an account without a password', async () => {
    const user = await verified()
    const { browser, answer } = await atCode(user.email)
    await answer(await nextCode(service, user.email))
    await service.advanceClock(11 * MINUTE)
    const again = await browser.open('/ui/account/password')
    expect(formOn(again).hidden.method).toBe('email')
    const page = await browser.submit(again, { name: user.name })
    expect((await browser.submit(page, { passcode: await nextCode(service, user.email) })).text).toContain(
      'Add a password',
    )
  })

  test('makes the account of a new address after its code, on the screens of a known one', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true })
    const [known, email] = [await verified({ email: 'old@example.org' }), 'new@example.org']
    const [old, fresh] = [await atCode(known.email), await atCode(email)]
    const code = await nextCode(service, email)
    const shape = ({ status, text }) => [status, text.length, text.replace(/"[^"]*"|old@|new@/g, '')]
    expect(shape(fresh.page)).toEqual(shape(old.page))
    const wrong = otherCode(await nextCode(service, known.email))
    expect(shape(await fresh.answer(otherCode(code)))).toEqual(shape(await old.answer(wrong)))
    expect(await named(email)).toEqual([])

    expect((await fresh.answer(code)).path).toBe('/ui/account')
    const [user] = await named(email)
    expect(user).toMatchObject({ name: email, email, emailVerified: true, methods: [] })
    const { items } = bodyOf(await service.admin('GET', `/admin/events?user=${user.id}&type=user.created`))
    expect(items).toMatchObject([{ detail: { signUp: true } }])
  })

  test('makes none after five wrong codes, or once sign-up has closed', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true, errorTimes: 20 })
    const emails = [freshEmail(), freshEmail()]
    const [guessed, late] = [await atCode(emails[0]), await atCode(emails[1])]
    const code = await nextCode(service, emails[0])
    for (let i = 0; i < 5; i++) await guessed.answer(otherCode(Number(code) + i))
    expect((await guessed.answer(code)).status).toBe(401)
    await service.setSetting('auth/policy', BY_EMAIL)
    expect((await late.answer(await nextCode(service, emails[1]))).status).toBe(401)
    expect([...(await named(emails[0])), ...(await named(emails[1]))]).toEqual([])
  })

  test('leads a newcomer to enrol where the rules demand two factors', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true, rules: [['password', 'totp']] })
    const email = freshEmail()
    const { browser, answer } = await atCode(email)
    expect((await answer(await nextCode(service, email))).text).toContain('Protect your account')
    expect(await browser.isLoggedIn()).toBe(false)
  })

  test('lets two first logins at once into one account', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true })
    const email = freshEmail()
    const [one, first] = [await atCode(email), await nextCode(service, email)]
    await service.advanceClock(MINUTE)
    const [two, second] = [await atCode(email), await nextCode(service, email)]
    const pages = await Promise.all([one.answer(first), two.answer(second)])
    expect(pages.map(({ path }) => path)).toEqual(['/ui/account', '/ui/account'])
    expect(await named(email)).toHaveLength(1)
  })

  test('never opens an account that holds the address unverified', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true })
    const user = await service.createUser({ email: freshEmail() })
    const { browser, answer } = await atCode(user.email)
    expect((await answer(await nextCode(service, user.email))).text).toContain('has not confirmed it')
    expect([await browser.isLoggedIn(), (await read(user)).emailVerified]).toEqual([false, false])
  })

  test('keeps a code void that is older than a change of credentials', async () => {
    await usePolicy(service, { ...BY_EMAIL, signUp: true })
    const user = await verified()
    const { answer } = await atCode(user.email)
    await change(user, { password: PASSWORD })
    expect((await answer(await nextCode(service, user.email))).status).toBe(401)
  })
})

describe('an invitation', () => {
  async function invited(fields?, body?) {
    const user = await newcomer(service, fields)
    const reply = bodyOf(await invite(service, user, body))
    const mail = await service.nextMessage(user.email)
    return { user, reply, mail, handed: linkIn(reply.url), mailed: linkIn(mail.text) }
  }

  async function opened(link) {
    const browser = visitor(service)
    const page = await browser.open(link)
    return { browser, page, accept: (password = PASSWORD) => browser.submit(page, { password }) }
  }

  test('works once, on a form post, and leaves its token in no log or Referer', async () => {
    const { user, reply, mailed, handed } = await invited()
    expect(reply).toMatchObject({ expires_in: 604_800, mailed: true })
    const [{ page }, { accept }] = [await opened(mailed), await opened(mailed)]
    expect([page.status, page.headers.get('referrer-policy')]).toEqual([200, 'strict-origin'])
    expect((await accept('short')).status).toBe(400)
    expect((await accept()).path).toBe('/ui/account')
    expect(await read(user)).toMatchObject({ emailVerified: true, methods: ['password'] })
    for (const link of [mailed, handed]) expect((await opened(link)).page.text).toContain(VOID)
    expect(service.logs.join()).not.toContain(mailed.slice(-40))
  })

  test('does not verify the email by the link that the administrator sees', async () => {
    const { user, handed } = await invited()
    await (await opened(handed)).accept()
    expect(await read(user)).toMatchObject({ emailVerified: false, methods: ['password'] })
  })

  test('has one winner among several uses at once', async () => {
    const { user, mailed } = await invited()
    const tabs = await Promise.all([1, 2, 3].map(() => opened(mailed)))
    const pages = await Promise.all(tabs.map(({ accept }, i) => accept(PASSWORD + i)))
    const won = pages.map(({ path }) => path === '/ui/account')
    expect(won.filter(Boolean)).toHaveLength(1)
    await signIn(service, { ...user, password: PASSWORD + won.indexOf(true) })
  })

  test('is checked again at the moment of its write', async () => {
    const { user, mailed } = await invited()
    const { accept } = await opened(mailed)
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await change(user, { totpSecret: freshSecret() })
      return forward()
    })
    expect((await accept()).status).toBe(401)
    expect((await read(user)).methods).toEqual(['totp'])
  })

  const voiders = {
    'a newer one': (user) => invite(service, user),
    'a changed email, even if it is changed back': async (user) => {
      await change(user, { email: freshEmail() })
      await change(user, { email: user.email })
    },
    'a factor': (user) => change(user, { phone: freshPhone() }),
    'a login': async (user) => bodyOf(await withEmail(service, await change(user, { emailVerified: true }))),
    'a disabled account': (user) => change(user, { enabled: false }),
    'seven days': () => service.advanceClock(7 * DAY),
  }

  test.for(Object.keys(voiders))('is voided by %s', async (name) => {
    const { user, mailed } = await invited()
    const { accept } = await opened(mailed)
    await voiders[name](user)
    expect((await accept()).text).toContain(VOID)
    expect((await read(user)).methods).not.toContain('password')
  })

  test('is refused for an account that has a way in, or has ever logged in', async () => {
    const [byEmail, totpSecret] = [await verified(), freshSecret()]
    const byTotp = await newcomer(service, { totpSecret, rules: [['totp']] })
    bodyOf(await withEmail(service, byEmail))
    bodyOf(await login(service, { totp: { user: { id: byTotp.id, passcode: totpCode(service, totpSecret) } } }))
    await service.admin('DELETE', `/admin/users/${byTotp.id}/factors`)
    for (const user of [await service.createUser(), await newcomer(service, { totpSecret }), byEmail, byTotp]) {
      expect(verdict(await invite(service, user))).toBe('409 conflict')
    }
    expect(verdict(await invite(service, await newcomer(service), { client_id: 'none' }))).toBe('400 invalid_request')
  })

  test('offers only what the policy allows, and takes an email code', async () => {
    await usePolicy(service, { firstFactors: ['email'], rules: [['password']] })
    const { user, handed } = await invited()
    const { browser, page } = await opened(handed)
    expect(page.text).not.toMatch(/type="password"|value="passkey"/)
    expect((await browser.submit(page, { way: 'password', password: PASSWORD })).status).toBe(403)
    expect((await browser.submit(page, { way: 'passkey' })).status).toBe(400)
    const asked = await browser.submit(page, { way: 'email' })
    const passcode = await nextCode(service, user.email)
    expect((await browser.submit(asked, { passcode: otherCode(passcode) })).status).toBe(401)
    expect((await browser.submit(asked, { passcode })).path).toBe('/ui/account')
    expect(await read(user)).toMatchObject({ emailVerified: true, methods: [] })
    expect(verdict(await invite(service, user))).toBe('409 conflict')
  })

  test('skips no factor that the rules demand', async () => {
    const { browser, accept } = await opened((await invited({ rules: [['password', 'totp']] })).mailed)
    expect((await accept()).text).toContain('Protect your account')
    expect(await browser.isLoggedIn()).toBe(false)
  })

  test("leads to its client's home, as the account page does", async () => {
    await useSetting(service, 'clients/shop', { name: 'Shop', home_uri: 'https://shop.example/' })
    const { browser, accept } = await opened((await invited({}, { client_id: 'shop' })).mailed)
    expect((await accept()).location).toBe('https://shop.example/')
    expect((await browser.open('/ui/account?client_id=shop')).text).toContain('<a href="https://shop.example/">Back to')
    await expect(service.setSetting('clients/shop', { home_uri: 'javascript:alert(1)' })).rejects.toThrow('400')
  })

  test('comes from the console with a new user, and again from their page', async () => {
    const [admin, email] = [visitor(service), freshEmail()]
    await admin.logIn(await totpUser(service, { roles: ['admin'] }))
    const form = await admin.open('/console/users/new')
    expect(form.text).toContain('name="invite" checked')
    const fields = { name: email, email, phone: freshPhone(), invite: 'on' }
    expect((await admin.submit(form, fields, '/console/users/new')).text).toContain('/ui/invitation?token=')
    const first = linkIn((await service.nextMessage(email)).text)
    const page = await admin.open(`/console/users/show?id=${(await named(email))[0].id}`)
    await admin.submit(page, {}, '/console/users/invite')
    const second = linkIn((await service.nextMessage(email)).text)
    expect([(await opened(first)).page.status, (await opened(second)).page.status]).toEqual([409, 200])
  })

  test("is mailed in the operator's look and the reader's language, with all text escaped", async () => {
    const brand = { stageName: `Shop ${MARKUP}`, logo: 'https://shop.example/logo.png?a="b', color: '#aa3300' }
    await useSetting(service, 'console/consoleConfig', brand)
    const { mail, mailed } = await invited({ name: MARKUP, locale: 'de' })
    expect(mail.subject).toBe(`Ihre Einladung zu ${brand.stageName}`)
    for (const part of ['lang="de"', 'bgcolor="#aa3300"', 'logo.png?a=&quot;b"', `href="${service.url}${mailed}"`]) {
      expect(mail.html).toContain(part)
    }
    expect(mail.html).not.toContain('<img src=x')
  })
})
