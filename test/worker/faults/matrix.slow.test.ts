// Each store call of each writing request in turn fails, hangs, and loses its reply.
import { randomUUID } from 'node:crypto'
import { beforeAll, describe, expect, test } from 'vitest'
import { verdict } from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { MINUTE, SECOND } from '../../support/situations.ts'
import { expectCleanLogs } from './secrets.ts'
import { TRACED_WORKER, traced } from './trace.ts'
import { allowWrites, writes } from './writes.ts'

const service = useService({ entry: TRACED_WORKER })

beforeAll(() => allowWrites(service))

const drop = () => Promise.reject(new Error('dropped'))
const faults = {
  fails: drop,
  'gets an error page': () => ({ status: 502, body: '<h1>Bad Gateway</h1>' }),
  'loses its reply': (forward) => forward().then(drop),
  hangs: () => new Promise(() => {}),
}

/** A call without its values, such as `update t_user` or `EVAL auth:ip`. */
function kindOf({ store, text, body }) {
  if (store === 'mysql') return [text.split(' ')[0], /(?:from|into|update) `(\w+)`/.exec(text)?.[1]].join(' ').trim()
  if (Array.isArray(body[0])) return 'pipeline'
  const key = body[0] === 'EVAL' ? body[3] : body[1]
  if (key.startsWith('device:')) return `${body[0]} device`
  return `${body[0]} ${key.split(':').slice(0, 2).join(':').replace(/\/.*/, '/row')}`
}

// These come only when the isolate's memory has lapsed, so they have tests of their own.
const SETTINGS_CALLS = ['MGET cache:_system', 'select t_storage', 'EVAL cache:_system']

/** Sends a request, with `fault` in place of the call named `target`. Gives the reply and the names of the calls. */
async function strike(attempt, target?, fault?, onStruck?) {
  const [trace, address, calls] = [randomUUID(), freshAddress(), []]
  const stop = service.intercept((call, forward) => {
    if (call.headers['x-trace'] !== trace) return forward()
    let name = kindOf(call)
    while (calls.includes(name)) name += ' again'
    calls.push(name)
    if (name !== target) return forward()
    onStruck?.()
    return faults[fault](forward)
  })
  const reply = await attempt.send({ ...traced(trace), address }).finally(stop)
  return { attempt, target, fault, reply, calls, address }
}

async function checkOutcome(write, { attempt, target, fault, reply, calls, address }) {
  expect(calls).toContain(target)
  expect(verdict(reply)).toBeOneOf([write.success, write.isPage ? '503' : '503 unavailable'])
  const retry = () => attempt.send(traced())
  let success = reply
  if (reply.status === 503) {
    if (!write.isPage) expect(Object.keys(reply.body)).toEqual(['error', 'error_description'])
    if (write.success !== '401 login_failed') expect(await service.redis('EXISTS', `auth:ip:${address}`)).toBe(0)
    success = await retry()
    if (target === write.spentBy && fault === 'loses its reply') expect(verdict(success)).toBe(write.repeat)
    const tookEffect =
      target === write.spentBy
        ? fault === 'loses its reply'
        : calls.slice(0, calls.indexOf(target)).includes(write.spentBy)
    if (tookEffect && verdict(success) === write.repeat) return attempt.recover()
    expect(verdict(success)).toBe(write.success)
  }
  await attempt.done(success)
  const again = await retry()
  expect(verdict(again)).toBe(write.repeat ?? write.success)
  if (!write.repeat) await attempt.done(again)
}

/** Names the case, if its outcome is wrong. */
const problemsOf = (write, outcome) =>
  checkOutcome(write, outcome).then(
    () => [],
    ({ message }) => [`${write.name}, when "${outcome.target}" ${outcome.fault}: ${message}`],
  )

const expectNone = async (problems) => expect((await Promise.all(problems)).flat()).toEqual([])

/** The calls that the request makes when nothing goes wrong. */
async function targetsOf(write) {
  const { reply, calls } = await strike(await write.prepare(service))
  expect(verdict(reply)).toBe(write.success)
  const targets = calls.filter((name) => !SETTINGS_CALLS.includes(name))
  expect(targets.length).toBeGreaterThan(0)
  return targets
}

async function expectToOutlast(write, ...chosen) {
  const targets = await targetsOf(write)
  for (const fault of chosen) {
    const run = async (target) => problemsOf(write, await strike(await write.prepare(service), target, fault))
    await expectNone(targets.map(run))
  }
}

test.for(writes)('$name outlasts any store call that fails or loses its reply', (write) =>
  expectToOutlast(write, 'fails', 'loses its reply'),
)

test.for(writes.filter(({ name }) => ['a password login', 'an import'].includes(name)))(
  '$name outlasts an error page in place of any reply',
  (write) => expectToOutlast(write, 'gets an error page'),
)

// Each case starts once the one before it hangs, so the waits overlap and the work does not.
test('every request outlasts any store call that hangs', { timeout: 10 * MINUTE }, async () => {
  const problems = []
  for (const write of writes) {
    const targets = await targetsOf(write)
    const inTransaction = targets.includes('BEGIN')
      ? targets.slice(targets.indexOf('BEGIN') + 2, targets.indexOf('COMMIT') + 1)
      : []
    for (const target of targets) {
      // An open transaction holds the embedded database's one connection, so its case runs alone.
      const isAlone = inTransaction.includes(target)
      if (isAlone) await Promise.all(problems)
      const struck = Promise.withResolvers()
      const outcome = strike(await write.prepare(service), target, 'hangs', struck.resolve)
      problems.push(outcome.then((result) => problemsOf(write, result)))
      await (isAlone ? problems.at(-1) : Promise.race([struck.promise, outcome]))
    }
  }
  await expectNone(problems)
})

describe('with the settings in neither memory nor Redis', () => {
  const cases = SETTINGS_CALLS.flatMap((target) =>
    ['fails', 'loses its reply', 'hangs'].map((fault) => ({ target, fault })),
  )

  test.for(cases)('requests outlast it when $target $fault', async ({ target, fault }) => {
    // Where the read succeeds, the first request fills the memory for the others.
    const chosen = target.startsWith('EVAL') ? writes.slice(0, 1) : writes.filter(({ name }) => name !== 'an import')
    const attempts = await Promise.all(chosen.map((write) => write.prepare(service)))
    await service.advanceClock(5 * SECOND)
    await service.redis('DEL', 'cache:_system')
    const outcomes = await Promise.all(attempts.map((attempt) => strike(attempt, target, fault)))
    await expectNone(chosen.map((write, index) => problemsOf(write, outcomes[index])))
  })
})

test('no driver has put a value into the log', () => {
  expect(service.logs.some((line) => line.includes('"error":"unavailable"'))).toBe(true)
  expectCleanLogs(service, ['lantern', '@example.com', '+4474'])
})
