// Each store call of each writing request in turn fails, hangs, and loses its reply.
import { randomUUID } from 'node:crypto'
import { beforeAll, describe, expect, test } from 'vitest'
import { verdict } from '../support/flows.ts'
import { freshAddress, useService } from '../support/harness.ts'
import { SECOND } from '../support/situations.ts'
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
  const key = body[0] === 'EVAL' ? body[3] : body[1]
  return `${body[0]} ${key.split(':').slice(0, 2).join(':').replace(/\/.*/, '/row')}`
}

// These come only when the isolate's memory has lapsed, so they have tests of their own.
const SETTINGS_CALLS = ['MGET cache:_system', 'select t_storage', 'EVAL cache:_system']

/** Sends a request, with `fault` in place of the call named `target`. Gives the reply and the names of the calls. */
async function strike(attempt, target?, fault?) {
  const [trace, address, calls] = [randomUUID(), freshAddress(), []]
  const stop = service.intercept((call, forward) => {
    if (call.headers['x-trace'] !== trace) return forward()
    let name = kindOf(call)
    while (calls.includes(name)) name += ' again'
    calls.push(name)
    return name === target ? faults[fault](forward) : forward()
  })
  const reply = await attempt.send({ ...traced(trace), address }).finally(stop)
  return { attempt, target, fault, reply, calls, address }
}

async function checkOutcome(write, { attempt, target, fault, reply, calls, address }) {
  expect(calls).toContain(target)
  expect(verdict(reply)).toBeOneOf([write.success, '503 unavailable'])
  const retry = () => attempt.send(traced())
  let success = reply
  if (reply.status === 503) {
    expect(Object.keys(reply.body)).toEqual(['error', 'error_description'])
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

/** Checks every outcome, and names each case that is wrong. */
async function expectSound(cases) {
  const problems = []
  for (const [write, outcome] of cases) {
    await checkOutcome(write, outcome).catch(({ message }) => {
      problems.push(`${write.name}, when "${outcome.target}" ${outcome.fault}: ${message}`)
    })
  }
  expect(problems).toEqual([])
}

test.for(writes)('$name outlasts a fault in any of its store calls', async (write) => {
  const clean = await strike(await write.prepare(service))
  expect(verdict(clean.reply)).toBe(write.success)
  const targets = clean.calls.filter((name) => !SETTINGS_CALLS.includes(name))
  expect(targets.length).toBeGreaterThan(1)
  const run = async (target, fault) => [write, await strike(await write.prepare(service), target, fault)]

  for (const fault of Object.keys(faults).filter((name) => name !== 'hangs')) {
    await expectSound(await Promise.all(targets.map((target) => run(target, fault))))
  }
  // Hangs wait side by side, but for those in an open transaction, which holds the embedded database's one connection.
  const open = targets.includes('BEGIN')
    ? targets.slice(targets.indexOf('BEGIN') + 2, targets.indexOf('COMMIT') + 1)
    : []
  for (const group of [targets.filter((name) => !open.includes(name)), ...open.map((name) => [name])]) {
    await expectSound(await Promise.all(group.map((target) => run(target, 'hangs'))))
  }
})

describe('with the settings in neither memory nor Redis', () => {
  const cases = SETTINGS_CALLS.flatMap((target) => Object.keys(faults).map((fault) => ({ target, fault })))

  test.for(cases)('requests outlast it when $target $fault', async ({ target, fault }) => {
    // Where the read succeeds, the first request fills the memory for the others.
    const chosen = target.startsWith('EVAL') ? writes.slice(0, 1) : writes.filter(({ name }) => name !== 'an import')
    const attempts = await Promise.all(chosen.map((write) => write.prepare(service)))
    await service.advanceClock(5 * SECOND)
    await service.redis('DEL', 'cache:_system')
    const outcomes = await Promise.all(attempts.map((attempt) => strike(attempt, target, fault)))
    await expectSound(chosen.map((write, index) => [write, outcomes[index]]))
  })
})

test('no driver has put a value into the log', () => {
  expect(service.logs.some((line) => line.includes('"error":"unavailable"'))).toBe(true)
  expectCleanLogs(service, ['lantern', '@example.com', '+4474'])
})
