import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  login,
  passwordBlock,
  refresh,
  signIn,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import {
  DAY,
  eventually,
  isRelease,
  isReserve,
  MINUTE,
  SECOND,
  useIntercept,
  usePolicy,
  whileRemembered,
} from '../../../support/situations.ts'

const service = useService()
/** A second isolate, which nothing intercepts. */
const other = {}
beforeAll(async () => void Object.assign(other, await service.addWorker()))

const nobody = () => ({ name: `nobody-${freshAddress()}`, password: 'anything' })
const drop = () => Promise.reject(new Error('dropped'))
const isSettle = (call) => call.text.startsWith('EVAL') && call.text.includes('"verdict"')
const isInsert = (call) => call.text.startsWith('insert into `t_session`')
const isConfirm = (call) => call.text.startsWith('update `t_session` set `expiresAt`')
const isRemoval = (call) => call.text.startsWith('delete from `t_session`')
const fail = (isTarget) => useIntercept(service, (call, forward) => (isTarget(call) ? drop() : forward()))
const isReserved = async (address) => (await service.redis('EXISTS', `auth:reserved:ip:${address}`)) === 1
const released = (address) => eventually(async () => expect(await isReserved(address)).toBe(false))
const knownKey = (user) => `auth:familiar:user:${user.id}`
const knownAddresses = async (user) =>
  (await service.redis('ZRANGE', knownKey(user), 0, -1)).filter((member) => member !== 'kept')
const rowsOf = (user) => service.sql('SELECT sid FROM t_session WHERE userId = ?', [user.id])
const listed = async (user) => bodyOf(await other.admin('GET', `/admin/users/${user.id}/sessions`)).items

/** Lets the first such call reach its store, or not yet, and keeps the Worker waiting until `resume()`. */
function stall(isTarget, when: 'before' | 'after') {
  const [reached, resumed] = [Promise.withResolvers(), Promise.withResolvers()]
  const stop = useIntercept(service, async (call, forward) => {
    if (!isTarget(call)) return forward()
    stop()
    const reply = when === 'after' ? await forward() : undefined
    reached.resolve()
    await resumed.promise
    return reply ?? forward()
  })
  return { reached: reached.promise, resume: resumed.resolve }
}

/** Starts an attempt, and pauses it once it has its reservation. The result finishes it. */
async function reserved(send) {
  const { reached, resume } = stall(isReserve, 'after')
  const reply = send()
  await reached
  return () => {
    resume()
    return reply
  }
}

/** Sets the policy in both isolates, until the test ends. */
async function setPolicy(policy) {
  const forget = () => service.advanceClock(6 * SECOND)
  onTestFinished(forget)
  await usePolicy(service, policy)
  await forget()
}

describe.each([
  ['an IP address', 'errorTimes', freshAddress, '429 address_locked'],
  ['an account', 'accountErrorTimes', () => undefined, '429 account_locked'],
])('the last place of %s', (_, limit, addressOf, LOCKED) => {
  test.each([
    ['wrong', withWrongPassword, '401 login_failed', { [LOCKED]: 2 }],
    ['right', withPassword, '200', { '401 login_failed': 1, [LOCKED]: 1 }],
  ])('waits for a reservation whose password is %s', async (_, send, answer, rest) => {
    await setPolicy({ [limit]: 3 })
    const [user, options] = [await service.createUser(), { address: addressOf() }]
    const finish = await reserved(() => send(service, user, options))
    const guess = () => withWrongPassword(other, user, options)
    expect(tally(await atOnce(2, guess))).toEqual({ '401 login_failed': 2 })

    const heldBack = Promise.withResolvers()
    const stop = other.intercept((call, forward) => forward().finally(() => isSettle(call) && heldBack.resolve()))
    const waiting = atOnce(2, guess)
    await heldBack.promise.finally(stop)
    expect(verdict(await finish())).toBe(answer)
    expect(tally(await waiting)).toEqual(rest)
  })

  test('stays taken by a guess that is never settled, which is no failure or lock, and expires', async () => {
    await setPolicy({ [limit]: 2, lockTime: 20 })
    const [user, options] = [await service.createUser(), { address: addressOf() }]
    const locks = async () => bodyOf(await service.admin('GET', '/admin/locks?limit=1000')).items
    const before = await locks()
    const restore = fail(isSettle)
    expect(verdict(await withWrongPassword(service, user, options))).toBe('503 unavailable')
    expect(verdict(await withPassword(service, user, options))).toBe('503 unavailable')
    restore()
    expect(await service.redis('EXISTS', `auth:ip:${options.address}`, `auth:account:user:${user.id}`)).toBe(0)
    expect(await service.redis('PTTL', `auth:reserved:account:user:${user.id}`)).toBeGreaterThan(0)

    expect(verdict(await withWrongPassword(other, user, options))).toBe('401 login_failed')
    const replies = await Promise.all([withPassword, withWrongPassword].map((send) => send(other, user, options)))
    expect(tally(replies)).toEqual({ [LOCKED]: 2 })
    expect(await locks()).toEqual(before)
    await service.advanceClock(15 * MINUTE)
    expect(verdict(await withPassword(other, user, options))).toBe('200')
  })

  test('is never reserved where it is the only one', async () => {
    await setPolicy({ [limit]: 1 })
    fail(isReserve)
    const [user, options] = [await service.createUser(), { address: addressOf() }]
    await signIn(service, user)
    expect(tally(await atOnce(4, () => withWrongPassword(service, user, options)))).toEqual({
      '401 login_failed': 1,
      [LOCKED]: 3,
    })
  })
})

describe('a reservation', () => {
  test('is not given after a failure of the IP address or the account', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await withWrongPassword(service, user, { address })
    fail(isSettle)
    expect(verdict(await withPassword(service, user))).toBe('503 unavailable')
    expect(verdict(await withPassword(service, await service.createUser(), { address }))).toBe('503 unavailable')
    expect(verdict(await withPassword(service, await service.createUser()))).toBe('200')
  })

  test('is not given while another has its IP address', async () => {
    const [user, second, address] = [await service.createUser(), await service.createUser(), freshAddress()]
    const finish = await reserved(() => withPassword(service, user, { address }))
    useIntercept(other, (call, forward) => (isSettle(call) ? drop() : forward()))
    expect(verdict(await withPassword(other, second, { address }))).toBe('503 unavailable')
    bodyOf(await finish())
  })

  test('is not asked for by a login with a code, nor where a lock is too short to hold it', async () => {
    const user = await totpUser(service)
    fail(isReserve)
    bodyOf(await login(service, { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret)) }))
    await setPolicy({ lockTime: 0.4 })
    await signIn(service, await service.createUser())
  })

  test.each([
    ['is settled', withWrongPassword, () => {}],
    ['is given back', withPassword, () => fail(isRelease)],
  ])("that has expired leaves its successor's places alone when it %s", async (_, send, arrange) => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const places = [`auth:reserved:ip:${address}`, `auth:reserved:account:user:${user.id}`]
    const finish = await reserved(() => send(service, user, { address }))
    const successor = `${service.now() + MINUTE}:successor`
    for (const place of places) await service.redis('SET', place, successor, 'PX', MINUTE)
    const ran = Promise.withResolvers()
    useIntercept(service, (call, forward) => forward().finally(() => call.text.startsWith('EVAL') && ran.resolve()))
    arrange()
    await Promise.all([finish(), ran.promise])
    expect(await service.redis('MGET', ...places)).toEqual([successor, successor])
  })

  test('that will make its IP address known is waited for there, when the account locks meanwhile', async () => {
    await setPolicy({ accountErrorTimes: 2 })
    const [user, home, address] = [await service.createUser(), freshAddress(), freshAddress()]
    await signIn(service, user, { address: home })
    await released(home)
    const finish = await reserved(() => withPassword(service, user, { address }))
    await atOnce(2, () => withWrongPassword(other, user, { address: home }))
    const heldBack = Promise.withResolvers()
    useIntercept(other, (call, forward) => forward().finally(() => isSettle(call) && heldBack.resolve()))
    const waiting = withPassword(other, user, { address })
    await heldBack.promise
    expect([verdict(await finish()), verdict(await waiting)]).toEqual(['200', '200'])
  })

  test("does not make the IP address of other zones' Workers known", async () => {
    const user = await service.createUser()
    await signIn(service, user, { address: '2a06:98c0:3600::103' })
    await released('2a06:98c0:3600::')
    expect(await knownAddresses(user)).toEqual([])
  })

  test('that is old gives no verdict without settling', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const finish = await reserved(() => withPassword(service, user, { address }))
    await service.advanceClock(5 * MINUTE)
    expect(tally(await atOnce(5, () => withWrongPassword(other, user, { address })))).toEqual({ '401 login_failed': 5 })
    expect(verdict(await finish())).toBe('429 address_locked')
    await eventually(async () => expect(await rowsOf(user)).toEqual([]))
  })

  test('does not hold back the owner at a known address', async () => {
    await setPolicy({ accountErrorTimes: 2 })
    const [user, address] = [await service.createUser(), freshAddress()]
    await signIn(service, user, { address })
    await released(address)
    const finish = await reserved(() => withWrongPassword(service, user))
    await withWrongPassword(other, user)
    expect(verdict(await withPassword(other, user, { address }))).toBe('200')
    expect(verdict(await finish())).toBe('401 login_failed')
  })

  test('makes its address known after a complete login only, and forgives no later failure', async () => {
    const [user, withTotp, address] = [await service.createUser(), await totpUser(service), freshAddress()]
    expect(verdict(await withPassword(service, withTotp, { address }))).toBe('401 mfa_required')
    await released(address)
    const finish = await reserved(() => withPassword(service, user, { address }))
    await withWrongPassword(other, user, { address })
    bodyOf(await finish())
    await released(address)
    expect([await knownAddresses(user), await knownAddresses(withTotp)]).toEqual([[address], []])
    expect(await service.redis('PTTL', knownKey(user))).toBeGreaterThan(30 * DAY)
    expect(await service.redis('HGET', `auth:ip:${address}`, 'attempts')).toBe('1')
  })

  test('renews the expiry of the known addresses once a week, and that of a key from the first release', async () => {
    const user = await service.createUser()
    const sent = []
    useIntercept(service, (call, forward) => {
      if (/^pexpire /im.test(call.text) && call.text.includes(user.id)) sent.push(call.text)
      return forward()
    })
    async function logIn() {
      const address = freshAddress()
      await service.advanceClock(SECOND)
      await signIn(service, user, { address })
      await released(address)
    }
    const isRenewed = async () => expect(await service.redis('PTTL', knownKey(user))).toBeGreaterThan(36.9 * DAY)
    await service.advanceClock(7 * DAY - (service.now() % (7 * DAY)))
    await service.redis('ZADD', knownKey(user), service.now() + DAY, '192.0.2.1')
    for (const days of [0, 1]) {
      await service.redis('PEXPIRE', knownKey(user), DAY)
      await service.advanceClock(days * DAY)
      await logIn()
      await eventually(isRenewed)
      await service.advanceClock(6 * DAY)
      await logIn()
      await logIn()
    }
    expect(sent).toHaveLength(2)
    expect(await knownAddresses(user)).toHaveLength(7)
  })

  test('is not given to an account with known addresses after a failure', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await signIn(service, user, { address })
    await released(address)
    await withWrongPassword(service, user)
    fail(isSettle)
    expect(verdict(await withPassword(service, user, { address }))).toBe('503 unavailable')
  })

  test('that a reset overtakes leaves no known address and no session', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const finish = await reserved(() => withPassword(service, user, { address }))
    bodyOf(await other.admin('PATCH', `/admin/users/${user.id}`, { password: 'a-lantern-by-the-gate' }))
    expect(verdict(await refresh(service, bodyOf(await finish()).refresh_token))).toBe('400 invalid_grant')
    await released(address)
    await eventually(async () => expect(await knownAddresses(user)).toEqual([]))
  })

  test('outlasts an unlock, and its failure counts after it', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const finish = await reserved(() => withWrongPassword(service, user, { address }))
    await atOnce(4, () => withWrongPassword(other, user, { address }))
    bodyOf(await other.admin('DELETE', `/admin/locks/${address}`), 204)
    expect([verdict(await finish()), await isReserved(address)]).toEqual(['401 login_failed', false])
    expect(await service.redis('HGET', `auth:ip:${address}`, 'attempts')).toBe('1')
  })

  test('is given back by a request that is refused before its hash', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    const isGate = (call) => call.text.includes(`auth:ip:${address}`)
    const { reached, resume } = stall(isGate, 'after')
    const reply = withPassword(service, user, { address })
    await reached
    // This isolate goes on remembering the lock, while Redis has none and so grants the reservation.
    for (let i = 0; i < 5; i++) await withWrongPassword(service, nobody(), { address })
    bodyOf(await other.admin('DELETE', `/admin/locks/${address}`), 204)
    const reservation = stall(isReserve, 'after')
    await whileRemembered(service, async () => {
      resume()
      await reservation.reached
      expect(await isReserved(address)).toBe(true)
      reservation.resume()
      expect(verdict(await reply)).toBe('429 address_locked')
    })
    await released(address)
    expect(await service.redis('EXISTS', `auth:reserved:account:user:${user.id}`)).toBe(0)
  })

  test.each([
    ['own', isReserve, '503 unavailable'],
    ["release's", isRelease, '200'],
  ])('is given back when its %s reply is lost', async (_, isTarget, answer) => {
    const [user, address] = [await service.createUser(), freshAddress()]
    useIntercept(service, (call, forward) => (isTarget(call) ? forward().then(drop) : forward()))
    expect(verdict(await withPassword(service, user, { address }))).toBe(answer)
    await released(address)
  })
})

describe('the session that is written before the verdict', () => {
  test('of a wrong password is in no list, count or event, even if it cannot be removed', async () => {
    const user = await service.createUser()
    await signIn(service, user)
    fail(isRemoval)
    await withWrongPassword(service, user)
    await eventually(async () => expect(await rowsOf(user)).toHaveLength(2))
    expect(await listed(user)).toHaveLength(1)
    bodyOf(await other.admin('DELETE', `/admin/users/${user.id}/sessions`), 204)
    const events = async () =>
      bodyOf(await other.admin('GET', `/admin/events?user=${user.id}&type=session.ended`)).items
    await eventually(async () => expect(await events()).toMatchObject([{ detail: { count: 1 } }]))
  })

  test('of a wrong password is removed, and a burst writes one at a time', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    let inserts = 0
    useIntercept(service, (call, forward) => {
      if (isInsert(call)) inserts++
      return forward()
    })
    const finish = await reserved(() => withWrongPassword(service, user, { address }))
    await atOnce(3, () => withWrongPassword(service, user, { address }))
    await eventually(async () => expect(await rowsOf(user)).toHaveLength(1))
    await finish()
    await eventually(async () => expect(await rowsOf(user)).toEqual([]))
    expect(inserts).toBe(1)
  })

  test.each([
    ['fails', drop],
    ['hangs', () => new Promise(() => {})],
  ])('tells nothing of the account when it %s', async (_, fault) => {
    const users = [await service.createUser(), await totpUser(service), nobody()]
    useIntercept(service, (call, forward) => (isInsert(call) || isRemoval(call) ? fault() : forward()))
    expect(tally(await atOnce(3, (i) => withWrongPassword(service, users[i])))).toEqual({ '401 login_failed': 3 })
    expect(verdict(await withPassword(service, await service.createUser()))).toBe('503 unavailable')
  })

  test('is listed as soon as its tokens are out', async () => {
    const user = await service.createUser()
    const { resume } = stall(isConfirm, 'before')
    await signIn(service, user)
    const stop = other.intercept((call, forward) =>
      forward().finally(() => call.text.includes('t_session') && resume()),
    )
    expect(await listed(user).finally(stop)).toHaveLength(1)
  })

  test('is confirmed by its first use, if need be', async () => {
    const user = await service.createUser()
    fail(isConfirm)
    const { refresh_token } = await signIn(service, user)
    await service.advanceClock(10 * MINUTE)
    bodyOf(await refresh(other, refresh_token))
    expect(await listed(user)).toHaveLength(1)
  })

  test.each([
    ['its user', (user) => `/admin/users/${user.id}/sessions`],
    ['its id', (user, sid) => `/admin/users/${user.id}/sessions/${sid}`],
    ['everyone', () => '/admin/sessions'],
  ])('can be ended by %s while it is unconfirmed', async (_, pathOf) => {
    const user = await service.createUser()
    fail(isConfirm)
    const { access_token: token } = await signIn(service, user)
    await service.advanceClock(MINUTE)
    bodyOf(await other.admin('DELETE', pathOf(user, decodeJwt(token).sid)), 204)
    expect(verdict(await other.get('/userinfo', { token }))).toBe('401 invalid_token')
  })
})
