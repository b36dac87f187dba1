import { expect, test, vi } from 'vitest'
import { useService } from '../support/harness.ts'

const service = useService({ entry: 'test/support/probe-worker.ts' })

test('a request carries the given address, or a new one', async () => {
  expect((await service.get('/', { address: '2001:db8::1' })).body.address).toBe('2001:db8::1')
  expect((await service.get('/')).body.address).not.toBe((await service.get('/')).body.address)
})

test('an interceptor sees both stores, and can lose a reply', async () => {
  await service.redis('DEL', 'visits')
  const seen = []
  const undo = service.intercept(async ({ store, text }, forward) => {
    seen.push(`${store}: ${text}`)
    const reply = await forward()
    if (store === 'redis') throw new Error('lost')
    return reply
  })
  expect((await service.get('/')).body.stores).toEqual([[{ one: 'a' }], 'failed'])
  undo()
  expect((await service.get('/')).body.stores[1]).toBe(2)
  expect(seen.sort()).toEqual(["mysql: SELECT 'a' AS one", 'redis: incr visits'])
})

test('a further Worker shares the stores, the issuer and the clock', async () => {
  const year = 365 * 86_400_000
  const start = Date.now()
  await service.advanceClock(year)
  await service.redis('SET', 'visits', 40)
  const other = await service.addWorker()
  const { body } = await other.get('/')
  await other.stop()
  expect(body).toMatchObject({ stores: [[{ one: 'a' }], 41], issuer: service.url })
  for (const time of [...body.times, ...(await service.get('/')).body.times]) expect(time).toBeGreaterThan(start + year)
})

test("the cron trigger runs, and the Worker's console is kept", async () => {
  await service.runCron()
  await vi.waitFor(() => expect(service.logs).toContain('cron ran'), 10_000)
})
