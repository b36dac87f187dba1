import { createHash } from 'node:crypto'
import { afterAll, describe, expect, test } from 'vitest'
import { serve } from '../../../../src/local/http.ts'
import fixtures from '../../../fixtures/hashes/hashes.json'
import {
  authOf,
  bodyOf,
  codeBlock,
  freshEmail,
  nextCode,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { eventually, useIntercept, usePolicy } from '../../../support/situations.ts'

const sha1 = (text) => createHash('sha1').update(text).digest('hex').toUpperCase()
const COUNTS = { 'a leaked lantern': 3, 'a padded lantern': 0, 'cafe\u0301 typed apart': 1, 'caf\u00e9 composed': 12 }

const pwned = { calls: [], fault: undefined }
const server = await serve(async (call) => {
  pwned.calls.push(call)
  const lines = Object.entries(COUNTS).map(([password, count]) => `${sha1(password)}:${count}`)
  const range = lines.filter((line) => call.path === `/range/${line.slice(0, 5)}`).map((line) => line.slice(5))
  return { status: 200, headers: {}, body: [`${'0'.repeat(35)}:7`, ...range].join('\r\n'), ...(await pwned.fault?.()) }
})
afterAll(() => server[Symbol.asyncDispose]())

const service = useService({ env: { PWNED_PASSWORDS_URL: `${server.url}/` } })

// All of one length, as a receipt holds the email and its length is compared.
const withEmail = () => ({ email: freshEmail().padStart(30, 'x'), emailVerified: true })
const ruleOf = (reply) => reply.body?.rule ?? (reply.status < 300 ? 'taken' : verdict(reply))
const patch = (user, fields) => service.admin('PATCH', `/admin/users/${user.id}`, fields)
const historyOf = async ({ id }) =>
  JSON.parse((await service.sql('SELECT passwordHistory FROM t_user WHERE id = ?', [id]))[0].passwordHistory)

async function resetAnswer(user) {
  const { challenge } = bodyOf(await service.post('/password/reset', { user: { id: user.id } }))
  return { challenge, passcode: await nextCode(service, user.email) }
}
const confirmReset = (answer, password) => service.post('/password/reset/confirm', { ...answer, password })

/** Each way to replace a password gives a function that tries one. */
const WAYS = {
  admin: async (user) => (password) => patch(user, { password }),
  async change(user) {
    const { access_token: token } = await signIn(service, user)
    return (password) => service.post('/account/password', { currentPassword: user.password, password }, { token })
  },
  async renew(user) {
    await patch(user, { passwordTemporary: true })
    const { receipt } = bodyOf(await withPassword(service, user), 403)
    return (password) => service.post('/password/renew', { receipt, password })
  },
  async reset(user) {
    const answer = await resetAnswer(user)
    return (password) => confirmReset(answer, password)
  },
}

/** An account that has had the passwords `lantern number 1` to `lantern number 4`. */
async function veteran(create = service.createUser) {
  const user = await create({ ...withEmail(), password: 'lantern number 1' })
  for (const n of [2, 3, 4]) bodyOf(await patch(user, { password: `lantern number ${n}` }))
  return { ...user, password: 'lantern number 4' }
}

describe('passwordHistory', () => {
  test.each(Object.keys(WAYS))('bars that many earlier passwords: %s', async (way) => {
    await usePolicy(service, { passwordHistory: 2 })
    const user = await veteran()
    const choose = await WAYS[way](user)
    const rules = []
    for (const n of [4, 3, 2, 1]) rules.push(ruleOf(await choose(`lantern number ${n}`)))
    expect(rules).toEqual(['unchanged', 'reused', 'reused', 'taken'])
    expect(ruleOf(await patch(user, { password: 'lantern number 4' }))).toBe('reused')
    expect(await historyOf(user)).toHaveLength(2)
  })

  test('follows the policy when it is lowered, and keeps nothing once it is off', async () => {
    await usePolicy(service, { passwordHistory: 3 })
    const user = await veteran()
    await service.setSetting('auth/policy', { passwordHistory: 1 })
    expect(ruleOf(await patch(user, { password: 'lantern number 2' }))).toBe('taken')
    await service.setSetting('auth/policy', {})
    expect(ruleOf(await patch(user, { password: 'lantern number 2' }))).toBe('taken')
    expect(await historyOf(user)).toBeNull()
  })

  test('keeps no foreign hash', async () => {
    await usePolicy(service, { passwordHistory: 2 })
    const user = await service.createUser({ passwordHash: fixtures[0].passwordHash })
    bodyOf(await patch(user, { password: 'lantern number 1' }))
    expect(await historyOf(user)).toBeNull()
    const users = [{ name: 'foreign', passwordHistory: [fixtures[0].passwordHash] }]
    expect(bodyOf(await service.admin('POST', '/admin/import', { users })).results[0].status).toBe('failed')
  })

  test('survives an export and an import, and shows nowhere else', async () => {
    await usePolicy(service, { passwordHistory: 2 })
    const user = await veteran()
    expect((await service.admin('GET', `/admin/users/${user.id}`)).text).not.toContain('$2b$')
    const users = bodyOf(await service.admin('GET', '/admin/export?limit=200')).items.filter(({ id }) => id === user.id)
    await service.admin('DELETE', `/admin/users/${user.id}`)
    bodyOf(await service.admin('POST', '/admin/import', { users }))
    expect(ruleOf(await patch(user, { password: 'lantern number 2' }))).toBe('reused')
  })

  test('tells nothing to a session without the present password', async () => {
    await usePolicy(service, { passwordHistory: 2 })
    const { access_token: token } = await signIn(service, await veteran())
    const body = { currentPassword: 'a wrong guess', password: 'lantern number 3' }
    expect(ruleOf(await service.post('/account/password', body, { token }))).toBe('401 login_failed')
  })

  test('tells nothing to a mailbox without the second factor', async () => {
    await usePolicy(service, { passwordHistory: 2 })
    const [user, other] = [await veteran((f) => totpUser(service, f)), await veteran((f) => totpUser(service, f))]
    const right = await confirmReset(await resetAnswer(user), 'lantern number 3')
    const wrong = await confirmReset(await resetAnswer(other), 'lantern number 9')
    expect([verdict(right), right.text.length]).toEqual(['401 mfa_required', wrong.text.length])
    const auth = authOf({ totp: codeBlock(totpCode(service, user.totpSecret)) })
    expect(ruleOf(await service.post('/password/reset/factor', { receipt: right.body.receipt, auth }))).toBe('reused')
    expect(verdict(await withPassword(service, user))).toBe('401 mfa_required')
  })

  test('tells nothing to a reset code once another guess is written', async () => {
    await usePolicy(service, { passwordHistory: 2 })
    const answer = await resetAnswer(await veteran())
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await confirmReset(answer, 'lantern number 9')
      return forward()
    })
    expect(ruleOf(await confirmReset(answer, 'lantern number 3'))).toBe('401 login_failed')
  })
})

describe('breachCheck', () => {
  const create = async (password) =>
    ruleOf(await service.admin('POST', '/admin/users', { name: freshEmail(), password }))

  test.each(Object.keys(WAYS))('refuses a listed password, and not one in the padding: %s', async (way) => {
    await usePolicy(service, { breachCheck: true })
    const choose = await WAYS[way](await service.createUser(withEmail()))
    expect(ruleOf(await choose('a leaked lantern'))).toBe('breached')
    expect(ruleOf(await choose('a padded lantern'))).toBe('taken')
  })

  test('holds for sign-up and new accounts, in either Unicode form, and sends five digits alone', async () => {
    await usePolicy(service, { breachCheck: true, signUp: true })
    expect(ruleOf(await service.post('/signup', { email: freshEmail(), password: 'a leaked lantern' }))).toBe(
      'breached',
    )
    expect(pwned.calls.at(-1)).toMatchObject({
      path: `/range/${sha1('a leaked lantern').slice(0, 5)}`,
      headers: { 'user-agent': 'Postern', 'add-padding': 'true' },
      body: '',
    })
    expect([await create('cafe\u0301 typed apart'), await create('cafe\u0301 composed')]).toEqual([
      'breached',
      'breached',
    ])
  })

  test('asks nothing while it is off, at an import or at a login', async () => {
    pwned.calls = []
    expect(await create('a leaked lantern')).toBe('taken')
    await usePolicy(service, { breachCheck: true })
    const user = { name: 'imported', password: 'a leaked lantern' }
    bodyOf(await service.admin('POST', '/admin/import', { users: [user] }))
    await signIn(service, user)
    expect(pwned.calls).toEqual([])
  })

  test.for([
    ['HTTP 503', () => ({ status: 503 })],
    ['HTTP 200', () => ({ body: '<html>' })],
    ['TimeoutError', () => new Promise(() => {})],
  ])('an outage lets the password pass, and is logged: %s', async ([cause, fault], { onTestFinished }) => {
    await usePolicy(service, { breachCheck: true })
    pwned.fault = fault
    onTestFinished(() => void delete pwned.fault)
    expect(await create('a leaked lantern')).toBe('taken')
    await eventually(() => expect(service.logs.join()).toContain(`pwned passwords: ${cause}`))
    expect(service.logs.join()).not.toContain(`/range/`)
  })
})

test('a setting may begin with a byte-order mark, from the API or from SQL', async () => {
  await usePolicy(service, '\ufeff{"minLength":11}')
  expect((await service.get('/policy')).body.minLength).toBe(11)
  expect(await service.sql("SELECT LENGTH(dataValue) AS bytes FROM t_storage WHERE dataId = 'policy'")).toEqual([
    { bytes: expect.toSatisfy((bytes) => Number(bytes) === 16) },
  ])
  await service.sql("UPDATE t_storage SET dataValue = ? WHERE dataId = 'policy'", ['\ufeff{"minLength":13}'])
  await service.setSetting('auth/origins', '\ufeff[]')
  expect((await service.get('/policy')).body.minLength).toBe(13)
})
