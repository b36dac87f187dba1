// How hashes share the thread. These call the modules directly, under a clock that stands still as a deployed
// Worker's does, and count turns of the event loop in place of time.
import { timingSafeEqual } from 'node:crypto'
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { inSlices } from '../../../../src/worker/core/users/hashes/slices.ts'
import { verifyPassword } from '../../../../src/worker/core/users/passwords.ts'

beforeEach(() => {
  vi.stubGlobal('scheduler', {}).useFakeTimers({ toFake: ['Date'] })
  crypto.subtle.timingSafeEqual = timingSafeEqual
})

afterEach(() => {
  vi.unstubAllGlobals().useRealTimers()
  delete crypto.subtle.timingSafeEqual
})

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

test.each([`$scrypt$ln=13,r=8,p=1$${salt}$${key}`, `$argon2id$v=19$m=8192,t=1,p=1$${salt}$${key}`])(
  'a table is freed as soon as its hash is done: %s',
  async (hash) => {
    const transfer = vi.spyOn(ArrayBuffer.prototype, 'transfer')
    onTestFinished(() => transfer.mockRestore())
    const [real, sizes] = [Uint8Array, []]
    transfer.mockImplementation(function () {
      sizes.push(this.byteLength >> 20)
    })
    await verifyPassword(ctx, 'lantern', hash)
    expect(sizes).toEqual([8])
    expect(Uint8Array).toBe(real)
  },
)

test("a cheap foreign hash takes an unknown user's turns at bcrypt as well", async () => {
  for (const hash of [null, `{SSHA}${key}`]) {
    const checkpoint = vi.fn()
    await verifyPassword({ ...ctx, checkpoint }, 'cafe\u0301', hash)
    expect(checkpoint).toHaveBeenCalledTimes(2)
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
