import { beforeAll, describe, expect, test } from 'vitest'
import {
  atOnce,
  authOf,
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  nextCode,
  otherCode,
  signIn,
  smsBlock,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import {
  eventually,
  inTrips,
  SECOND,
  useIntercept,
  usePolicy,
  useSetting,
  whileRemembered,
} from '../../../support/situations.ts'

const service = useService()
const password = 'a brand new lantern'

describe('sign-up', () => {
  beforeAll(() => service.setSetting('auth/policy', { signUp: true }))

  async function begin(fields) {
    const { challenge } = bodyOf(await service.post('/signup', { password, ...fields }))
    return { challenge, passcode: await nextCode(service, fields.email ?? fields.phone) }
  }
  const confirm = (answer) => service.post('/signup/confirm', answer)

  test('is closed unless the policy opens it', async () => {
    const answer = await begin({ email: freshEmail() })
    await usePolicy(service, {})
    expect(verdict(await service.post('/signup', { email: freshEmail(), password }))).toBe('403 forbidden')
    expect(verdict(await confirm(answer))).toBe('403 forbidden')
  })

  test('makes an account in default, with no roles, once the code is confirmed', async () => {
    const email = freshEmail()
    const answer = await begin({ email, domain: 'acme', roles: ['admin'], id: 'chosen' })
    expect(verdict(await confirm({ ...answer, passcode: otherCode(answer.passcode) }))).toBe('401 login_failed')
    expect(verdict(await withPassword(service, { name: email, password }))).toBe('401 login_failed')
    const { access_token: token } = bodyOf(await confirm(answer), 201)
    const profile = (await service.get('/account', { token })).body
    expect(profile).toMatchObject({
      name: email,
      domain: 'default',
      roles: [],
      emailVerified: true,
      methods: ['password'],
    })
    expect(profile.id).not.toBe('chosen')
    expect(verdict(await confirm(answer))).toBe('401 login_failed')
  })

  test('takes a phone, and refuses a name with @ that is not the email', async () => {
    expect(bodyOf(await confirm(await begin({ name: 'by-phone', phone: freshPhone() })), 201).user.name).toBe(
      'by-phone',
    )
    for (const contact of [{ email: freshEmail() }, { phone: freshPhone() }]) {
      const reply = await service.post('/signup', { name: 'someone＠example.com', password, ...contact })
      expect(bodyOf(reply, 400).fields[0].path).toBe('name')
    }
  })

  test('a phone is the name however it was typed, and never that of another account', async () => {
    const [typed, phone] = ['+44 7400 123409', '+447400123409']
    const { challenge } = bodyOf(await service.post('/signup', { name: typed, phone: typed, password }))
    expect(bodyOf(await confirm({ challenge, passcode: await nextCode(service, phone) }), 201).user.name).toBe(phone)
    expect(verdict(await withPassword(service, { name: typed, password }))).toBe('200')
    const squatter = await service.post('/signup', { name: '+447400123410', email: freshEmail(), password })
    expect(bodyOf(squatter, 400).fields[0].path).toBe('name')
  })

  test('two for one name at once give one account and one 409, only after the codes', async () => {
    const answers = await atOnce(2, () => begin({ name: 'Contested', email: freshEmail() }))
    expect(tally(await Promise.all(answers.map(confirm)))).toEqual({ 201: 1, '409 conflict': 1 })
  })

  test('reads no account before the code', async () => {
    const { email } = await service.createUser({ email: freshEmail() })
    const restore = useIntercept(service, (call, forward) =>
      /t_user|t_login_name/.test(call.text) ? Promise.reject() : forward(),
    )
    const answer = await begin({ email })
    restore()
    expect(verdict(await confirm(answer))).toBe('409 conflict')
  })

  test('gives no token where the rules ask for MFA', async () => {
    await usePolicy(service, { signUp: true, rules: [['password', 'sms']] })
    expect(verdict(await confirm(await begin({ phone: freshPhone() })))).toBe('403 enrollment_required')
  })
})

describe('password reset', () => {
  const withEmail = () => ({ email: freshEmail(), emailVerified: true })
  const ask = (name, fields = {}) => service.post('/password/reset', { user: { name }, ...fields })
  const confirm = (answer) => service.post('/password/reset/confirm', { password, ...answer })
  const finish = (receipt, blocks) => service.post('/password/reset/factor', { receipt, auth: authOf(blocks) })
  const withNew = async (user, options?) => verdict(await withPassword(service, { ...user, password }, options))

  async function answerFor(user, via = 'email') {
    const { challenge } = bodyOf(await ask(user.name, { via }))
    return { challenge, passcode: await nextCode(service, via === 'sms' ? user.phone : user.email) }
  }

  test('sets the password once, ends every session, and logs nobody in', async () => {
    const user = await service.createUser(withEmail())
    const { access_token: token } = await signIn(service, user)
    const answer = await answerFor(user)
    expect(verdict(await confirm({ ...answer, password: 'password1' }))).toBe('400 weak_password')
    expect(verdict(await confirm(answer))).toBe('204')
    expect(verdict(await confirm({ ...answer, password: 'yet another lantern' }))).toBe('401 login_failed')
    expect(verdict(await service.get('/userinfo', { token }))).toBe('401 invalid_token')
    expect([await withNew(user), verdict(await withPassword(service, user))]).toEqual(['200', '401 login_failed'])
    expect((await service.nextMessage(user.email)).text).toContain('Your password was changed.')
  })

  test('answers alike, after the same store calls, whatever the account', async () => {
    const users = [
      await service.createUser({ name: 'alike-1', email: freshEmail() }),
      await service.createUser({ name: 'alike-2', ...withEmail(), enabled: false }),
      { name: 'alike-3' },
      await service.createUser({ name: 'alike-4', ...withEmail() }),
    ]
    await service.advanceClock(6 * SECOND)
    await service.get('/policy')
    const trips = [['mysql', 'redis'], ['redis'], ['redis']]
    const lengths = await whileRemembered(service, async () => {
      const replies = []
      for (const { name } of users) replies.push(await inTrips(service, trips, () => ask(name)))
      expect(tally(replies)).toEqual({ 200: 4 })
      expect(tally(await Promise.all(users.map(({ name }) => ask(name))))).toEqual({ '429 rate_limited': 4 })
      return replies.map(({ text }) => text.length)
    })
    expect(new Set(lengths).size).toBe(1)
    await nextCode(service, users[3].email)
    expect(service.messages.filter(({ data }) => [users[0].email, users[1].email].includes(data.to))).toEqual([])
  })

  test('a code that the limits hold back cannot be guessed', async () => {
    await useSetting(service, 'auth/messages', { dailyTotal: 0 })
    const user = await service.createUser(withEmail())
    const before = await service.redis('KEYS', 'auth:tries:*')
    const reply = await ask(user.name)
    await eventually(() =>
      expect(service.logs.join('\n')).toContain(`${reply.headers.get('x-request-id')}","background`),
    )
    const [key] = (await service.redis('KEYS', 'auth:tries:*')).filter((other) => !before.includes(other))
    expect(await service.redis('GET', key)).toBe('5')
  })

  test('lifts the lock at once, and forgets the known addresses', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const [user, intruder] = [await service.createUser(withEmail()), freshAddress()]
    await signIn(service, user, { address: intruder })
    await withWrongPassword(service, user)
    bodyOf(await confirm(await answerFor(user)), 204)
    expect(await withNew(user)).toBe('200')
    await withWrongPassword(service, user)
    expect(await withNew(user, { address: intruder })).toBe('429 account_locked')
  })

  test('a login with the old password that is still on its way makes no address known', async () => {
    const [user, intruder] = [await service.createUser(withEmail()), freshAddress()]
    const answer = await answerFor(user)
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await signIn(service, user, { address: intruder })
      return forward()
    })
    bodyOf(await confirm(answer), 204)
    expect(await service.redis('ZSCORE', `auth:familiar:user:${user.id}`, intruder)).toBeNull()
  })

  test('still needs a second factor, also while the account is locked', async () => {
    await usePolicy(service, { accountErrorTimes: 2 })
    const user = await totpUser(service, withEmail())
    const { receipt, methods } = bodyOf(await confirm(await answerFor(user)), 401)
    expect([methods, await withNew(user)]).toEqual([['totp'], '401 login_failed'])
    await withWrongPassword(service, user)
    expect(verdict(await withPassword(service, user))).toBe('429 account_locked')

    const totp = codeBlock(totpCode(service, user.totpSecret))
    expect(verdict(await service.post('/login', { receipt, auth: authOf({ totp }) }))).toBe('401 invalid_receipt')
    expect(verdict(await finish(receipt, { totp }))).toBe('204')
    expect(await withNew(user)).toBe('401 mfa_required')
  })

  test('that factor has accountErrorTimes guesses a day', async () => {
    await usePolicy(service, { accountErrorTimes: 3 })
    const user = await totpUser(service, withEmail())
    const { receipt } = (await confirm(await answerFor(user))).body
    const guesses = await atOnce(5, () => finish(receipt, { totp: codeBlock(totpCode(service, user.totpSecret, 9)) }))
    expect(tally(guesses)).toEqual({ '401 login_failed': 3, '429 account_locked': 2 })
    expect(Number(guesses.find(({ status }) => status === 429).headers.get('retry-after'))).toBeGreaterThan(86_000)
  })

  /** Whether a reset sends a code to the phone. A later code to someone else shows that it would have come by now. */
  async function isResetBySms(user) {
    const reply = await ask(user.name, { via: 'sms' })
    const control = await service.createUser({ phone: freshPhone() })
    await answerFor(control, 'sms')
    bodyOf(reply)
    return service.messages.some(({ data }) => data.to === user.phone && data.code)
  }
  const factorsOf = ({ id }) => `/admin/users/${id}/factors`
  const smsFactor = async (user) =>
    (await service.admin('GET', factorsOf(user))).body.items.find(({ method }) => method === 'sms').id
  const asOwner = async (user, path) =>
    service.request('DELETE', path, { token: (await signIn(service, user)).access_token })

  test.for([
    ['an admin removes all factors', (user) => service.admin('DELETE', factorsOf(user))],
    [
      'an admin removes that one',
      async (user) => service.admin('DELETE', `${factorsOf(user)}/${await smsFactor(user)}`),
    ],
    ['an admin turns SMS off', ({ id }) => service.admin('PATCH', `/admin/users/${id}`, { smsEnrolled: false })],
    [
      'an admin writes the user back without SMS',
      ({ id, phone }) =>
        service.admin('PATCH', `/admin/users/${id}`, { phone, phoneVerified: true, smsEnrolled: false }),
    ],
    ['the owner removes the factor', async (user) => asOwner(user, `/account/factors/${await smsFactor(user)}`)],
    ['the owner removes the phone', (user) => asOwner(user, '/account/contact/phone')],
  ])('a lost phone resets nothing once %s', async ([, remove]) => {
    const user = await totpUser(service, { phone: freshPhone() })
    const earlier = await answerFor(user, 'sms')
    expect((await remove(user)).status).toBeLessThan(300)
    expect(verdict(await confirm(earlier))).toBe('401 login_failed')
    await service.advanceClock(31 * SECOND)
    service.messages.length = 0
    expect(await isResetBySms(user)).toBe(false)
  })

  test('nor once all factors are removed, if it held only the authenticator app', async () => {
    const user = await totpUser(service, { phone: freshPhone(), phoneVerified: true, smsEnrolled: false })
    expect(await isResetBySms(user)).toBe(true)
    bodyOf(await service.admin('DELETE', factorsOf(user)), 204)
    await service.advanceClock(31 * SECOND)
    service.messages.length = 0
    expect(await isResetBySms(user)).toBe(false)
  })

  test('a reset that waits for its factor dies with its mailbox', async () => {
    const user = await totpUser(service, withEmail())
    const { receipt } = bodyOf(await confirm(await answerFor(user)), 401)
    bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, withEmail()))
    const totp = codeBlock(totpCode(service, user.totpSecret))
    expect(verdict(await finish(receipt, { totp }))).toBe('401 login_failed')
  })

  test('the present password is refused, stays temporary, and leaves the code usable', async () => {
    const user = await service.createUser({ ...withEmail(), passwordTemporary: true })
    const answer = await answerFor(user)
    expect(bodyOf(await confirm({ ...answer, password: user.password }), 400).rule).toBe('unchanged')
    expect(verdict(await withPassword(service, user))).toBe('403 password_expired')
    expect(verdict(await confirm(answer))).toBe('204')
  })

  test('a code tests one password: once a wrong guess is written, the right one learns nothing', async () => {
    const user = await service.createUser(withEmail())
    const answer = await answerFor(user)
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await confirm(answer)
      return forward()
    })
    expect(verdict(await confirm({ ...answer, password: user.password }))).toBe('401 login_failed')
  })

  test('with a second factor, the mailbox alone learns nothing of the present password', async () => {
    const user = await totpUser(service, withEmail())
    const [right, wrong] = await atOnce(2, async (i) => {
      const owner = i === 0 ? user : await totpUser(service, withEmail())
      return confirm({ ...(await answerFor(owner)), password: user.password })
    })
    expect([verdict(right), right.text.length]).toEqual([verdict(wrong), wrong.text.length])
    const totp = codeBlock(totpCode(service, user.totpSecret))
    expect(bodyOf(await finish(right.body.receipt, { totp }), 400).rule).toBe('unchanged')
  })

  test('one phone is never both proofs', async () => {
    const user = await service.createUser({ phone: freshPhone(), ...withEmail() })
    expect(verdict(await confirm(await answerFor(user, 'sms')))).toBe('403 forbidden')
    await service.advanceClock(31 * SECOND)
    const { receipt } = bodyOf(await confirm(await answerFor(user)), 401)
    expect(verdict(await finish(receipt, { sms: await smsBlock(service, user, receipt) }))).toBe('204')

    const both = await totpUser(service, { phone: freshPhone() })
    const pending = bodyOf(await confirm(await answerFor(both, 'sms')), 401)
    expect(pending.methods).toEqual(['totp'])
    const challenge = await service.post('/login/challenge', { method: 'sms', receipt: pending.receipt })
    expect(verdict(challenge)).toBe('400 invalid_request')
  })
})
