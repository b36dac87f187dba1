import { describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  enrolTotp,
  freshEmail,
  freshPhone,
  login,
  nextCode,
  otherCode,
  refresh,
  signIn,
  smsBlock,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { MINUTE, usePolicy } from '../../../support/situations.ts'

const service = useService()
const NEW_PASSWORD = 'a brand new lantern'

/** A session of the user, and a way to call the account API with it. */
async function sessionOf(user) {
  const tokens = await signIn(service, user)
  const call = (method, path, json?, options?) =>
    service.request(method, `/account${path}`, { json, token: tokens.access_token, ...options })
  return { ...tokens, user, call, isLive: async () => (await call('GET', '')).status === 200 }
}
const owner = async (fields = {}) => sessionOf(await service.createUser(fields))

async function confirmed({ call }, path, fields, to) {
  const { challenge } = bodyOf(await call('POST', path, fields))
  return call('POST', `${path}/confirm`, { challenge, passcode: await nextCode(service, to) })
}

test('the profile holds no hash or secret', async () => {
  const { user, call } = await sessionOf(await totpUser(service, { email: freshEmail() }))
  const { body, text } = await call('GET', '')
  expect(body).toMatchObject({ id: user.id, name: user.name, email: user.email, methods: ['password', 'totp'] })
  expect(text + (await call('GET', '/factors')).text).not.toMatch(/\$2b\$|secret|passwordHash/i)
})

test('changes need a login from the last 10 minutes, which a refresh is not', async () => {
  const { user, call, refresh_token } = await sessionOf(await totpUser(service))
  const [factor] = (await call('GET', '/factors')).body.items
  await service.advanceClock(10.1 * MINUTE)
  const token = bodyOf(await refresh(service, refresh_token)).access_token
  const changes = [
    ['POST', '/password', { currentPassword: user.password, password: NEW_PASSWORD }],
    ['POST', '/contact', { email: freshEmail() }],
    ['POST', '/contact/confirm', { challenge: 'x', passcode: '123456' }],
    ['DELETE', '/contact/email'],
    ['POST', '/factors/totp', {}],
    ['POST', '/factors/totp/confirm', { challenge: 'x', passcode: '123456' }],
    ['POST', '/recovery-codes'],
    ['DELETE', `/factors/${factor.id}`],
    ['DELETE', '/sessions'],
    ['DELETE', '/sessions/any'],
    ['DELETE', ''],
  ]
  for (const [method, path, json] of changes) {
    expect((await call(method, path, json, { token })).body, path).toMatchObject({ error: 'forbidden', max_age: 600 })
  }
  expect(verdict(await call('GET', '/sessions'))).toBe('200')
})

describe('the password', () => {
  test('a change ends the other sessions, keeps its own, and tells the owner', async () => {
    const { user, call, isLive, refresh_token } = await owner({ email: freshEmail() })
    const other = await sessionOf(user)
    bodyOf(await call('POST', '/password', { currentPassword: user.password, password: NEW_PASSWORD }), 204)
    expect([await isLive(), await other.isLive()]).toEqual([true, false])
    expect(verdict(await refresh(service, refresh_token))).toBe('200')
    expect(verdict(await withPassword(service, user))).toBe('401 login_failed')
    expect(verdict(await withPassword(service, { ...user, password: NEW_PASSWORD }))).toBe('200')
    expect((await service.nextMessage(user.email)).text).toContain('Your password was changed.')
  })

  test('a change needs the old one, and guesses at it count', async () => {
    const [{ call }, address] = [await owner(), freshAddress()]
    expect(verdict(await call('POST', '/password', { password: NEW_PASSWORD }))).toBe('400 invalid_request')
    const guesses = await atOnce(6, () =>
      call('POST', '/password', { currentPassword: 'guess', password: NEW_PASSWORD }, { address }),
    )
    expect(guesses.map(({ status }) => status).toSorted()).toEqual([401, 401, 401, 401, 401, 429])
  })
})

describe('email and phone', () => {
  test('a new email counts once its code is confirmed, and the old one is told', async () => {
    const [{ user, call }, email] = [await owner({ email: freshEmail() }), freshEmail()]
    const { challenge } = bodyOf(await call('POST', '/contact', { email }))
    const passcode = await nextCode(service, email)
    expect(verdict(await call('POST', '/contact/confirm', { challenge, passcode: otherCode(passcode) }))).toBe(
      '401 login_failed',
    )
    expect((await call('GET', '')).body.email).toBe(user.email)
    expect(bodyOf(await call('POST', '/contact/confirm', { challenge, passcode }))).toMatchObject({
      email,
      emailVerified: true,
    })
    expect(verdict(await call('POST', '/contact/confirm', { challenge, passcode }))).toBe('401 login_failed')
    expect((await service.nextMessage(user.email)).text).toContain('Your email address was changed.')
    expect(verdict(await withPassword(service, { ...user, name: email }))).toBe('200')
    expect(verdict(await withPassword(service, { ...user, name: user.email }))).toBe('401 login_failed')
  })

  test('a name that is the phone follows it', async () => {
    const [before, after] = [freshPhone(), freshPhone()]
    const session = await owner({ name: before, phone: before, smsEnrolled: false })
    expect(bodyOf(await confirmed(session, '/contact', { phone: after }, after)).name).toBe(after)
    expect(verdict(await withPassword(service, session.user))).toBe('401 login_failed')
  })

  test('a contact can be removed, but not the only name, or a factor that the rules need', async () => {
    const [email, phone] = [freshEmail(), freshPhone()]
    const { call, user } = await owner({ name: email, email, phone, smsEnrolled: false })
    bodyOf(await call('DELETE', '/contact/email'), 204)
    expect(bodyOf(await call('GET', ''))).toMatchObject({ name: phone, email: null, emailVerified: false })
    expect((await service.nextMessage(email)).text).toContain('was changed')
    expect(verdict(await call('DELETE', '/contact/email'))).toBe('404 not_found')
    expect(verdict(await call('DELETE', '/contact/phone'))).toBe('409 conflict')
    const changes = { name: `named-${phone}`, smsEnrolled: true, rules: [['password', 'sms']] }
    bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, changes))
    expect(verdict(await call('DELETE', '/contact/phone'))).toBe('409 conflict')
  })

  test("another account's email gives 409, only after the code", async () => {
    const { email } = await service.createUser({ email: freshEmail() })
    expect(verdict(await confirmed(await owner(), '/contact', { email }, email))).toBe('409 conflict')
  })

  test("a code confirms nothing in another's session", async () => {
    const [one, other, email] = [await owner(), await owner(), freshEmail()]
    const { challenge } = bodyOf(await one.call('POST', '/contact', { email }))
    const answer = { challenge, passcode: await nextCode(service, email) }
    expect(verdict(await other.call('POST', '/contact/confirm', answer))).toBe('401 login_failed')
  })

  test('a phone is a factor only once it is enrolled by a code, and the factor follows a change of number', async () => {
    const [session, first, second] = [await owner(), freshPhone(), freshPhone()]
    expect(bodyOf(await confirmed(session, '/factors/sms', { phone: first }, first), 201).factor.method).toBe('sms')
    expect(bodyOf(await confirmed(session, '/contact', { phone: second }, second))).toMatchObject({ phone: second })
    const { receipt } = bodyOf(await withPassword(service, session.user), 401)
    expect(
      verdict(await login(service, { sms: await smsBlock(service, { phone: second }, receipt) }, { receipt })),
    ).toBe('200')

    const [contactOnly, phone] = [await owner(), freshPhone()]
    expect(bodyOf(await confirmed(contactOnly, '/contact', { phone }, phone)).smsEnrolled).toBe(false)
  })
})

describe('factors', () => {
  test('the owner is told when one is added or removed, and a removal ends the other sessions', async () => {
    const { user, call, isLive, access_token: token } = await owner({ email: freshEmail() })
    const other = await sessionOf(user)
    const { factor } = (await enrolTotp(service, { token })).reply.body
    expect((await service.nextMessage(user.email)).text).toContain('was added')
    bodyOf(await call('DELETE', `/factors/${factor.id}`), 204)
    expect((await service.nextMessage(user.email)).text).toContain('was removed')
    expect([await isLive(), await other.isLive()]).toEqual([true, false])
  })

  test('one that the rules require stays, even when two are removed at once', async () => {
    await usePolicy(service, {
      rules: [
        ['password', 'totp'],
        ['password', 'recovery'],
      ],
    })
    const { call, access_token: token } = await sessionOf(await totpUser(service))
    await enrolTotp(service, { token })
    const ids = (await call('GET', '/factors')).body.items.filter(({ method }) => method === 'totp').map(({ id }) => id)
    const replies = await atOnce(2, (i) => call('DELETE', `/factors/${ids[i]}`))
    expect(replies.map(verdict).toSorted()).toEqual(['204', '409 conflict'])
  })

  test.each(['password', 'recovery', 'email'])('%s cannot be enrolled', async (method) => {
    expect((await (await owner()).call('POST', `/factors/${method}`, {})).status).toBe(400)
  })
})

test("the owner lists sessions and ends one or the rest, but never another's", async () => {
  const mine = await owner()
  const [second, third, foreign] = [await sessionOf(mine.user), await sessionOf(mine.user), await owner()]
  const idOf = async ({ call }) => (await call('GET', '/sessions')).body.items.find(({ current }) => current).id
  expect((await mine.call('GET', '/sessions')).body.items).toHaveLength(3)
  expect(verdict(await mine.call('DELETE', `/sessions/${await idOf(foreign)}`))).toBe('404 not_found')
  bodyOf(await mine.call('DELETE', `/sessions/${await idOf(second)}`), 204)
  expect([await second.isLive(), await third.isLive()]).toEqual([false, true])
  bodyOf(await mine.call('DELETE', '/sessions'), 204)
  expect([await mine.isLive(), await third.isLive(), await foreign.isLive()]).toEqual([true, false, true])
})

test('deleting the account ends it, and frees its name', async () => {
  const { user, call, isLive } = await owner({ email: freshEmail() })
  bodyOf(await call('DELETE', ''), 204)
  expect([await isLive(), verdict(await withPassword(service, user))]).toEqual([false, '401 login_failed'])
  expect((await service.createUser({ name: user.name, email: user.email })).id).not.toBe(user.id)
})
