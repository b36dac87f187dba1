import { networkOf } from '../../core/lockout/address.ts'
import { take } from '../../core/messages/allowances.ts'
import type { Acr } from '../../core/sessions/assurance.ts'
import type { Context } from '../../platform/context.ts'
import { keyedDigest } from '../../platform/data-keys.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import type { Access } from './access.ts'
import type { Admission } from './sign-on.ts'

export const LIFETIME_MS = 10 * MINUTE
export const INTERVAL_MS = 5 * SECOND

/** What a device asks for. Redis holds neither of its codes. */
export interface DeviceRequest extends Access {
  clientId: string
  registration?: string
  acr: Acr
  expiresAt: number
}

type Verdict = Admission | 'denied'

/** Keyed, because a user code is short enough to be found from a plain hash. */
export const keyOf = async (ctx: Context, userCode: string): Promise<string> =>
  `device:${await keyedDigest(ctx.config, `device ${userCode}`)}`

/** Anyone can name a public client, so these bound what anonymous callers can keep in Redis. */
const limit = (ctx: Context): Promise<void> =>
  take(ctx, [
    { key: `device-requests:address:${networkOf(ctx)}`, windows: [[100, LIFETIME_MS]] },
    { key: 'device-requests:total', windows: [[10_000, LIFETIME_MS]] },
  ])

const OPEN = `
if redis.call('HSETNX', KEYS[1], 'request', ARGV[1]) == 0 then return 0 end
return redis.call('PEXPIRE', KEYS[1], ARGV[2])`

/** False if another request has this key. */
export async function openRequest(ctx: Context, key: string, request: DeviceRequest): Promise<boolean> {
  await limit(ctx)
  return (await ctx.redis.script<number>(OPEN, [key], [JSON.stringify(request), LIFETIME_MS])) === 1
}

/** The request, while it waits for a verdict. */
export async function readRequest(ctx: Context, key: string): Promise<DeviceRequest | undefined> {
  const [text, verdict] = await ctx.redis.command<(string | null)[]>('HMGET', key, 'request', 'verdict')
  const request = text && !verdict ? (JSON.parse(text) as DeviceRequest) : undefined
  return request && request.expiresAt > ctx.now() ? request : undefined
}

const DECIDE = `
if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
return redis.call('HSETNX', KEYS[1], 'verdict', ARGV[1])`

/** The first verdict stands. False for any other. */
export const storeVerdict = async (ctx: Context, key: string, verdict: Verdict): Promise<boolean> =>
  (await ctx.redis.script<number>(DECIDE, [key], [JSON.stringify(verdict)])) === 1

// RFC 8628, section 3.5. A second is spared, as the network can bring two timely polls closer together.
const POLL = `
local request, verdict, last, slowed = unpack(redis.call('HMGET', KEYS[1], 'request', 'verdict', 'last', 'slowed'))
if not request then return '"expired_token"' end
if verdict then return verdict end
redis.call('HSET', KEYS[1], 'last', ARGV[1])
local interval = tonumber(ARGV[2]) + 5000 * tonumber(slowed or '0')
if not last or tonumber(ARGV[1]) - tonumber(last) >= interval - 1000 then return '"authorization_pending"' end
redis.call('HINCRBY', KEYS[1], 'slowed', 1)
return '"slow_down"'`

type Polled = Verdict | 'authorization_pending' | 'slow_down' | 'expired_token'

export const poll = async (ctx: Context, key: string): Promise<Polled> =>
  JSON.parse(await ctx.redis.script<string>(POLL, [key], [ctx.now(), INTERVAL_MS])) as Polled
