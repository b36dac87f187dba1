import { beforeEach, describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  login,
  nextCode,
  passwordBlock,
  smsBlock,
  tally,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { DAY, eventually, HOUR, SECOND, usePolicy, useSetting } from '../../../support/situations.ts'

const service = useService()
beforeEach(() => service.advanceClock(DAY))

const smsUser = (phone = freshPhone()) => service.createUser({ phone })
async function askCode(user, options?) {
  const { receipt } = (await withPassword(service, user)).body
  return service.post('/login/challenge', { method: 'sms', receipt }, options)
}

test('a number gets one code in 30 s, however many are asked for at once', async () => {
  const user = await smsUser()
  const replies = await atOnce(10, () => askCode(user))
  expect(tally(replies)).toEqual({ 200: 1, '429 rate_limited': 9 })
  expect(Number(replies.find(({ status }) => status === 429).headers.get('retry-after'))).toBeLessThanOrEqual(31)
  expect(service.messages).toEqual([
    {
      type: 'message.sms',
      timestamp: expect.any(String),
      data: { to: user.phone, text: expect.any(String), code: expect.stringMatching(/^\d{6}$/) },
    },
  ])
})

test('a number gets five an hour and ten a day', async () => {
  const user = await smsUser()
  for (const sent of [5, 5, 0]) {
    const replies = []
    for (let i = 0; i < 6; i++) {
      replies.push(await askCode(user))
      await service.advanceClock(30 * SECOND)
    }
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(sent)
    await service.advanceClock(HOUR)
  }
})

test('an address has an hourly allowance, and the service a daily one', async () => {
  await useSetting(service, 'auth/messages', { addressHourly: 2, dailyTotal: 3 })
  const address = freshAddress()
  expect(tally(await atOnce(3, async () => askCode(await smsUser(), { address })))).toEqual({
    200: 2,
    '429 rate_limited': 1,
  })
  expect(tally(await atOnce(2, async () => askCode(await smsUser())))).toEqual({ 200: 1, '429 rate_limited': 1 })
})

test('a list of countries keeps codes from the others', async () => {
  await useSetting(service, 'auth/messages', { countries: ['GB'] })
  expect(verdict(await askCode(await smsUser('+8613800138000')))).toBe('400 invalid_request')
  expect(verdict(await askCode(await smsUser()))).toBe('200')
})

test("an anonymous caller cannot use up the allowance of the owner's login", async () => {
  await useSetting(service, 'auth/messages', { dailyTotal: 1 })
  const user = await smsUser()
  bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
  await nextCode(service, user.phone)
  expect(verdict(await askCode(user))).toBe('200')
})

describe.each([
  ['/login/challenge', { method: 'sms' }, (sms, user) => login(service, { sms, password: passwordBlock(user) }), '200'],
  [
    '/password/reset',
    { via: 'email' },
    ({ challenge, user }) =>
      service.post('/password/reset/confirm', { challenge, ...user, password: 'a brand new lantern' }),
    '401 mfa_required',
  ],
])('once others have used up the codes of %s', (path, fields, answer, answered) => {
  test('the owner gets one at a known address, and no reply tells the account from an unknown name', async () => {
    await usePolicy(service, {
      rules: [
        ['sms', 'password'],
        ['password', 'sms'],
      ],
    })
    const user = await service.createUser({ phone: freshPhone(), email: freshEmail(), emailVerified: true })
    const [home, to] = [freshAddress(), fields.via ? user.email : user.phone]
    const { receipt } = (await withPassword(service, user)).body
    bodyOf(await login(service, { sms: await smsBlock(service, user, receipt) }, { receipt, address: home }))

    async function ask(address?) {
      const replies = await Promise.all(
        [user.name, `not-${user.name}`].map((name) => service.post(path, { ...fields, user: { name } }, { address })),
      )
      expect(replies[0].status).toBe(replies[1].status)
      return replies[0]
    }
    for (let i = 0; i < 5; i++) {
      await service.advanceClock(30 * SECOND)
      await ask()
      await nextCode(service, to)
    }
    await service.advanceClock(30 * SECOND)
    const [logged, sent] = [service.logs.length, service.messages.length]
    expect(verdict(await ask())).toBe('200')
    await eventually(() => expect(service.logs.slice(logged).join()).toContain('"error":"rate_limited"'))
    expect(service.messages).toHaveLength(sent)

    const { challenge } = bodyOf(await ask(home))
    const reply = await answer(codeBlock(await nextCode(service, to), challenge), user)
    expect(verdict(reply)).toBe(answered)
    expect(verdict(await ask(home))).toBe('429 rate_limited')
    expect(verdict(await askCode(user))).toBe('200')
  })
})
