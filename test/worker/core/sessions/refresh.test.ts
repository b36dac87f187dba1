// A refresh marks its token while it reads the session, and stores the rotation after the reply.
import { createHash } from 'node:crypto'
import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import { atOnce, bodyOf, refresh, signIn, tally, verdict } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { eventually, MINUTE, useIntercept, useSetting } from '../../../support/situations.ts'
import { authorization, visitor } from '../../ui/pages/visitor.ts'

const service = useService()
const [BAD_GRANT, UNAVAILABLE, BACK] = ['400 invalid_grant', '503 unavailable', 'https://app.example/back']
const resource = 'https://notes.example'

beforeAll(async () => {
  await service.setSetting('clients/backend', { secret_sha256: createHash('sha256').update('s3cret').digest('hex') })
  await service.setSetting('apis/notes', { resource, name: 'Notes', scopes: { read: 'Read', write: 'Write' } })
  await service.setSetting('clients/app', { redirect_uris: [BACK], resources: [resource] })
})

const newSession = async (options?) => signIn(service, await service.createUser(), options)
const refreshed = async ({ refresh_token }, fields?) => verdict(await refresh(service, refresh_token, fields))
const sidOf = ({ access_token }) => decodeJwt(access_token).sid
const rowOf = async (tokens) => (await service.sql('SELECT * FROM t_session WHERE sid = ?', [sidOf(tokens)]))[0]
const change = (tokens, set) => service.sql(`UPDATE t_session SET ${set} WHERE sid = ?`, [sidOf(tokens)])
const isActive = async (token) =>
  (await service.request('POST', '/oauth/introspect', { form: { token }, token: service.env.ADMIN_TOKEN })).body.active

const READ = /^select .* from `t_session`/s
/** Any write but the one that confirms a new session. */
const WRITE = /^update `t_session` set (?!`expiresAt`)/
const MARK = /^update `t_session` set `tokenUsedAt` = \d/
const TAKE_BACK = /set `tokenUsedAt` = null|and `t_session`.`rotations` =/i
const ROTATION = /^update `t_session` set `generation`/

const drop = () => Promise.reject(new Error('dropped'))
const faults = { fails: drop, 'loses its reply': (forward) => forward().then(drop) }

/** An earlier test's refresh may still be trying its writes again, so each test looks at its own session alone. */
const isAbout = (tokens, pattern, { text }) => pattern.test(text) && text.includes(sidOf(tokens))

/** Strikes the first `times` statements about this session that match. */
const strike = (tokens, pattern, fault, times = Number.POSITIVE_INFINITY) =>
  useIntercept(service, (call, forward) => (isAbout(tokens, pattern, call) && times-- > 0 ? fault(forward) : forward()))

async function expectLateRetryToWork(tokens, fields?) {
  await service.advanceClock(MINUTE)
  const next = bodyOf(await refresh(service, tokens.refresh_token, fields))
  await service.advanceClock(MINUTE)
  expect(await refreshed(next, fields)).toBe('200')
}

describe('a retry after the grace time is no theft', () => {
  const kinds = {
    'a new session': async () => {},
    'a session of the release': (tokens) => change(tokens, 'tokenDigest = NULL'),
    'no grace time': () => useSetting(service, 'auth/refresh_token_grace_seconds', 0),
  }
  const cases = Object.keys(kinds).flatMap((kind) =>
    Object.keys(faults).flatMap((fault) => ['read', 'write'].map((target) => ({ kind, fault, target }))),
  )

  test.for(cases)('with $kind, when each $target $fault', async ({ kind, fault, target }) => {
    const tokens = await newSession()
    await kinds[kind](tokens)
    // The mark and the rotation. What takes them back gets through.
    const stop = target === 'read' ? strike(tokens, READ, faults[fault]) : strike(tokens, WRITE, faults[fault], 2)
    expect(await refreshed(tokens)).toBe(UNAVAILABLE)
    stop()
    await expectLateRetryToWork(tokens)
  })

  test('when the database is away for a moment after the mark', async () => {
    const tokens = await newSession()
    strike(tokens, READ, drop, 1)
    strike(tokens, /set `tokenUsedAt` = null/i, drop, 2)
    expect(await refreshed(tokens)).toBe(UNAVAILABLE)
    await eventually(async () => expect((await rowOf(tokens)).tokenUsedAt).toBeNull())
    await expectLateRetryToWork(tokens)
  })

  describe('when the database stays away', () => {
    test.for([
      ['the mark', 'a new session', READ, 'fails'],
      ['a mark whose reply is lost', 'a new session', MARK, 'loses its reply'],
      ['the rotation', 'a session of the release', ROTATION, 'loses its reply'],
      ['the rotation, with no grace time', 'no grace time', ROTATION, 'loses its reply'],
    ])('after %s, but a replay of that retry is', async ([, kind, pattern, fault]) => {
      const tokens = await newSession()
      await kinds[kind](tokens)
      strike(tokens, pattern, faults[fault], 1)
      if (pattern === MARK) strike(tokens, READ, drop, 1)
      strike(tokens, TAKE_BACK, () => new Promise(() => {}))
      expect(await refreshed(tokens)).toBe(UNAVAILABLE)
      await service.advanceClock(MINUTE)
      const next = bodyOf(await refresh(service, tokens.refresh_token))
      expect(await isActive(next.refresh_token)).toBe(true)
      await service.advanceClock(MINUTE)
      expect([await refreshed(tokens), await refreshed(next)]).toEqual([BAD_GRANT, BAD_GRANT])
    })

    test('made-up tokens add no more to Redis than a key a second', async () => {
      const notes = async () => (await service.redis('KEYS', 'auth:refused:*')).length
      const [before, start] = [await notes(), service.now()]
      useIntercept(service, (call, forward) => (call.text.includes('t_session') ? drop() : forward()))
      const madeUp = (i) => `${`${i}`.padEnd(32, 'a')}.0.${'A'.repeat(43)}`
      expect(tally(await atOnce(20, (i) => refresh(service, madeUp(i))))).toEqual({ [UNAVAILABLE]: 20 })
      expect((await notes()) - before).toBeLessThanOrEqual(Math.ceil((service.now() - start) / 1000) + 1)
    })
  })

  test('after a corrupt setting', async () => {
    const tokens = await newSession()
    await service.sql("UPDATE t_storage SET dataValue = 'x' WHERE dataId = 'refresh_token_grace_seconds'")
    await useSetting(service, 'auth/origins', [])
    expect(await refreshed(tokens)).toBe('503 misconfigured')
    await service.setSetting('auth/refresh_token_grace_seconds', 30)
    await expectLateRetryToWork(tokens)
  })

  test('after a wrong client secret', async () => {
    const tokens = await newSession({ headers: { authorization: `Basic ${btoa('backend:s3cret')}` } })
    const before = await rowOf(tokens)
    expect(await refreshed(tokens, { client_id: 'backend', client_secret: 'old' })).toBe('401 invalid_client')
    expect(await rowOf(tokens)).toEqual(before)
    await expectLateRetryToWork(tokens, { client_secret: 's3cret' })
  })

  test.for([
    ['invalid_scope', { scope: 'write' }],
    ['invalid_target', { resource: 'https://other.example' }],
  ])('after %s', async ([error, fields]) => {
    const { path, exchange } = authorization(service, 'app', BACK, { resource, scope: 'openid read' })
    const tokens = await exchange((await visitor(service).logIn(await service.createUser(), path)).location)
    expect(await refreshed(tokens, fields)).toBe(`400 ${error}`)
    await expectLateRetryToWork(tokens)
  })
})

test("a forged token, another client's and a foreign origin's change no row, even for a moment", async () => {
  const tokens = await newSession()
  let changed = 0
  useIntercept(service, async (call, forward) => {
    const reply = await forward()
    if (isAbout(tokens, WRITE, call)) changed += Number(JSON.parse(reply.body).result.rowsAffected ?? 0)
    return reply
  })
  const { refresh_token } = tokens
  expect(await refreshed({ refresh_token: refresh_token.slice(0, -43) + 'A'.repeat(43) })).toBe(BAD_GRANT)
  expect(await refreshed(tokens, { client_id: 'app' })).toBe(BAD_GRANT)
  const [form, headers] = [{ grant_type: 'refresh_token', refresh_token }, { origin: 'https://other.example' }]
  expect(verdict(await service.request('POST', '/oauth/token', { form, headers }))).toBe('403 forbidden')
  expect(changed).toBe(0)
  expect(await refreshed(tokens)).toBe('200')
  await eventually(() => expect(changed).toBe(2))
})

describe('while a rotation is not stored', () => {
  async function unstored() {
    const first = await newSession()
    // Answered as if it had found no row, so that it is not tried again.
    const lost = Promise.withResolvers()
    const swallow = () => {
      lost.resolve()
      return { body: { result: {} } }
    }
    strike(first, ROTATION, swallow, 1)
    const second = bodyOf(await refresh(service, first.refresh_token))
    await lost.promise
    expect((await rowOf(first)).generation).toBe(0)
    return [first, second]
  }

  test('only the successor is active, and a replay after the grace time ends the session', async () => {
    const [first, second] = await unstored()
    expect([await isActive(first.refresh_token), await isActive(second.refresh_token)]).toEqual([false, true])
    await service.advanceClock(MINUTE)
    expect([await refreshed(first), await refreshed(second)]).toEqual([BAD_GRANT, BAD_GRANT])
  })

  test('another tab gets the same successor, and no longer a grace time', async () => {
    const [first, second] = await unstored()
    await service.advanceClock(MINUTE / 3)
    expect(bodyOf(await refresh(service, first.refresh_token)).refresh_token).toBe(second.refresh_token)
    await service.advanceClock(MINUTE / 3)
    expect(await refreshed(first)).toBe(BAD_GRANT)
  })

  test('the successor works, and each token keeps its own grace time', async () => {
    const [first, second] = await unstored()
    const { refresh_token } = bodyOf(await refresh(service, second.refresh_token))
    expect(bodyOf(await refresh(service, first.refresh_token)).refresh_token).toBe(refresh_token)
    await service.advanceClock(MINUTE)
    expect(await refreshed(second)).toBe(BAD_GRANT)
  })
})

test('a rotation that fails after the reply is stored by a later try', async () => {
  const tokens = await newSession()
  strike(tokens, ROTATION, drop, 1)
  expect(await refreshed(tokens)).toBe('200')
  await eventually(async () => expect(await rowOf(tokens)).toMatchObject({ generation: 1, tokenUsedAt: null }))
})

test('a mark does not outlive a rotation by the release, which knows none', async () => {
  const first = await newSession()
  const { tokenDigest } = await rowOf(first)
  const second = bodyOf(await refresh(service, first.refresh_token))
  await eventually(async () => expect((await rowOf(first)).generation).toBe(1))
  await change(first, `tokenDigest = '${tokenDigest}', tokenUsedAt = 1`)
  await expectLateRetryToWork(second)
})

test('a refresh does not revive an idle session', async () => {
  await useSetting(service, 'auth/session_idle_seconds', 600)
  const tokens = await newSession()
  const { seenAt } = await rowOf(tokens)
  await service.advanceClock(11 * MINUTE)
  expect([await refreshed(tokens), await refreshed(tokens)]).toEqual([BAD_GRANT, BAD_GRANT])
  expect(await rowOf(tokens)).toMatchObject({ seenAt, generation: 0 })
})
