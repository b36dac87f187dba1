// Each test fails if one check in a reset, a sign-up or a change to an account is removed.
import { hashSync } from 'bcryptjs'
import { describe, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  authOf,
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  freshSecret,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  signIn,
  smsBlock,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import {
  beforeNextWrite,
  eventually,
  SECOND,
  useIntercept,
  usePolicy,
  useSetting,
} from '../../../support/situations.ts'
import { importPerson } from '../../faults/people.ts'
import { isLive, visitor } from '../../ui/pages/visitor.ts'
import { BY_EMAIL, emailBlock, invite, linkIn, newcomer } from './passwordless.ts'

const service = useService()
const FAILED = '401 login_failed'
const password = 'a brand new lantern'

const withEmail = () => ({ email: freshEmail(), emailVerified: true })
const read = async ({ id }) => bodyOf(await service.admin('GET', `/admin/users/${id}`))
const change = async ({ id }, fields) => bodyOf(await service.admin('PATCH', `/admin/users/${id}`, fields))
const person = (methods) => importPerson(service, { methods: ['password', ...methods], emailVerified: true })
const totpOf = (user, steps = 0) => codeBlock(totpCode(service, user.totpSecret, steps))
const wrongly = (answer) => ({ ...answer, passcode: otherCode(answer.passcode) })

/** Asks for a code, and gives the answer to its challenge. */
async function answerTo(path, fields, to, options?) {
  const { challenge } = bodyOf(await service.post(path, fields, options))
  return { challenge, passcode: await nextCode(service, to) }
}

describe('a reset', () => {
  const begin = (user, via = 'email') =>
    answerTo('/password/reset', { user: { id: user.id }, via }, via === 'sms' ? user.phone : user.email)
  const confirm = (answer) => service.post('/password/reset/confirm', { password, ...answer })
  const receiptOf = async (user, via?) => bodyOf(await confirm(await begin(user, via)), 401).receipt
  const finish = async (receipt, blocks) =>
    verdict(await service.post('/password/reset/factor', { receipt, auth: authOf(blocks) }))

  test('needs a user, and a policy with passwords', async () => {
    expect(verdict(await service.post('/password/reset', { user: {} }))).toBe('400 invalid_request')
    const { challenge } = bodyOf(await service.post('/password/reset', { user: { name: 'nobody' } }))
    expect(verdict(await confirm({ challenge, passcode: '123456' }))).toBe(FAILED)
    await usePolicy(service, { firstFactors: ['email'] })
    expect(verdict(await service.post('/password/reset', { user: { name: 'no one' } }))).toBe('403 forbidden')
  })

  test('sends nothing for a locked IP address, also once the isolate has forgotten the lock', async () => {
    await usePolicy(service, { errorTimes: 1 })
    const [user, address] = [{ name: 'somebody' }, freshAddress()]
    await withWrongPassword(service, user, { address })
    await service.advanceClock(6 * SECOND)
    expect(verdict(await service.post('/password/reset', { user }, { address }))).toBe('429 address_locked')
  })

  test('lets the next login make its IP address known at once', async () => {
    const [user, address] = [await person([]), freshAddress()]
    bodyOf(await confirm(await begin(user)), 204)
    bodyOf(await withPassword(service, { ...user, password }, { address }))
    expect(await service.redis('ZSCORE', `auth:familiar:user:${user.id}`, address)).not.toBeNull()
  })

  test('skips no factor that is enrolled just before its write', async () => {
    const user = await person([])
    const answer = await begin(user)
    beforeNextWrite(service, () => change(user, { totpSecret: freshSecret() }))
    expect(verdict(await confirm(answer))).toBe(FAILED)
    expect(verdict(await withPassword(service, user))).toBe('401 mfa_required')
  })

  test('spends its code on the way to the second factor', async () => {
    const answer = await begin(await person(['totp']))
    expect(verdict(await confirm(answer))).toBe('401 mfa_required')
    expect(verdict(await confirm({ ...answer, password: 'password1' }))).toBe(FAILED)
  })

  test('fails if a login spends its TOTP code just before its write', async () => {
    const user = await person(['totp'])
    const [receipt, totp] = [await receiptOf(user), totpOf(user)]
    beforeNextWrite(service, () => login(service, { password: passwordBlock(user), totp }))
    expect(await finish(receipt, { totp })).toBe(FAILED)
  })

  test('lifts no lock for a TOTP code that is spent', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await person(['totp'])
    const [receipt, totp] = [await receiptOf(user), totpOf(user)]
    bodyOf(await login(service, { password: passwordBlock(user), totp }))
    await withWrongPassword(service, user)
    expect(await finish(receipt, { totp })).toBe(FAILED)
    expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
  })

  test('takes a passkey while its codes are locked', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await person(['totp', 'passkey'])
    const receipt = await receiptOf(user)
    await finish(receipt, { totp: totpOf(user, 9) })
    expect(await finish(receipt, { totp: totpOf(user) })).toBe('429 account_locked')
    const { challenge, options } = bodyOf(await service.post('/login/challenge', { method: 'passkey', receipt }))
    const credential = user.passkey.answer(options.challenge, true)
    expect(await finish(receipt, { passkey: { challenge, credential } })).toBe('204')
  })

  test("by SMS takes no login's SMS code as its second factor", async () => {
    const user = await person(['sms', 'totp'])
    const sms = await smsBlock(service, user, (await withPassword(service, user)).body.receipt)
    expect(await finish(await receiptOf(user, 'sms'), { sms })).toBe('400 invalid_request')
  })

  test("by email takes no email code, even for a factor that a program's own method left under that name", async () => {
    await usePolicy(service, BY_EMAIL)
    const user = await person(['totp'])
    const factors = JSON.stringify([{ id: 'own', method: 'email', label: '', createdAt: 0, data: null }])
    await service.sql('UPDATE t_user SET factors = ? WHERE id = ?', [factors, user.id])
    const receipt = await receiptOf(user)
    expect(await finish(receipt, { email: await emailBlock(service, user) })).toBe('400 invalid_request')
  })
})

describe('a sign-up', () => {
  const start = (fields, options?) => service.post('/signup', { password, ...fields }, options)
  const confirm = async (answer) => verdict(await service.post('/signup/confirm', answer))
  const userOf = async (email) => bodyOf(await service.admin('GET', `/admin/users?q=${email}`)).items[0]

  async function begin() {
    await usePolicy(service, { signUp: true })
    const email = freshEmail()
    return { email, answer: await answerTo('/signup', { email, password }, email) }
  }

  const failing = (start) =>
    useIntercept(service, (call, forward) => (call.text.startsWith(start) ? Promise.reject() : forward()))

  test('needs one contact, an allowed country, a sound password and an IP address that is not locked', async () => {
    await usePolicy(service, { signUp: true, errorTimes: 1 })
    await useSetting(service, 'auth/messages', { countries: ['CN'] })
    const address = freshAddress()
    await withWrongPassword(service, { name: 'nobody' }, { address })
    await service.advanceClock(6 * SECOND)
    const replies = [
      await start({ email: freshEmail(), phone: freshPhone() }),
      await start({ phone: freshPhone() }),
      await start({ email: freshEmail(), password: 'password1' }),
      await start({ email: freshEmail() }, { address }),
    ]
    const errors = ['invalid_request', 'invalid_request', 'weak_password', 'address_locked']
    expect(replies.map(({ body }) => body.error)).toEqual(errors)
  })

  test.for(['c++', '00447400123411'])('takes the name %s, which keeps no phone out', async (name) => {
    await usePolicy(service, { signUp: true })
    expect(verdict(await start({ name, email: freshEmail() }))).toBe('200')
  })

  test('fails with a forged challenge, and after five wrong codes', async () => {
    const { answer } = await begin()
    expect(await confirm({ ...answer, challenge: 'forged' })).toBe(FAILED)
    await atOnce(5, () => confirm(wrongly(answer)))
    expect(await confirm(answer)).toBe(FAILED)
  })

  test.for([
    [{}, '201'],
    [{ password: 'yet another lantern' }, '409 conflict'],
    [{ enabled: false }, '409 conflict'],
  ])('that broke off and is sent again, after the change %j, gets %s', async ([fields, expected]) => {
    const { email, answer } = await begin()
    const stop = failing('insert into `t_session`')
    expect(await confirm(answer)).toBe('503 unavailable')
    stop()
    await change(await userOf(email), fields)
    expect(await confirm(answer)).toBe(expected)
  })

  test('logs in once, even if Redis does not note that', async () => {
    const { answer } = await begin()
    failing('SET auth:tries:')
    expect([await confirm(answer), await confirm(answer)]).toEqual(['201', FAILED])
  })

  test('does not bring back an account that was deleted', async () => {
    const { email, answer } = await begin()
    const blocked = async () => (await service.redis('KEYS', 'auth:tries:*')).length
    const before = await blocked()
    expect(await confirm(answer)).toBe('201')
    await eventually(async () => expect(await blocked()).toBe(before + 1))
    bodyOf(await service.admin('DELETE', `/admin/users/${(await userOf(email)).id}`), 204)
    expect(await confirm(answer)).toBe(FAILED)
  })
})

test('without a provider, an anonymous caller is told so, and is not left waiting for a code', async () => {
  await usePolicy(service, { signUp: true, rules: [['sms', 'password']] })
  const silent = await service.addWorker({ env: { SMS_PROVIDER: undefined } })
  onTestFinished(() => silent.stop())
  const user = { name: 'anyone' }
  const requests = {
    '/login/challenge': { method: 'sms', user },
    '/password/reset': { user, via: 'sms' },
    '/signup': { phone: freshPhone(), password },
  }
  for (const [path, body] of Object.entries(requests)) {
    expect(verdict(await silent.post(path, body)), path).toBe('503 misconfigured')
  }
})

/** An account that logs in with its password alone, whatever factors it has, and two sessions of it. */
async function owner(fields = {}) {
  const user = await service.createUser({ rules: [['password']], ...fields })
  const [own, other] = await atOnce(2, () => signIn(service, user))
  const token = own.access_token
  const call = (method, path, json?) => service.request(method, `/account${path}`, { json, token })
  return {
    user,
    call,
    send: async (...request) => verdict(await call(...request)),
    codeFor: (path, to) => answerTo(`/account${path}`, { [to.includes('@') ? 'email' : 'phone']: to }, to, { token }),
    live: async () => [await isLive(service, own), await isLive(service, other)],
  }
}

describe('the owner', () => {
  const changes = {
    password: ({ send, user }) => send('POST', '/password', { currentPassword: user.password, password }),
    email: async ({ send, codeFor }) => send('POST', '/contact/confirm', await codeFor('/contact', freshEmail())),
    factor: async ({ send, codeFor }) =>
      send('POST', '/factors/sms/confirm', await codeFor('/factors/sms', freshPhone())),
    deletion: ({ send }) => send('DELETE', ''),
  }

  test.for(Object.keys(changes))('makes no change with a session that ends just before its write: %s', async (name) => {
    const session = await owner()
    const secured = Promise.withResolvers()
    beforeNextWrite(service, () => change(session.user, { password: 'yet another lantern' }).then(secured.resolve))
    expect(await changes[name](session)).toBe('401 invalid_token')
    expect(await read(session.user)).toEqual(await secured.promise)
  })

  test.for(['/contact', '/factors/sms'])('uses a code for %s once, also at the same moment', async (path) => {
    const { send, codeFor } = await owner()
    const answer = await codeFor(path, freshPhone())
    beforeNextWrite(service, () => send('POST', `${path}/confirm`, answer))
    expect(await send('POST', `${path}/confirm`, answer)).toBe(FAILED)
  })

  test.for(['/contact', '/factors/sms'])('has five tries at a code for %s', async (path) => {
    const { send, codeFor } = await owner()
    const answer = await codeFor(path, freshPhone())
    const tries = await atOnce(5, () => send('POST', `${path}/confirm`, wrongly(answer)))
    expect([...tries, await send('POST', `${path}/confirm`, answer)]).toEqual(Array(6).fill(FAILED))
  })

  test("answers no challenge that has another purpose, or is another account's of the same version", async () => {
    const [one, other] = [await owner(), await owner()]
    for (const { user } of [one, other]) {
      await service.sql('UPDATE t_user SET version = 7 WHERE id = ?', [user.id])
      await service.sql('UPDATE t_session SET accountVersion = 7 WHERE userId = ?', [user.id])
    }
    const answer = await one.codeFor('/contact', freshEmail())
    expect(await one.send('POST', '/factors/sms/confirm', answer)).toBe(FAILED)
    expect(await other.send('POST', '/contact/confirm', answer)).toBe(FAILED)
  })

  test('is refused what is malformed, weak or not there', async () => {
    const { send, user } = await owner()
    expect(await send('POST', '/contact', { email: freshEmail(), phone: freshPhone() })).toBe('400 invalid_request')
    expect(await send('POST', '/factors/sms', {})).toBe('400 invalid_request')
    const weak = { currentPassword: user.password, password: 'password1' }
    expect(await send('POST', '/password', weak)).toBe('400 weak_password')
    await change(user, { phone: freshPhone() })
    expect(await send('POST', '/factors/sms', { phone: freshPhone() })).toBe('409 conflict')
    expect(await send('DELETE', '/factors/none')).toBe('404 not_found')
  })

  test('locks the account by guessing at the present password, and takes that lock along when it is deleted', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const { send, user } = await owner()
    await send('POST', '/password', { currentPassword: 'guess', password })
    expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
    expect(await send('DELETE', '')).toBe('204')
    await eventually(async () => expect(await service.redis('EXISTS', `auth:account:user:${user.id}`)).toBe(0))
  })

  test.for([
    ['a new number for SMS ends', true, true, false],
    ['the same number keeps', true, false, true],
    ['a new number that is no factor keeps', false, true, true],
  ])('confirms a phone: %s the other sessions', async ([, smsEnrolled, isNew, stays]) => {
    const { user, send, codeFor, live } = await owner({ phone: freshPhone(), smsEnrolled })
    const answer = await codeFor('/contact', isNew ? freshPhone() : user.phone)
    expect(await send('POST', '/contact/confirm', answer)).toBe('200')
    expect(await live()).toEqual([true, stays])
  })

  test('takes a name that is the email along to the new one', async () => {
    const [before, after] = [freshEmail(), freshEmail()]
    const { call, codeFor } = await owner({ name: before, email: before })
    expect(bodyOf(await call('POST', '/contact/confirm', await codeFor('/contact', after))).name).toBe(after)
  })

  test('removes SMS only with the phone, and no other factor', async () => {
    const { user, send } = await owner({ ...withEmail(), phone: freshPhone(), totpSecret: freshSecret() })
    await send('DELETE', '/contact/email')
    expect((await read(user)).methods).toEqual(['password', 'totp', 'sms'])
    await send('DELETE', '/contact/phone')
    expect((await read(user)).methods).toEqual(['password', 'totp'])
  })

  test.for([
    ['email', {}],
    ['phone', BY_EMAIL],
  ])('removes any %s that is no way in, even while no rule is met', async ([kind, policy]) => {
    await usePolicy(service, policy)
    const { user, send } = await owner({ ...withEmail(), phone: freshPhone(), smsEnrolled: false })
    await change(user, { rules: [['password', 'totp']] })
    expect(await send('DELETE', `/contact/${kind}`)).toBe('204')
  })

  test('cannot leave recovery codes as the only way to meet a rule', async () => {
    const user = await person(['totp', 'sms', 'recovery'])
    await change(user, { rules: ['totp', 'recovery'].map((method) => ['password', method]) })
    const { access_token: token } = await signIn(service, user)
    expect(verdict(await service.request('DELETE', '/account/factors/totp', { token }))).toBe('409 conflict')
  })
})

describe('an administrator', () => {
  const [EMAIL, PHONE] = ['a new email', 'a new phone']
  const made = (fields) => ({
    ...fields,
    ...(fields.email === EMAIL && { email: freshEmail() }),
    ...(fields.phone === PHONE && { phone: freshPhone() }),
  })
  const contactOnly = { phone: PHONE, smsEnrolled: false }

  test.for([
    [{ email: EMAIL, emailVerified: true }, { email: EMAIL }, { emailVerified: false }],
    [{ email: EMAIL, emailVerified: true }, { email: null, emailVerified: true }, { emailVerified: false }],
    [{ email: EMAIL }, { roles: [] }, { emailVerified: false }],
    [{ ...contactOnly, phoneVerified: true }, { phone: PHONE }, { phoneVerified: false }],
    [{ ...contactOnly, phoneVerified: true }, { roles: [] }, { phoneVerified: true }],
    [contactOnly, { phone: null, phoneVerified: true }, { phoneVerified: false }],
    [contactOnly, { roles: [] }, { phoneVerified: false }],
    [contactOnly, { smsEnrolled: true }, { phoneVerified: true }],
    [{ ...contactOnly, totpSecret: freshSecret() }, { totpSecret: null }, { phoneVerified: false }],
    [{ phone: PHONE }, { phone: PHONE, smsEnrolled: false, phoneVerified: true }, { phoneVerified: true }],
  ])('who changes %j by %j leaves %j', async ([before, fields, after]) => {
    expect(await change(await service.createUser(made(before)), made(fields))).toMatchObject(after)
  })

  test.for([
    [{ phone: PHONE }, false],
    [{ totpSecret: freshSecret() }, false],
    [{ roles: ['staff'] }, true],
    [{ email: EMAIL }, true],
  ])('changes %j, and the sessions live on: %s', async ([fields, stays]) => {
    await usePolicy(service, BY_EMAIL)
    const { user, live } = await owner({ email: freshEmail(), phone: freshPhone(), totpSecret: freshSecret() })
    expect((await change(user, made(fields))).methods.toSorted()).toEqual(['password', 'sms', 'totp'])
    expect(await live()).toEqual([stays, stays])
  })

  test('replaces a TOTP secret, and the old one is void', async () => {
    const user = await totpUser(service)
    await change(user, { totpSecret: freshSecret() })
    expect(verdict(await login(service, { password: passwordBlock(user), totp: totpOf(user) }))).toBe(FAILED)
  })

  test('renames an account only if its name is the contact that changes, and no other name is given', async () => {
    const email = freshEmail()
    const user = await service.createUser({ name: email.toUpperCase(), email })
    expect((await change(user, { roles: ['staff'] })).name).toBe(user.name)
    expect((await change(user, { name: 'chosen', email: freshEmail() })).name).toBe('chosen')
    expect((await change(user, { email: freshEmail() })).name).toBe('chosen')
  })

  test('gives a password or a hash, but not both', async () => {
    const [user, passwordHash] = [await service.createUser(), hashSync(password, 4)]
    const both = await service.admin('PATCH', `/admin/users/${user.id}`, { password, passwordHash })
    expect(bodyOf(both, 400).fields[0].path).toBe('passwordHash')
    await change(user, { passwordHash })
    expect(verdict(await withPassword(service, { ...user, password }))).toBe('200')
  })

  test("uses an id again, and the deleted account's receipt stays void", async () => {
    const user = await totpUser(service)
    const { receipt } = (await withPassword(service, user)).body
    await service.admin('DELETE', `/admin/users/${user.id}`)
    const totp = totpOf(await totpUser(service, { id: user.id }))
    expect(verdict(await login(service, { totp }, { receipt }))).toBe('401 invalid_receipt')
  })

  test('invites no account that has an identity', async () => {
    await useSetting(service, 'connections/google', { type: 'google', name: 'G', client_id: 'a', client_secret: 'b' })
    const user = await newcomer(service, { identities: [{ connection: 'google', subject: 'someone' }] })
    expect(verdict(await invite(service, user))).toBe('409 conflict')
  })

  test('marks an email as unverified, and its invitation still opens', async () => {
    const user = await newcomer(service, { emailVerified: true })
    const { url } = bodyOf(await invite(service, user))
    await change(user, { emailVerified: false })
    expect((await visitor(service).open(linkIn(url))).status).toBe(200)
  })
})
