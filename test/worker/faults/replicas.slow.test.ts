// Three Workers on the same stores, whose Redis reads lag.
import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import * as fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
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
} from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { eventually, isRelease, isReserve, MINUTE, SECOND, useIntercept } from '../../support/situations.ts'
import { explain, POLICY, start } from './lockout-model.ts'
import { laggingReplica } from './replica.ts'

// Long, so that the time which a test really takes is of no account.
const LAG = 2 * MINUTE

const service = useService()
const workers = []
const replica = laggingReplica(service, LAG)

beforeAll(async () => {
  workers.push(service, await service.addWorker(), await service.addWorker())
  for (const worker of workers) worker.intercept(replica.interceptor)
})

const spread = (count, send) => atOnce(count, (i) => send(workers[i % workers.length]))

async function setPolicy(policy) {
  await service.setSetting('auth/policy', policy)
  await eventually(async () => expect(await service.redis('EXISTS', 'cache:_system')).toBe(1))
  await service.advanceClock(LAG + 5 * SECOND)
}

test('of 45 wrong passwords from one address, five get a verdict, and a lagging read lets no more through', async () => {
  await setPolicy({})
  const [user, address] = [await service.createUser(), freshAddress()]
  await spread(3, (worker) => signIn(worker, user))
  const replies = await spread(45, (worker) => withWrongPassword(worker, user, { address }))
  expect(tally(replies)).toEqual({ '401 login_failed': 5, '429 address_locked': 40 })

  await service.advanceClock(5 * SECOND)
  const staleReads = replica.staleReads
  const rightOnes = await spread(3, (worker) => withPassword(worker, user, { address }))
  expect(tally(rightOnes)).toEqual({ '429 address_locked': 3 })
  expect(replica.staleReads).toBeGreaterThan(staleReads)
})

test('wrong passwords for 45 accounts from one address get five verdicts too', async () => {
  const address = freshAddress()
  const replies = await spread(45, (worker) => withWrongPassword(worker, { name: randomUUID() }, { address }))
  expect(tally(replies)).toEqual({ '401 login_failed': 5, '429 address_locked': 40 })
})

test('30 right passwords from one address all succeed', async () => {
  const [user, address] = [await service.createUser(), freshAddress()]
  expect(tally(await spread(30, (worker) => withPassword(worker, user, { address })))).toEqual({ 200: 30 })
})

test('wrong passwords from 40 addresses get 20 verdicts, and the owner still gets in', async () => {
  const [user, address] = [await service.createUser(), freshAddress()]
  await signIn(service, user, { address })
  const replies = await spread(40, (worker) => withWrongPassword(worker, user))
  expect(tally(replies)).toEqual({ '401 login_failed': 20, '429 account_locked': 20 })
  expect(tally(await spread(3, (worker) => withPassword(worker, user, { address })))).toEqual({ 200: 3 })
})

test('a code sent to all three at once works once', async () => {
  const user = await totpUser(service)
  const blocks = { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret, 1)) }
  expect(tally(await spread(12, (worker) => login(worker, blocks)))).toEqual({ 200: 1, '401 login_failed': 11 })
})

test('a refresh token sent to all three at once has one successor', async () => {
  const { refresh_token } = await signIn(service, await service.createUser())
  const replies = await spread(6, (worker) => refresh(worker, refresh_token))
  expect(new Set(replies.map((reply) => bodyOf(reply).refresh_token)).size).toBe(1)
})

test('a new policy holds at once where it was written, and everywhere within 5 s plus the lag', async () => {
  const seen = async () => (await spread(3, (worker) => worker.get('/policy'))).map((reply) => reply.body.minLength)
  await setPolicy({ minLength: 10 })
  expect(await seen()).toEqual([10, 10, 10])

  await workers[1].setSetting('auth/policy', { minLength: 12 })
  expect((await seen())[1]).toBe(12)
  await service.advanceClock(5 * SECOND)
  expect(await seen()).toEqual([10, 12, 10])

  // The worst moment for a read: just before the replica catches up.
  await service.advanceClock(LAG - 6 * SECOND)
  await seen()
  await service.advanceClock(6 * SECOND)
  expect(await seen()).toEqual([12, 12, 12])
})

test('a write refills the cache even if the fill of an earlier read overlaps it', async () => {
  await service.redis('DEL', 'cache:_system')
  await service.advanceClock(LAG + 5 * SECOND)
  // The fill sets out before the invalidation lands, and takes longer.
  useIntercept(service, async (call, forward) => {
    if (call.text.startsWith('EVAL')) await setTimeout(call.text.includes("'DEL'") ? 300 : 600)
    return forward()
  })
  await setPolicy({ minLength: 9 })
  expect(JSON.parse(JSON.parse(await service.redis('GET', 'cache:_system'))['auth/policy'])).toEqual({ minLength: 9 })
})

test('wiping Redis loses no account, session or setting, and brings back no spent code or ended session', async () => {
  await setPolicy({ minLength: 11 })
  const [plain, user] = [await service.createUser(), await totpUser(service)]
  const [kept, ended] = [await signIn(service, plain), await signIn(service, plain)]
  bodyOf(await service.post('/logout', undefined, { token: ended.access_token }), 204)
  const blocks = { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret, 1)) }
  bodyOf(await login(service, blocks))

  await service.redis('FLUSHDB')
  await service.advanceClock(5 * SECOND)
  let { refresh_token } = kept
  for (const worker of workers) {
    expect(bodyOf(await worker.get('/policy')).minLength).toBe(11)
    expect(verdict(await withPassword(worker, plain))).toBe('200')
    expect(verdict(await worker.get('/userinfo', { token: kept.access_token }))).toBe('200')
    refresh_token = bodyOf(await refresh(worker, refresh_token)).refresh_token
    expect(verdict(await refresh(worker, ended.refresh_token))).toBe('400 invalid_grant')
    expect(verdict(await login(worker, blocks))).toBe('401 login_failed')
  }
})

const AGE_KEYS = `
for _, key in ipairs(KEYS) do
  local left = redis.call('PTTL', key)
  if left > 0 then redis.call('PEXPIRE', key, string.format('%.0f', left - ARGV[1])) end
end
return 0`

/** Moves the Workers' clock, and Redis's expiries with it. */
async function wait(minutes) {
  await eventually(async () => expect(await service.redis('KEYS', 'auth:reserved:*')).toEqual([]))
  const keys = await service.redis('KEYS', 'auth:*')
  await service.redis('EVAL', AGE_KEYS, keys.length, ...keys, minutes * MINUTE)
  await service.advanceClock(minutes * MINUTE)
}

const anAttempt = fc.record({
  who: fc.constantFrom('ann', 'ann', 'ann', 'ann', 'bob', 'withTotp', 'unknown', undefined),
  from: fc.nat(2),
  right: fc.constantFrom(false, false, true),
  worker: fc.nat(2),
})
const aRound = fc.record({
  minutesBefore: fc.constantFrom(0, 0, 0, 0, 2, 3, 5, 5, 15, 30, 24 * 60, 30 * 24 * 60),
  attempts: fc.array(anAttempt, { minLength: 2, maxLength: 5 }),
})

test('every history of concurrent logins is one that the sequential model allows', async () => {
  await setPolicy({ ...POLICY, passwordPeriod: 0 })
  const answers = new Set()
  // Reservations stay open for varying times, so that other attempts meet them.
  let calls = 0
  const linger = () => setTimeout((calls++ * 37) % 90)
  for (const worker of workers) {
    useIntercept(worker, (call, forward) => {
      if (isRelease(call)) return linger().then(forward)
      return isReserve(call) ? forward().finally(linger) : forward()
    })
  }

  async function play(rounds) {
    const [ann, bob, withTotp] = await Promise.all([service.createUser(), service.createUser(), totpUser(service)])
    const users = { ann, bob, withTotp, unknown: { name: randomUUID(), password: 'anything' } }
    const addresses = [freshAddress(), freshAddress(), freshAddress()]
    const twoUsers = { password: passwordBlock(ann), totp: { user: { name: withTotp.name, passcode: '123456' } } }

    async function send({ who, from, right, worker }) {
      const blocks = who ? { password: passwordBlock(users[who], right ? undefined : 'wrong') } : twoUsers
      const answer = verdict(await login(workers[worker], blocks, { address: addresses[from] }))
      answers.add(answer)
      return { who, from, right: right && who !== 'unknown', needsMfa: who === 'withTotp', answer }
    }

    let [states, now] = [[start()], 1]
    for (const { minutesBefore, attempts } of rounds) {
      if (minutesBefore) await wait(minutesBefore)
      now += minutesBefore
      const answered = await Promise.all(attempts.map(send))
      const explained = explain(states, now, answered)
      expect(explained.length, JSON.stringify({ now, states, answered })).toBeGreaterThan(0)
      states = explained
    }
  }

  const histories = fc.array(aRound, { minLength: 6, maxLength: 10 })
  await fc.assert(fc.asyncProperty(histories, play), { seed: 5, numRuns: 25, endOnFailure: true })
  expect([...answers].sort()).toEqual([
    '200',
    '401 login_failed',
    '401 mfa_required',
    '429 account_locked',
    '429 address_locked',
  ])
})
