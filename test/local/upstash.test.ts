import { Redis } from '@upstash/redis'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { send } from '../support/request.ts'
import { emptyRedis } from '../support/stores.ts'

const cleanup = new AsyncDisposableStack()
let url: string
let token: string

beforeAll(async () => {
  const { variables } = await emptyRedis(cleanup)
  url = variables.UPSTASH_REDIS_REST_URL
  token = variables.UPSTASH_REDIS_REST_TOKEN
})
afterAll(() => cleanup.disposeAsync())

const post = (path: string, json: unknown, headers = {}) => send(url, 'POST', path, { json, token, headers })

test('a command answers with a result and a sync token', async () => {
  const response = await post('/', ['SET', 'code', 123456])
  expect(response).toMatchObject({ status: 200, body: { result: 'OK' } })
  expect(response.headers.get('upstash-sync-token')).toBeTruthy()
  expect((await post('/', ['MGET', 'code', 'absent'])).body).toEqual({ result: ['123456', null] })
  expect((await send(url, 'GET', `/get/code?_token=${token}`)).body).toEqual({ result: '123456' })
})

test('a hash is a flat array', async () => {
  await post('/', ['HSET', 'hash', 'attempts', 1])
  expect((await post('/', ['HGETALL', 'hash'])).body.result).toEqual(['attempts', '1'])
  expect((await post('/', ['HGETALL', 'absent'])).body.result).toEqual([])
})

test('base64 covers every string but the OK reply', async () => {
  const commands = [['SET', 'word', 'OK'], ['MGET', 'word'], ['PING'], ['STRLEN', 'word']]
  const { body } = await post('/pipeline', commands, { 'upstash-encoding': 'base64' })
  expect(body.map((item) => item.result)).toEqual(['OK', [btoa('OK')], btoa('PONG'), 2])
})

test.each(['/pipeline', '/multi-exec'])('%s goes on after a command that fails', async (path) => {
  const { status, body } = await post(path, [
    ['SET', 'text', 'é'],
    ['INCR', 'text'],
    ['GET', 'text'],
  ])
  expect(status).toBe(200)
  expect(body).toEqual([{ result: 'OK' }, { error: expect.stringContaining('not an integer') }, { result: 'é' }])
})

test('a transaction with an unknown command is refused whole', async () => {
  const response = await post('/multi-exec', [['SET', 'half', '1'], ['NONSENSE']])
  expect(response).toMatchObject({ status: 400, body: { error: expect.any(String) } })
  expect((await post('/', ['GET', 'half'])).body.result).toBeNull()
})

test('transactions sent at once do not interleave', async () => {
  const twice = Array(2).fill(['INCR', 'pairs'])
  const replies = await Promise.all(Array.from({ length: 30 }, () => post('/multi-exec', twice)))
  for (const { body } of replies) expect(body[1].result).toBe(body[0].result + 1)
})

test('errors have the statuses that Upstash documents', async () => {
  expect((await send(url, 'POST', '/', { json: ['PING'], token: 'wrong' })).status).toBe(401)
  expect((await send(url, 'DELETE', '/', { token })).status).toBe(405)
  for (const command of [['NONSENSE'], ['watch', 'a'], ['BLPOP', 'a', 0], ['SET', 'a', null], [], {}]) {
    expect(await post('/', command)).toMatchObject({ status: 400, body: { error: expect.any(String) } })
  }
})

test("the driver runs scripts, with Upstash's own flag too", async () => {
  const redis = new Redis({ url, token, automaticDeserialization: false, responseEncoding: 'base64' })
  const source = "return {redis.call('INCR', KEYS[1]), ARGV[1]}"
  expect(await redis.createScript(source).exec(['runs'], ['密码'])).toEqual([1, '密码'])
  expect(await redis.eval(`#!lua flags=allow-key-locking\n${source}`, ['runs'], ['012'])).toEqual([2, '012'])
})
