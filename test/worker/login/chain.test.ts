import { decodeJwt } from 'jose'
import { describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  enrolTotp,
  freshPhone,
  login,
  nextCode,
  otherCode,
  passwordBlock,
  signIn,
  smsBlock,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { eventually, SECOND, usePolicy } from '../../support/situations.ts'

const service = useService()

const smsUser = (fields = {}) => service.createUser({ phone: freshPhone(), ...fields })
const receiptOf = async (user) => bodyOf(await withPassword(service, user), 401).receipt
const totpOf = (user, steps = 0) => codeBlock(totpCode(service, user.totpSecret, steps))
const naming = (user, block) => ({ ...block, user: { ...block.user, id: user.id } })

describe('rules', () => {
  test('a factor ends password-only login, and the answer lists what can come next', async () => {
    const reply = await withPassword(service, await totpUser(service, { phone: freshPhone() }))
    expect(bodyOf(reply, 401)).toEqual({
      error: 'mfa_required',
      error_description: expect.any(String),
      receipt: expect.any(String),
      expires_in: 300,
      methods: ['sms', 'totp'],
    })
  })

  test('both factors may come in one request, in either order', async () => {
    const user = await totpUser(service)
    expect(verdict(await login(service, { password: passwordBlock(user), totp: totpOf(user) }))).toBe('200')
    const { access_token } = bodyOf(await login(service, { totp: totpOf(user, 1), password: passwordBlock(user) }))
    expect(decodeJwt(access_token).amr.toSorted()).toEqual(['mfa', 'otp', 'pwd'])
  })

  test('a right code without the password gets nothing, and is not spent', async () => {
    const user = await totpUser(service)
    const totp = naming(user, totpOf(user))
    expect(verdict(await login(service, { totp }))).toBe('401 login_failed')
    expect(verdict(await login(service, { totp, password: passwordBlock(user, 'wrong') }))).toBe('401 login_failed')
    expect(verdict(await login(service, { totp, password: passwordBlock(user) }))).toBe('200')
  })

  test('the password twice is not two factors', async () => {
    const user = await totpUser(service)
    const [password, receipt] = [passwordBlock(user), await receiptOf(user)]
    expect(verdict(await login(service, { originalPwd: password }, { receipt }))).toBe('401 mfa_required')
    expect(verdict(await login(service, { password, originalPwd: password }))).toBe('400 invalid_request')
  })

  test('a block that is not listed in methods proves nothing', async () => {
    const user = await totpUser(service)
    const identity = { methods: ['password'], password: passwordBlock(user), totp: totpOf(user) }
    expect(verdict(await service.post('/login', { auth: { identity } }))).toBe('401 mfa_required')
  })

  test("a user's own rules replace the policy's", async () => {
    const user = await totpUser(service, { phone: freshPhone(), rules: [['password', 'totp', 'sms']] })
    const first = await receiptOf(user)
    const { receipt, methods } = bodyOf(await login(service, { totp: totpOf(user) }, { receipt: first }), 401)
    expect(methods).toEqual(['sms'])
    expect(verdict(await login(service, { sms: await smsBlock(service, user, receipt) }, { receipt }))).toBe('200')
  })

  test('a rule may call the password originalPwd', async () => {
    await usePolicy(service, { rules: [['password'], ['originalPwd', 'sms']] })
    expect(verdict(await withPassword(service, await smsUser()))).toBe('401 mfa_required')
  })

  test('a factor whose provider is gone is not skipped', async () => {
    const silent = await service.addWorker({ env: { SMS_PROVIDER: undefined } })
    const { receipt, error } = (await withPassword(silent, await smsUser())).body
    expect(error).toBe('mfa_required')
    expect(verdict(await silent.post('/login/challenge', { method: 'sms', receipt }))).toBe('503 misconfigured')
    await silent.stop()
  })
})

describe('two users', () => {
  test("one's password and the other's code get no token, and the failure is never forgiven", async () => {
    const [victim, thief, address] = [await totpUser(service), await totpUser(service), freshAddress()]
    const mixes = [
      () => login(service, { password: passwordBlock(victim), totp: naming(thief, totpOf(thief)) }, { address }),
      () => login(service, { password: passwordBlock(thief), totp: naming(victim, totpOf(victim)) }, { address }),
      async () => login(service, { totp: naming(thief, totpOf(thief)) }, { address, receipt: await receiptOf(victim) }),
    ]
    for (const mix of mixes) expect(verdict(await mix())).toBe('401 login_failed')
    for (const user of [victim, thief]) await signIn(service, user, { address })
    expect(await service.redis('HGET', `auth:ip:${address}`, 'attempts')).toBe('3')
  })

  test("an SMS code answers only its own account's login, even on a shared phone", async () => {
    const thief = await smsUser()
    const victim = await smsUser({ phone: thief.phone })
    const sms = await smsBlock(service, thief, await receiptOf(thief))
    expect(verdict(await login(service, { sms }, { receipt: await receiptOf(victim) }))).toBe('401 login_failed')
    expect(verdict(await login(service, { sms, password: passwordBlock(victim) }))).toBe('401 login_failed')
  })

  test('an id and a name of two accounts fail', async () => {
    const [one, other] = [await service.createUser(), await service.createUser()]
    const user = { id: one.id, name: other.name, password: one.password }
    expect(verdict(await login(service, { password: { user } }))).toBe('401 login_failed')
  })
})

describe('receipts', () => {
  test('one is spent by success, and not by a wrong code', async () => {
    const user = await totpUser(service)
    const receipt = await receiptOf(user)
    expect(verdict(await login(service, { totp: totpOf(user, 9) }, { receipt }))).toBe('401 login_failed')
    expect(verdict(await login(service, { totp: totpOf(user) }, { receipt }))).toBe('200')
    expect(verdict(await login(service, { totp: totpOf(user, 1) }, { receipt }))).toBe('401 invalid_receipt')
  })

  test('giving the password again spends nothing, so its thief cannot fill the list of spent ones', async () => {
    const user = await totpUser(service)
    const receipt = await receiptOf(user)
    const replies = await atOnce(3, () => login(service, { password: passwordBlock(user) }, { receipt }))
    expect(tally(replies)).toEqual({ '401 mfa_required': 3 })
    expect(await service.sql('SELECT spent FROM t_user WHERE id = ?', [user.id])).toEqual([{ spent: '{}' }])
  })

  test('one lasts 300 s from the first step', async () => {
    const user = await totpUser(service, { phone: freshPhone(), rules: [['password', 'totp', 'sms']] })
    const first = await receiptOf(user)
    await service.advanceClock(200 * SECOND)
    const { receipt, expires_in } = (await login(service, { totp: totpOf(user) }, { receipt: first })).body
    expect(expires_in).toBeLessThanOrEqual(100)
    const sms = await smsBlock(service, user, receipt)
    await service.advanceClock(101 * SECOND)
    expect(verdict(await login(service, { sms }, { receipt }))).toBe('401 invalid_receipt')
  })

  test('a forged one, or a challenge in its place, is refused', async () => {
    const user = await totpUser(service, { phone: freshPhone() })
    const real = await receiptOf(user)
    const { challenge } = await smsBlock(service, user, real)
    for (const receipt of ['nonsense', real.replace(/\.[^.]+$/, `.${'A'.repeat(22)}`), challenge]) {
      expect(verdict(await login(service, { totp: totpOf(user) }, { receipt }))).toBe('401 invalid_receipt')
    }
  })

  test.each([
    ['a new password', [{ password: 'another lantern' }]],
    ['disabling, even for a moment', [{ enabled: false }, { enabled: true }]],
    ['a removed factor', [{ smsEnrolled: false }]],
  ])('%s voids one', async (_, changes) => {
    const user = await totpUser(service, { phone: freshPhone() })
    const receipt = await receiptOf(user)
    for (const change of changes) bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, change))
    expect(verdict(await login(service, { totp: totpOf(user) }, { receipt }))).toBe('401 invalid_receipt')
  })
})

describe('SMS codes', () => {
  test('a code has six digits, and its challenge shows a masked number', async () => {
    const user = await smsUser({ phone: '0044 7400 123456' })
    const receipt = await receiptOf(user)
    const { challenge, ...fields } = bodyOf(await service.post('/login/challenge', { method: 'sms', receipt }))
    expect(fields).toEqual({ expires_in: 300, phone: '+44•••••••456' })
    const code = await nextCode(service, '+447400123456')
    expect(code).toMatch(/^\d{6}$/)
    const typed = `${code.slice(0, 3)}- ${code.slice(3).replace(/\d/g, (digit) => '０１２３４５６７８９'[digit])}`
    const { access_token } = bodyOf(await login(service, { sms: codeBlock(typed, challenge) }, { receipt }))
    expect(decodeJwt(access_token).amr).toEqual(['pwd', 'sms', 'mfa'])
  })

  test('a code works once, even when sent ten times at once, and the losers leave no session', async () => {
    await usePolicy(service, { accountErrorTimes: 100 })
    const user = await smsUser()
    const sms = await smsBlock(service, user, await receiptOf(user))
    const replies = await atOnce(10, () => login(service, { password: passwordBlock(user), sms }))
    expect(tally(replies)).toEqual({ 200: 1, '401 login_failed': 9 })
    const sessions = () => service.sql('SELECT sid FROM t_session WHERE userId = ?', [user.id])
    await eventually(async () => expect(await sessions()).toHaveLength(1))
  })

  test('a code belongs to its challenge', async () => {
    const user = await smsUser()
    const receipt = await receiptOf(user)
    const first = await smsBlock(service, user, receipt)
    await service.advanceClock(31 * SECOND)
    const second = await smsBlock(service, user, receipt)
    const crossed = { ...first, challenge: second.challenge }
    expect(verdict(await login(service, { sms: crossed }, { receipt }))).toBe('401 login_failed')
  })

  test.each([
    [4, '200'],
    [5, '401 login_failed'],
  ])('after %i wrong tries, from any addresses, the right code gets %s', async (tries, expected) => {
    const user = await smsUser()
    const receipt = await receiptOf(user)
    const sms = await smsBlock(service, user, receipt)
    await atOnce(tries, () =>
      login(service, { sms: codeBlock(otherCode(sms.user.passcode), sms.challenge) }, { receipt }),
    )
    expect(verdict(await login(service, { sms }, { receipt }))).toBe(expected)
  })

  test('a code lasts five minutes', async () => {
    const user = await smsUser()
    const sms = await smsBlock(service, user, await receiptOf(user))
    await service.advanceClock(301 * SECOND)
    expect(verdict(await login(service, { password: passwordBlock(user), sms }))).toBe('401 login_failed')
  })

  test('no code is sent without a receipt, unless a rule begins with sms', async () => {
    const user = await smsUser()
    const ask = (name) => service.post('/login/challenge', { method: 'sms', user: { name } })
    expect(verdict(await ask(user.name))).toBe('400 invalid_request')

    await usePolicy(service, { rules: [['sms', 'password']] })
    const [known, unknown] = [bodyOf(await ask(user.name)), bodyOf(await ask(user.name.replace('user', 'resu')))]
    expect(Object.keys(known)).toEqual(['challenge', 'expires_in'])
    expect(JSON.stringify(unknown)).toHaveLength(JSON.stringify(known).length)
    expect(verdict(await withPassword(service, user))).toBe('401 login_failed')
    const sms = codeBlock(await nextCode(service, user.phone), known.challenge)
    expect(verdict(await login(service, { password: passwordBlock(user), sms }))).toBe('200')
  })
})

describe('when the rules ask for a factor that the account lacks', () => {
  const MFA = { rules: [['password', 'totp']] }

  test('the receipt enrols it, and the login finishes', async () => {
    await usePolicy(service, { rules: [...MFA.rules, ['password', 'recovery']] })
    const user = await service.createUser()
    const { receipt, error, methods } = bodyOf(await withPassword(service, user), 403)
    expect([error, methods]).toEqual(['enrollment_required', ['totp']])
    const { access_token, recovery_codes } = bodyOf((await enrolTotp(service, { receipt })).reply, 201)
    expect(decodeJwt(access_token).amr).toContain('mfa')
    expect(recovery_codes).toHaveLength(10)
    expect(verdict(await withPassword(service, user))).toBe('401 mfa_required')
  })

  test('that receipt is good for nothing else, and for nothing once the owner has enrolled', async () => {
    await usePolicy(service, MFA)
    const user = await service.createUser()
    const [stolen, own] = await atOnce(2, async () => (await withPassword(service, user)).body.receipt)
    const renewal = { receipt: stolen, password: 'a brand new lantern' }
    expect(verdict(await service.post('/password/renew', renewal))).toBe('401 invalid_receipt')
    expect(verdict(await service.get('/account', { token: stolen }))).toBe('401 invalid_token')
    const sms = { receipt: stolen, phone: freshPhone() }
    expect(verdict(await service.post('/account/factors/sms', sms))).toBe('400 invalid_request')
    bodyOf((await enrolTotp(service, { receipt: own })).reply, 201)
    expect(verdict(await service.post('/account/factors/totp', { receipt: stolen }))).toBe('401 invalid_receipt')
  })

  test('a factor that is in no rule must still be proved first', async () => {
    await usePolicy(service, MFA)
    const user = await smsUser()
    const receipt = await receiptOf(user)
    expect(verdict(await service.post('/account/factors/totp', { receipt }))).toBe('401 invalid_receipt')
    const sms = await smsBlock(service, user, receipt)
    expect(verdict(await login(service, { sms }, { receipt }))).toBe('403 enrollment_required')
  })
})
