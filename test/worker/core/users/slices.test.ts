// How hashes share the thread. These call the modules directly, under a clock that stands still as a deployed
// Worker's does, and count turns of the event loop in place of time.
import { timingSafeEqual } from 'node:crypto'
import { hashSync } from 'bcryptjs'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { inSlices } from '../../../../src/worker/core/users/hashes/slices.ts'
import { verifyPassword } from '../../../../src/worker/core/users/passwords.ts'

vi.mock('bcryptjs', { spy: true })
vi.stubGlobal('scheduler', {})
crypto.subtle.timingSafeEqual = timingSafeEqual

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }))
afterEach(() => void vi.useRealTimers())

const ctx = { now: Date.now, checkpoint() {}, config: { BCRYPT_COST: 4 } }
const [salt, key] = ['c2FsdHNhbHRzYWx0', 'A'.repeat(43)]
const outcome = (promise) => promise.catch((error) => error.code)

test.each([
  `pbkdf2_sha256$100001$salt$${key}`,
  `$scrypt$ln=14,r=8,p=1$${salt}$${key}`,
  `$argon2id$v=19$m=4096,t=4,p=1$${salt}$${key}`,
  `$5$rounds=30000$salt$${key}`,
])('a long hash pauses, and an ordinary one passes it: %s', async (hash) => {
  const order = []
  let [pauses, ordinary] = [0, undefined]
  const checkpoint = () => {
    if (++pauses === 3) ordinary = verifyPassword(ctx, 'lantern', null).then(() => order.push('ordinary'))
  }
  await verifyPassword({ ...ctx, checkpoint }, 'lantern', hash).then(() => order.push('long'))
  await ordinary
  expect(order).toEqual(['ordinary', 'long'])
  expect(pauses).toBeGreaterThan(12)
  expect(pauses).toBeLessThan(50)
  expect(scheduler).toEqual({})
})

test("a cheap foreign hash costs an unknown user's work as well", async () => {
  for (const hash of [null, `{SSHA}${key}`]) {
    hashSync.mockClear()
    await verifyPassword(ctx, 'cafe\u0301', hash)
    expect(hashSync.mock.calls.map(([, cost]) => cost)).toEqual([4, 4])
  }
})

test('long hashes run one at a time, and 128 may wait', async () => {
  vi.useFakeTimers()
  let running = 0
  const hash = async (step) => {
    const together = ++running
    await step()
    running--
    return together
  }
  const results = Promise.all(Array.from({ length: 130 }, () => outcome(inSlices(ctx, 1, hash))))
  await vi.runAllTimersAsync()
  expect(await results).toEqual([...Array(128).fill(1), 'unavailable', 'unavailable'])
})

test('a request that stops loses its place, and cannot go on beside the next', async () => {
  vi.useFakeTimers()
  const stalled = Promise.withResolvers()
  const first = outcome(inSlices(ctx, 1, (step) => stalled.promise.then(step)))
  const second = inSlices(ctx, 1, async () => 'hashed')
  await vi.runAllTimersAsync()
  expect(await second).toBe('hashed')
  stalled.resolve()
  await vi.runAllTimersAsync()
  expect(await first).toBe('unavailable')
})
