import { beforeEach, expect, test } from 'vitest'
import { atOnce, bodyOf, freshPhone, nextCode, tally, verdict, withPassword } from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { DAY, HOUR, SECOND, useSetting } from '../../../support/situations.ts'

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

test("a stranger cannot use up the allowance of the owner's login", async () => {
  await useSetting(service, 'auth/messages', { dailyTotal: 1 })
  const user = await smsUser()
  bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
  await nextCode(service, user.phone)
  expect(verdict(await askCode(user))).toBe('200')
})
