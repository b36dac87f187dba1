import { createHash } from 'node:crypto'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  enrolTotp,
  login,
  signIn,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { DAY, eventually, MINUTE, SECOND, useIntercept, usePolicy } from '../../../support/situations.ts'
import { softwarePasskey } from '../../faults/authenticator.ts'

const service = useService()

const field = (address, name) => service.redis('HGET', `auth:ip:${address}`, name)
const failTimes = (count, user, options?) => atOnce(count, () => withWrongPassword(service, user, options))
const tries = async (user, address?) => verdict(await withPassword(service, user, { address }))
const nobody = () => ({ name: `nobody-${freshAddress()}`, password: 'anything' })
const isSettle = (call) => call.text.startsWith('EVAL') && call.text.includes('auth:ip:')

describe('from one address, with hashes of the real cost queueing up', () => {
  const worker = {}
  beforeAll(async () => {
    Object.assign(worker, await service.addWorker({ env: { BCRYPT_COST: undefined } }))
    return () => worker.stop()
  })
  const burst = async (count, send) => {
    const [user, address] = [await worker.createUser(), freshAddress()]
    return tally(await atOnce(count, () => send(worker, user, { address })))
  }

  test('100 wrong passwords at once give five 401s and 95 429s', async () => {
    expect(await burst(100, withWrongPassword)).toEqual({ '401 login_failed': 5, '429 address_locked': 95 })
  })

  test('30 right passwords at once give thirty 200s', async () => {
    expect(await burst(30, withPassword)).toEqual({ 200: 30 })
  })
})

describe('an address', () => {
  test('the fifth failure locks it for exactly lockTime, which refusals do not extend', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await failTimes(4, user, { address })
    expect([await field(address, 'attempts'), await field(address, 'next')]).toEqual(['4', null])
    expect(verdict(await withWrongPassword(service, user, { address }))).toBe('401 login_failed')
    const lockedAt = Number(await field(address, 'next'))

    await service.advanceClock(lockedAt + 4.5 * MINUTE - service.now())
    const refused = await withPassword(service, user, { address })
    expect(refused.body.error_description).toBe('After 5 failed attempts, this address is locked for 5 minutes.')
    expect(Number(refused.headers.get('retry-after'))).toSatisfy((seconds) => seconds > 0 && seconds <= 30)
    expect([await field(address, 'attempts'), await field(address, 'next')]).toEqual(['5', `${lockedAt}`])
    expect(await tries(user)).toBe('200')

    await service.advanceClock(lockedAt + 5 * MINUTE - service.now())
    expect(await tries(user, address)).toBe('200')
    expect(tally(await failTimes(6, user, { address }))).toEqual({ '401 login_failed': 5, '429 address_locked': 1 })
  })

  test('the policy sets the attempts and the minutes', async () => {
    await usePolicy(service, { errorTimes: 2, lockTime: 0.5 })
    const replies = await failTimes(3, nobody(), { address: freshAddress(), headers: { 'accept-language': 'zh' } })
    expect(tally(replies)).toEqual({ '401 login_failed': 2, '429 address_locked': 1 })
    expect(replies.find(({ status }) => status === 429).body.error_description).toMatch(/2 次.*0\.5 分钟/)
  })

  test('a login forgives only the failures against its own account', async () => {
    const [own, victim, address] = [await service.createUser(), await service.createUser(), freshAddress()]
    await Promise.all([failTimes(2, own, { address }), failTimes(2, victim, { address })])
    await signIn(service, own, { address })
    expect(await field(address, 'attempts')).toBe('2')
    await signIn(service, own, { address })
    expect(await field(address, 'attempts')).toBe('2')
  })

  test('knowing the password buys no extra guesses at a code', async () => {
    const [user, address] = [await totpUser(service), freshAddress()]
    const totp = codeBlock(totpCode(service, user.totpSecret, 9))
    for (let guess = 0; guess < 5; guess++) {
      const { receipt } = bodyOf(await withPassword(service, user, { address }), 401)
      expect(verdict(await login(service, { totp }, { receipt, address }))).toBe('401 login_failed')
    }
    expect(await tries(user, address)).toBe('429 address_locked')
  })

  test('a right password that settles after the lock gets 429, without waiting for its session, and leaves none', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const [refused, saved] = [Promise.withResolvers(), Promise.withResolvers()]
    let overtaken = false
    useIntercept(service, async (call, forward) => {
      if (call.text.startsWith('insert into `t_session`')) return refused.promise.then(forward).finally(saved.resolve)
      if (isSettle(call) && !overtaken) {
        overtaken = true
        await service.redis('HSET', `auth:ip:${address}`, 'attempts', 5, 'next', service.now())
        await service.redis('PEXPIRE', `auth:ip:${address}`, 5 * MINUTE)
      }
      return forward()
    })
    expect(await tries(user, address)).toBe('429 address_locked')
    refused.resolve()
    await saved.promise
    await eventually(async () =>
      expect(await service.sql('SELECT sid FROM t_session WHERE userId = ?', [user.id])).toEqual([]),
    )
  })

  test('a guess is counted even if the client hangs up', async () => {
    const [address, hangUp] = [freshAddress(), new AbortController()]
    useIntercept(service, (_, forward) => {
      hangUp.abort()
      return forward()
    })
    await expect(withWrongPassword(service, nobody(), { address, signal: hangUp.signal })).rejects.toThrow()
    await eventually(async () => expect(await field(address, 'attempts')).toBe('1'))
  })

  test('every route that checks a password or a code refuses a locked one', async () => {
    await usePolicy(service, { signUp: true })
    const [user, address] = [await service.createUser(), freshAddress()]
    const { access_token: token } = await signIn(service, user)
    await failTimes(5, nobody(), { address })
    const [challenge, receipt, passcode, password] = ['x', 'x', '123456', 'a brand new lantern']
    const routes = {
      '/password/renew': { receipt, password },
      '/password/reset/confirm': { challenge, passcode, password },
      '/password/reset/factor': { receipt, auth: { identity: { methods: ['totp'], totp: codeBlock(passcode) } } },
      '/signup/confirm': { challenge, passcode },
      '/account/password': { currentPassword: user.password, password },
      '/account/contact/confirm': { challenge, passcode },
      '/account/factors/totp/confirm': { challenge, passcode },
    }
    for (const [path, body] of Object.entries(routes)) {
      expect(verdict(await service.post(path, body, { address, token })), path).toBe('429 address_locked')
    }
  })
})

describe("the client's address", () => {
  test('IPv6 counts by /64 in any spelling, and is recorded whole', async () => {
    const user = await service.createUser()
    await signIn(service, user, { address: '2001:db8:1111:2222:3333:4444:5555:6666' })
    const { items } = bodyOf(await service.admin('GET', `/admin/users/${user.id}/sessions`))
    expect(items[0].address).toBe('2001:db8:1111:2222:3333:4444:5555:6666')
    for (const address of ['2001:db8:0:1::1', '2001:0DB8:0000:0001:ffff::2', '2001:db8::1:0:0:0:3']) {
      await failTimes(1, nobody(), { address })
    }
    expect(await field('2001:db8:0:1::', 'attempts')).toBe('3')
  })

  test('a mapped IPv4 address is that address', async () => {
    const address = freshAddress()
    await failTimes(1, nobody(), { address: `::ffff:${address}` })
    expect(await field(address, 'attempts')).toBe('1')
  })

  test('headers that a client can set are ignored', async () => {
    const address = freshAddress()
    const headers = { 'x-forwarded-for': '192.0.2.1', 'x-real-ip': '192.0.2.1', 'cf-connecting-ipv6': '2001:db8:9::1' }
    await failTimes(1, nobody(), { address, headers })
    expect(await field(address, 'attempts')).toBe('1')
  })

  test('under Pseudo IPv4 the IPv6 header counts', async () => {
    await failTimes(1, nobody(), { address: '250.1.2.3', headers: { 'cf-connecting-ipv6': '2001:db8:7::1' } })
    expect(await field('2001:db8:7::', 'attempts')).toBe('1')
  })

  test('without one there is no login', async () => {
    expect(await tries(await service.createUser(), 'unknown')).toBe('503 misconfigured')
  })
})

describe('an account', () => {
  test('wrong passwords from 40 addresses give 20 verdicts, and the owner still gets in from a known one', async () => {
    const [user, home] = [await service.createUser(), freshAddress()]
    await signIn(service, user, { address: home })
    expect(tally(await failTimes(40, user))).toEqual({ '401 login_failed': 20, '429 account_locked': 20 })
    expect(await tries(user, home)).toBe('200')
    expect(await tries(user)).toBe('429 account_locked')
  })

  test('an unknown name behaves the same', async () => {
    expect(tally(await failTimes(40, nobody()))).toEqual({ '401 login_failed': 20, '429 account_locked': 20 })
  })

  test('an unknown id behaves the same, also beside the passkey handle that anyone can derive from it', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    await service.createUser({ id: 'real-42' })
    for (const id of ['real-42', 'unknown-42']) {
      const password = { user: { id, password: 'wrong' } }
      const credential = softwarePasskey(service.url).answer('any', true)
      credential.response.userHandle = createHash('sha256').update(id).digest().toString('base64url', 0, 16)
      expect(verdict(await login(service, { password }))).toBe('401 login_failed')
      expect(verdict(await login(service, { password, passkey: { challenge: 'x', credential } }))).toBe(
        '429 account_locked',
      )
    }
  })

  test.each([
    ['a first factor', async (_user, options) => bodyOf((await enrolTotp(service, options)).reply, 201)],
    [
      'a new password',
      async (user, options) => {
        bodyOf(
          await service.post(
            '/account/password',
            { currentPassword: user.password, password: 'a-lantern-by-the-gate' },
            options,
          ),
          204,
        )
      },
    ],
  ])("after %s, an intruder's address is no longer spared, and the owner's is", async (_, secure) => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const [user, home, intruder] = [await service.createUser(), freshAddress(), freshAddress()]
    await signIn(service, user, { address: intruder })
    await secure(user, { token: (await signIn(service, user, { address: home })).access_token, address: home })
    await failTimes(1, user)
    expect(verdict(await withWrongPassword(service, user, { address: intruder }))).toBe('429 account_locked')
    expect(verdict(await withWrongPassword(service, user, { address: home }))).toBe('401 login_failed')
  })

  test('its id, name and email share one count', async () => {
    await usePolicy(service, { accountErrorTimes: 3 })
    const user = await service.createUser({ email: 'shared-count@example.com' })
    for (const way of [{ id: user.id }, { name: user.name.toUpperCase() }, { name: user.email }]) {
      await login(service, { password: { user: { ...way, password: 'wrong' } } })
    }
    expect(await tries(user)).toBe('429 account_locked')
  })

  test('the lock lasts 15 minutes, then doubles, up to a day', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await service.createUser()
    for (const minutes of [15, 30, 60, 120, 240, 480, 960, 1440, 1440]) {
      expect(verdict(await withWrongPassword(service, user))).toBe('401 login_failed')
      const seconds = Number((await withPassword(service, user)).headers.get('retry-after'))
      expect(Math.ceil(seconds / 60)).toBe(minutes)
      await service.advanceClock(minutes * MINUTE)
    }
  })

  test.each([
    ['a quiet day', () => service.advanceClock(DAY + SECOND)],
    ['a complete login', (user) => signIn(service, user)],
  ])('%s forgets the count', async (_, forget) => {
    await usePolicy(service, { accountErrorTimes: 3 })
    const user = await service.createUser()
    await failTimes(2, user)
    await forget(user)
    expect(tally(await failTimes(4, user))).toEqual({ '401 login_failed': 3, '429 account_locked': 1 })
  })

  test('attempts at a locked one count against their address', async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const [user, address] = [await service.createUser(), freshAddress()]
    await failTimes(1, user)
    expect(tally(await failTimes(7, user, { address }))).toEqual({ '429 account_locked': 5, '429 address_locked': 2 })
  })

  test("an address is known after a full login, for 30 days, and never that of other zones' Workers", async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await totpUser(service)
    const [lapsed, partial, workers] = [freshAddress(), freshAddress(), '2a06:98c0:3600::103']
    await signIn(service, user, { address: lapsed })
    await service.advanceClock(30 * DAY + SECOND)
    await signIn(service, user, { address: workers })
    await withPassword(service, user, { address: partial })
    await failTimes(1, user)
    for (const address of [lapsed, partial, workers]) expect(await tries(user, address)).toBe('429 account_locked')
  })
})

test('an admin lists locks, and lifts them at once', async () => {
  await usePolicy(service, { accountErrorTimes: 5 })
  const user = await service.createUser()
  await failTimes(5, user, { address: '2001:db8:5::1' })
  const { items } = bodyOf(await service.admin('GET', '/admin/locks?limit=1000'))
  expect(items).toContainEqual({ type: 'address', address: '2001:db8:5::', until: expect.any(String) })
  expect(items).toContainEqual({ type: 'account', userId: user.id, until: expect.any(String) })

  bodyOf(await service.admin('DELETE', '/admin/locks/2001:DB8:5::99'), 204)
  expect(await tries(user, '2001:db8:5::1')).toBe('429 account_locked')
  bodyOf(await service.admin('DELETE', `/admin/users/${user.id}/lock`), 204)
  expect(await tries(user, '2001:db8:5::1')).toBe('200')
  expect((await service.admin('GET', '/admin/locks?limit=1000')).body.items).toHaveLength(items.length - 2)
})

test('every Redis key has an expiry', async () => {
  await atOnce(20, () => withWrongPassword(service, nobody()))
  const keys = await service.redis('KEYS', '*')
  expect(keys.length).toBeGreaterThan(40)
  for (const key of keys) expect(await service.redis('PTTL', key), key).not.toBe(-1)
})
