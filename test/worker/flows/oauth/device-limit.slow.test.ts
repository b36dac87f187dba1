// Slow on the embedded Redis, which takes long to fill a large sorted set.
import { expect, test } from 'vitest'
import { bodyOf, verdict } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { MINUTE } from '../../../support/situations.ts'

const service = useService()

test('all IP addresses together can open only so many device requests', async () => {
  await service.setSetting('clients/tv', { grant_types: ['urn:ietf:params:oauth:grant-type:device_code'] })
  const fill = "for i = 1, 10000 do redis.call('ZADD', KEYS[1], ARGV[1], i) end"
  await service.redis('EVAL', fill, 1, 'device-requests:total', service.now())
  const ask = () => service.request('POST', '/oauth/device', { form: { client_id: 'tv' } })
  expect(verdict(await ask())).toBe('429 rate_limited')
  expect(await service.redis('KEYS', 'device:*')).toEqual([])
  await service.advanceClock(10 * MINUTE)
  bodyOf(await ask())
}, 300_000)
