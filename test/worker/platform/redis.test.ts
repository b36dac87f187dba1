import { expect, test } from 'vitest'
import { serve } from '../../../src/local/http.ts'
import { connectRedis } from '../../../src/worker/platform/redis.ts'

test("a slow read does not replace a write's sync token", async () => {
  const [written, sent] = [Promise.withResolvers(), []]
  await using server = await serve(async ({ body, headers }) => {
    const [command] = JSON.parse(body)
    sent.push(headers['upstash-sync-token'])
    if (command === 'GET') await written.promise
    return { status: 200, headers: { 'upstash-sync-token': command === 'EVAL' ? 'new' : 'old' }, body: '{"result":1}' }
  })
  const redis = connectRedis({ UPSTASH_REDIS_REST_URL: server.url, UPSTASH_REDIS_REST_TOKEN: 'token' })
  await Promise.all([redis.command('GET', 'key'), redis.script('return 1', [], []).then(written.resolve)])
  await redis.command('PING')
  expect(sent.at(-1)).toBe('new')
})
