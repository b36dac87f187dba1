// Arrangements that last for one test, and ways to watch the Worker.
import { expect, onTestFinished, vi } from 'vitest'

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

/** Sets a `_system` row until the test ends. */
export async function useSetting(service, key, value) {
  const before = await service.admin('GET', `/admin/storage/_system/${key}`)
  await service.setSetting(key, value)
  onTestFinished(() =>
    before.status === 200
      ? service.setSetting(key, before.text)
      : service.admin('DELETE', `/admin/storage/_system/${key}`),
  )
}

export const usePolicy = (service, policy) => useSetting(service, 'auth/policy', policy)

/** Makes the Worker read its settings anew. A fill may still be under way, which only a new generation stops. */
export async function forgetSettings(service, ...otherKeys) {
  await service.redis('SET', 'cache-generation:_system', crypto.randomUUID(), 'EX', 3600)
  await service.redis('DEL', 'cache:_system', ...otherKeys)
  await service.advanceClock(6 * SECOND)
}

/** Intercepts store calls until the returned function is called, or the test ends. */
export function useIntercept(service, interceptor) {
  const stop = service.intercept(interceptor)
  onTestFinished(stop)
  return stop
}

/** Holds the next write to an account until `act`, which may write to it too, is done. */
export function beforeNextWrite(service, act) {
  const stop = useIntercept(service, async (call, forward) => {
    if (!/^(update|delete from) `t_user`/.test(call.text)) return forward()
    stop()
    await act()
    return forward()
  })
}

/** Waits for work that the Worker does after its reply. */
export const eventually = (check) => vi.waitFor(check, { timeout: 15_000, interval: 25 })

export const isAuditWrite = (call) => call.text.startsWith('insert into `t_event`')

export const isReserve = (call) =>
  call.text.startsWith('EVAL') && call.text.includes("redis.call('EXISTS', KEYS[1], KEYS[2]")

export const isRelease = (call) => /^del auth:reserved:/im.test(call.text)

/** What a login with a head start leaves for after its reply. */
const isAfterReply = (call) => isRelease(call) || call.text.startsWith('update `t_session` set `expiresAt`')

/** Runs `act` with the Worker's clock set back, so that nothing it remembers lapses however slow the machine is. */
export async function whileRemembered(service, act) {
  await service.advanceClock(-MINUTE)
  try {
    return await act()
  } finally {
    await service.advanceClock(MINUTE)
  }
}

/**
 * Shows that a request needs just these round trips, each a list of stores. A trip's calls are held until all have come,
 * and any further call until the reply has. So a call that waited for another, or one too many, would end in a 503.
 */
export async function inTrips(service, trips, send) {
  // What an earlier login left for after its reply must not be held with this request's calls.
  await eventually(async () => {
    expect(await service.redis('KEYS', 'auth:reserved:*')).toEqual([])
    expect(await service.sql('SELECT sid FROM t_session WHERE expiresAt + 300000 = authTime')).toEqual([])
  })
  const seen = trips.map(() => ({ stores: [], full: Promise.withResolvers() }))
  const replied = Promise.withResolvers()
  const stop = service.intercept(async (call, forward) => {
    const index =
      isAuditWrite(call) || isAfterReply(call) ? -1 : seen.findIndex(({ stores }, i) => stores.length < trips[i].length)
    const trip = seen[index]
    if (trip?.stores.push(call.store) === trips[index]?.length) trip?.full.resolve()
    await (trip?.full ?? replied).promise
    return forward()
  })
  const reply = await send().finally(stop)
  replied.resolve()
  expect(seen.map(({ stores }) => stores.toSorted())).toEqual(trips.map((stores) => stores.toSorted()))
  return reply
}

/** The line that the Worker logged for a reply. */
export const logLineOf = (service, reply) =>
  eventually(() => {
    const lines = service.logs.filter((line) => line.includes(reply.headers.get('x-request-id')))
    const requests = lines.map((line) => JSON.parse(line)).filter((line) => !line.background)
    expect(requests).toHaveLength(1)
    return requests[0]
  })
