// Each test fails if one check in a login is removed, also where another check would hide that on the usual path.
import { createHash } from 'node:crypto'
import { decodeJwt } from 'jose'
import { describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  enrolTotp,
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
} from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { startProvider } from '../../support/providers.ts'
import { beforeNextWrite, eventually, MINUTE, usePolicy, useSetting } from '../../support/situations.ts'
import { softwarePasskey } from '../faults/authenticator.ts'
import { importPerson } from '../faults/people.ts'
import { linkedUser, through } from '../flows/connections/steps.ts'
import { authorization, visitor } from '../ui/pages/visitor.ts'

const service = useService()
const FAILED = '401 login_failed'
const NEW_PASSWORD = 'a brand new lantern'

const change = async ({ id }, fields) => bodyOf(await service.admin('PATCH', `/admin/users/${id}`, fields))
const setColumn = ({ id }, column, value) => service.sql(`UPDATE t_user SET ${column} = ? WHERE id = ?`, [value, id])
const columnOf = async ({ id }, column) =>
  (await service.sql(`SELECT ${column} FROM t_user WHERE id = ?`, [id]))[0][column]
const person = (methods, rules?) => importPerson(service, { methods: ['password', ...methods], rules })
const receiptOf = async (user, options?) => (await withPassword(service, user, options)).body.receipt
const totpOf = (user, steps = 0) => ({
  user: { id: user.id, passcode: totpCode(service, user.totpSecret, steps) },
})
const afterPassword = async (user, blocks, options?) =>
  verdict(await login(service, { password: passwordBlock(user), ...blocks }, options))
const ask = (method, fields = {}) => service.post('/login/challenge', { method, ...fields })

async function passkeyOf({ id, passkey }, { userVerified = true, signed = undefined, ...claims } = {}) {
  const { challenge, options } = bodyOf(await ask('passkey'))
  return { challenge, user: { id }, credential: passkey.answer(signed ?? options.challenge, userVerified, claims) }
}
const byPasskey = async (user, claims?) => verdict(await login(service, { passkey: await passkeyOf(user, claims) }))

describe('at the moment of its write, a login', () => {
  test('fails if the password has changed, counts as a failure, and leaves no session', async () => {
    const [user, address] = [await totpUser(service), freshAddress()]
    beforeNextWrite(service, () => change(user, { password: NEW_PASSWORD }))
    expect(await afterPassword(user, { totp: totpOf(user) }, { address })).toBe(FAILED)
    expect(await service.redis('HGET', `auth:ip:${address}`, 'attempts')).toBe('1')
    const sessions = () => service.sql('SELECT sid FROM t_session WHERE userId = ?', [user.id])
    await eventually(async () => expect(await sessions()).toEqual([]))
  })

  test('fails if another factor has spent its receipt', async () => {
    const user = await person(['sms', 'totp'])
    const receipt = await receiptOf(user)
    const sms = await smsBlock(service, user, receipt)
    beforeNextWrite(service, () => login(service, { totp: totpOf(user) }, { receipt }))
    expect(verdict(await login(service, { sms }, { receipt }))).toBe(FAILED)
  })

  test('fails if its recovery codes have been replaced', async () => {
    const user = await person(['totp', 'recovery'])
    const { access_token: token } = await signIn(service, user)
    beforeNextWrite(service, () => service.post('/account/recovery-codes', undefined, { token }))
    expect(await afterPassword(user, { recovery: codeBlock(user.recoveryCodes[0]) })).toBe(FAILED)
  })

  test("fails if its passkey's challenge has been answered", async () => {
    const passkey = await passkeyOf(await person(['passkey']))
    beforeNextWrite(service, () => login(service, { passkey }))
    expect(verdict(await login(service, { passkey }))).toBe(FAILED)
  })

  test("fails if its passkey's counter has been overtaken", async () => {
    const user = await person(['passkey'])
    expect(await byPasskey(user, { counter: 1 })).toBe('200')
    beforeNextWrite(service, () => byPasskey(user, { counter: 3 }))
    expect([await byPasskey(user, { counter: 2 }), await byPasskey(user, { counter: 4 })]).toEqual([FAILED, '200'])
  })

  test('renews no password if a factor has been enrolled', async () => {
    const user = await service.createUser({ passwordTemporary: true })
    const receipt = await receiptOf(user)
    beforeNextWrite(service, () => change(user, { totpSecret: freshSecret() }))
    const reply = await service.post('/password/renew', { receipt, password: NEW_PASSWORD })
    expect([verdict(reply), await afterPassword(user)]).toEqual(['401 invalid_receipt', '401 mfa_required'])
  })
})

describe('spending', () => {
  test('a middle step spends its receipt and its code', async () => {
    const user = await person(['sms', 'totp'], [['password', 'totp', 'sms']])
    const [receipt, totp] = [await receiptOf(user), totpOf(user)]
    expect(verdict(await login(service, { totp }, { receipt }))).toBe('401 mfa_required')
    expect(verdict(await login(service, { totp: totpOf(user, 1) }, { receipt }))).toBe('401 invalid_receipt')
    expect(await afterPassword(user, { totp })).toBe(FAILED)
  })

  test('a last step spends its receipt, even if it proves nothing new', async () => {
    const user = await totpUser(service)
    const receipt = await receiptOf(user)
    await change(user, { rules: [['password']] })
    expect(await afterPassword(user, {}, { receipt })).toBe('200')
    expect(await afterPassword(user, {}, { receipt })).toBe('401 invalid_receipt')
  })

  test('a code changes only its own factor', async () => {
    const user = await person(['totp', 'recovery'])
    await signIn(service, user)
    expect(await afterPassword(user, { recovery: codeBlock(user.recoveryCodes[0]) })).toBe('200')
  })

  test('only the latest TOTP steps are kept, and a slow clock brings no older one back', async () => {
    const user = await totpUser(service)
    const totp = totpOf(user)
    expect(await afterPassword(user, { totp })).toBe('200')
    await service.advanceClock(5 * MINUTE)
    await signIn(service, user)
    await service.advanceClock(-5 * MINUTE)
    expect(await afterPassword(user, { totp })).toBe(FAILED)
    expect(JSON.parse(await columnOf(user, 'factors'))[0].data).toHaveLength(1)
    await service.advanceClock(5 * MINUTE)
  })

  test.for([
    [1, FAILED],
    [3, '200'],
  ])('with a full list of tickets that expired %i minutes ago, a login gets %s', async ([minutes, expected]) => {
    const user = await person(['passkey'])
    const spent = Array.from({ length: 1000 }, (_, i) => [i, service.now() - minutes * MINUTE])
    await setColumn(user, 'spent', JSON.stringify(Object.fromEntries(spent)))
    expect(await byPasskey(user)).toBe(expected)
  })

  test('no code is spent on tokens that cannot be made', async () => {
    const [user, key] = [await totpUser(service), 'access_token_validity_seconds']
    const totp = totpOf(user)
    await useSetting(service, `auth/${key}`, 600)
    await service.sql("UPDATE t_storage SET dataValue = 'x' WHERE dataId = ?", [key])
    await useSetting(service, 'auth/origins', [])
    expect(await afterPassword(user, { totp })).toBe('503 misconfigured')
    await service.setSetting(`auth/${key}`, 600)
    expect(await afterPassword(user, { totp })).toBe('200')
  })
})

describe('the chain', () => {
  test.for([
    ['password', 'sms', '200'],
    ['sms', 'password', FAILED],
  ])("checks %s before %s if the rule says so, whatever the client's order", async ([first, second, expected]) => {
    await usePolicy(service, { rules: [[first, second]] })
    const user = await person(['sms'])
    const fields = first === 'sms' ? { user: { id: user.id } } : { receipt: await receiptOf(user) }
    const { challenge } = bodyOf(await ask('sms', fields))
    const code = await nextCode(service, user.phone)
    // A wrong code costs its challenge a try only if the chain gets that far.
    const wrong = { password: passwordBlock(user, 'wrong'), sms: codeBlock(otherCode(code), challenge) }
    await atOnce(5, () => login(service, { [second]: wrong[second], [first]: wrong[first] }))
    expect(await afterPassword(user, { sms: codeBlock(code, challenge) })).toBe(expected)
  })

  test.for([
    ['a change of credentials', async (user) => change(await change(user, { enabled: false }), { enabled: true })],
    ['the loss of its factor by plain SQL', (user) => setColumn(user, 'factors', '[]')],
  ])('takes no SMS code from before %s', async ([, act]) => {
    const user = await person(['sms'])
    const sms = await smsBlock(service, user, await receiptOf(user))
    await act(user)
    expect(await afterPassword(user, { sms })).toBe(FAILED)
  })

  test('takes no receipt of an account that plain SQL has disabled', async () => {
    const user = await person(['sms'])
    const receipt = await receiptOf(user)
    await setColumn(user, 'enabled', 0)
    expect(verdict(await ask('sms', { receipt }))).toBe('401 invalid_receipt')
  })

  test('counts two unknown users in one request against neither, as it does two accounts', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const send = async (user) => verdict(await login(service, { password: { user: { ...user, password: 'wrong' } } }))
    expect([await send({ id: 'nobody', name: 'no one' }), await send({ id: 'nobody' })]).toEqual([FAILED, FAILED])
  })

  test('fails a forged challenge, and a code of six characters that are not digits', async () => {
    expect(verdict(await login(service, { sms: codeBlock('123456', 'forged') }))).toBe(FAILED)
    expect(await afterPassword(await totpUser(service), { totp: codeBlock('一二三四五六') })).toBe(FAILED)
  })

  test("opens no TOTP secret that was copied from another account's row", async () => {
    const [thief, victim] = [await totpUser(service), await totpUser(service)]
    await setColumn(victim, 'factors', await columnOf(thief, 'factors'))
    expect(await afterPassword(victim, { totp: totpOf({ ...thief, id: victim.id }) })).toBe('503 misconfigured')
  })
})

describe('a challenge', () => {
  test('needs a method that has one, and a user and a phone to send to', async () => {
    const user = await person(['sms'])
    const receipt = await receiptOf(user)
    await setColumn(user, 'phone', null)
    await usePolicy(service, { rules: [['sms', 'password'], ['password']] })
    const replies = [await ask('password'), await ask('sms'), await ask('sms', { receipt })]
    expect(replies.map((reply) => bodyOf(reply, 400).fields[0].path)).toEqual(['method', 'user', 'user'])
  })

  test('sends nothing to a phone that is no factor', async () => {
    await usePolicy(service, { rules: [['sms', 'password']] })
    const [user, control] = [await person([]), await person(['sms'])]
    for (const { id } of [user, control]) bodyOf(await ask('sms', { user: { id } }))
    await nextCode(service, control.phone)
    expect(service.messages.filter(({ data }) => data.to === user.phone)).toEqual([])
  })

  test("shows an anonymous caller none of a user's passkeys, and asks for user verification", async () => {
    const { options } = bodyOf(await ask('passkey', { user: { id: (await person(['passkey'])).id } }))
    expect([options.allowCredentials, options.userVerification]).toEqual([undefined, 'required'])
  })
})

describe('the client', () => {
  test('must give its secret', async () => {
    const secret_sha256 = createHash('sha256').update('a secret').digest('hex')
    await useSetting(service, 'clients/server', { secret_sha256 })
    expect(await afterPassword(await person([]), {}, { client_id: 'server' })).toBe('401 invalid_client')
  })

  test('stays with the receipt, and so does its demand for MFA', async () => {
    await useSetting(service, 'clients/bank', { require_mfa: true })
    const user = await person(['totp'], [['password']])
    const receipt = await receiptOf(user, { client_id: 'bank' })
    expect(await afterPassword(user, {}, { receipt, client_id: 'default' })).toBe('401 mfa_required')
    const { access_token } = bodyOf(await login(service, { totp: totpOf(user) }, { receipt }))
    expect(decodeJwt(access_token).client_id).toBe('bank')
  })

  test('that demands MFA is offered recovery codes only if a rule accepts them', async () => {
    await useSetting(service, 'clients/bank', { require_mfa: true })
    const user = await person(['totp', 'recovery'], [['password']])
    const offered = async () => (await withPassword(service, user, { client_id: 'bank' })).body.methods
    expect(await offered()).toEqual(['totp'])
    await change(user, { rules: [['password'], ['totp', 'recovery']] })
    expect(await offered()).toEqual(['totp', 'recovery'])
  })
})

describe('the rules', () => {
  // The passkey here never verifies its user.
  test.for([
    ['passkey+totp', 'passkey totp', 'passkey totp', '200'],
    ['totp password+sms', 'totp sms', 'totp', '200'],
    ['password+pin', '', 'password', '403 enrollment_required'],
    ['password+sms', 'totp', 'totp', FAILED],
    ['sms+password+passkey', 'sms passkey', 'password passkey', FAILED],
    ['passkey passkey+totp', 'passkey', 'passkey', FAILED],
  ])('%s, for an account with "%s" that proves %s, give %s', async ([text, held, proved, expected]) => {
    const rules = text.split(' ').map((rule) => rule.split('+'))
    const user = await person(held.split(' ').filter(Boolean), rules)
    const passkey = await passkeyOf(user, { userVerified: false })
    const blocks = Object.entries({ password: passwordBlock(user), totp: totpOf(user), passkey })
    expect(verdict(await login(service, Object.fromEntries(blocks.filter(([name]) => proved.includes(name)))))).toBe(
      expected,
    )
  })

  test('ignore an empty one, which only plain SQL can store', async () => {
    const user = await person([])
    await setColumn(user, 'rules', '[[]]')
    expect(await afterPassword(user)).toBe('403 enrollment_required')
  })

  test('take recovery codes as used up if none is left, but no other factor with empty data', async () => {
    const rules = [['password'], ['password', 'totp'], ['password', 'totp', 'recovery']]
    const user = await person(['totp', 'recovery'], rules)
    const emptied = JSON.parse(await columnOf(user, 'factors')).map((factor) => ({ ...factor, data: [] }))
    await setColumn(user, 'factors', JSON.stringify(emptied))
    expect(await afterPassword(user, { totp: totpOf(user) })).toBe('200')
  })

  test("count a passkey's user verification in a later step", async () => {
    const user = await person(['passkey', 'totp'], [['passkey', 'totp']])
    const { receipt } = bodyOf(await login(service, { passkey: await passkeyOf(user) }), 401)
    await change(user, { rules: [['passkey']] })
    expect(await afterPassword(user, {}, { receipt })).toBe('200')
  })

  test("count a provider's MFA in a later step", async () => {
    await using provider = await startProvider()
    await useSetting(service, 'connections/acme', { ...provider.row, trustMfa: true })
    const rules = [['password', 'totp', 'sms']]
    const user = await linkedUser(service, { totpSecret: freshSecret(), phone: freshPhone(), rules })
    const browser = visitor(service)
    const page = await through(browser, provider, { ...user.claims, amr: ['mfa'] })
    await browser.submit(page, { method: 'totp', passcode: totpCode(service, user.totpSecret) }, '/ui/login/answer')
    expect(await browser.isLoggedIn()).toBe(true)
  })

  test('beside a connection', async () => {
    await using provider = await startProvider()
    await useSetting(service, 'connections/acme', { ...provider.row, trustMfa: true })
    const arrive = async (user) => through(visitor(service), provider, user.claims)
    const factors = { totpSecret: freshSecret(), phone: freshPhone() }

    // An account with a factor of its own does not rely on its provider's.
    const user = await linkedUser(service, { withPassword: true, ...factors })
    expect(await afterPassword(user)).toBe('401 mfa_required')
    // A connection begins no rule that has no first factor.
    await change(user, { rules: [['totp', 'sms']] })
    expect((await arrive(user)).text).not.toContain('name="passcode"')

    const [holder, linked] = [await person(['passkey']), await linkedUser(service)]
    const passkey = await passkeyOf(holder)
    await usePolicy(service, { firstFactors: ['federated'] })
    expect([verdict(await login(service, { passkey })), (await arrive(linked)).path]).toEqual([FAILED, '/ui/account'])
  })
})

describe('a passkey', () => {
  async function enrol(passkey, { token, receipt, signed, userVerified = true }) {
    const { challenge, options } = bodyOf(await service.post('/account/factors/passkey', { receipt }, { token }))
    const credential = passkey.register(signed ?? options.challenge, userVerified)
    return verdict(
      await service.post('/account/factors/passkey/confirm', { receipt, challenge, credential }, { token }),
    )
  }

  test.for([{ signed: 'another' }, { origin: 'https://elsewhere.example' }, { rpId: 'elsewhere.example' }])(
    'fails with %j',
    async (claims) => expect(await byPasskey(await person(['passkey']), claims)).toBe(FAILED),
  )

  test("fails if it is not the account's, or is signed by another key", async () => {
    const [user, passkey] = [await person(['passkey']), softwarePasskey(service.url)]
    const block = await passkeyOf({ ...user, passkey })
    expect(verdict(await login(service, { passkey: block }))).toBe(FAILED)
    const { id } = user.passkey.data
    const credential = { ...block.credential, id, rawId: id }
    expect(verdict(await login(service, { passkey: { ...block, credential } }))).toBe(FAILED)
  })

  test('names its user by its handle, and is spared by the account lock', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await person(['passkey'])
    await withWrongPassword(service, user)
    expect(await afterPassword(user, { passkey: await passkeyOf(user) })).toBe('429 account_locked')
    const { challenge, credential } = await passkeyOf(user)
    credential.response.userHandle = await columnOf(user, 'handle')
    expect(verdict(await login(service, { passkey: { challenge, credential } }))).toBe('200')
  })

  test('is enrolled once, for its own challenge, and works beside another', async () => {
    const [user, passkey] = [await person(['passkey']), softwarePasskey(service.url)]
    const token = bodyOf(await login(service, { passkey: await passkeyOf(user) })).access_token
    expect(await enrol(passkey, { token, signed: 'another' })).toBe(FAILED)
    expect([await enrol(passkey, { token }), await enrol(passkey, { token })]).toEqual(['201', FAILED])
    expect(await byPasskey({ ...user, passkey })).toBe('200')
  })

  test('that is enrolled for a rule of its own finishes the login only if it verified its user', async () => {
    const [receipt, passkey] = [await receiptOf(await person([], [['passkey']])), softwarePasskey(service.url)]
    expect(await enrol(passkey, { receipt, userVerified: false })).toBe(FAILED)
    expect(await enrol(passkey, { receipt })).toBe('201')
  })
})

describe('a step-up', () => {
  const BACK = 'https://app.example/back'

  async function signedOn(fields = {}) {
    await useSetting(service, 'clients/app', { redirect_uris: [BACK] })
    const [user, browser] = [await service.createUser(fields), visitor(service)]
    await browser.logIn(user)
    const stepUp = () => browser.open(authorization(service, 'app', BACK, { acr_values: 'mfa' }).path)
    return { user, browser, stepUp }
  }

  test('needs a recent login only to enrol', async () => {
    const [{ user, browser, stepUp }, totpSecret] = [await signedOn({ rules: [['password']] }), freshSecret()]
    await service.advanceClock(11 * MINUTE)
    expect((await stepUp()).location).toContain('unmet_authentication_requirements')
    await change(user, { totpSecret })
    const done = await browser.submit(await stepUp(), { passcode: totpCode(service, totpSecret) })
    expect(done.location).toContain('code=')
  })

  test('ends with its session also after its first step', async () => {
    const [{ user, browser, stepUp }, totpSecret] = [await signedOn(), freshSecret()]
    await change(user, { totpSecret, passwordTemporary: true })
    const renewal = await browser.submit(await stepUp(), { passcode: totpCode(service, totpSecret) })
    expect(renewal.text).toContain('new-password')
    bodyOf(await service.admin('DELETE', `/admin/users/${user.id}/sessions`), 204)
    await browser.submit(renewal, { password: NEW_PASSWORD })
    expect(await afterPassword(user)).toBe('401 mfa_required')
  })

  test('credits no password to a session that does not say it had one', async () => {
    const { user, stepUp } = await signedOn()
    await service.sql(`UPDATE t_session SET passed = NULL, amr = '["otp"]' WHERE userId = ?`, [user.id])
    expect((await stepUp()).text).toContain('name="password"')
  })
})

test('an enrolment after a receipt fails at its write if the owner has enrolled meanwhile', async () => {
  const user = await person([], [['password', 'totp']])
  const receipt = await receiptOf(user)
  beforeNextWrite(service, () => change(user, { totpSecret: freshSecret() }))
  expect(verdict((await enrolTotp(service, { receipt })).reply)).toBe('401 invalid_receipt')
})
