import type { Context } from '../../platform/context.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { fold } from '../../platform/text.ts'
import { DAY, HOUR, SECOND } from '../../platform/time.ts'
import { networkOf } from '../lockout/address.ts'
import { settingsOf } from '../settings/settings.ts'
import type { Channel } from './message.ts'

/**
 * Each reason to send has allowances of its own. So neither a stranger, nor a user who types in someone else's number,
 * can use up the codes that follow that person's password.
 */
export type Pool = 'login' | 'confirm' | 'stranger-login' | 'stranger-signup' | 'stranger-reset' | 'notice'

export interface Allowance {
  key: string
  /** At most so many messages in so many milliseconds. The longest window comes last. */
  windows: [count: number, ms: number][]
}

const PERSONAL: Allowance['windows'] = [
  [1, 30 * SECOND],
  [5, HOUR],
  [10, DAY],
]

/** For one number or email, or for a name that a stranger typed. */
export const personal = async (pool: Pool, kind: 'to' | 'name', who: string): Promise<Allowance> => ({
  key: `send:${pool}:${kind}:${await fingerprint(fold(who))}`,
  windows: pool === 'notice' ? [[20, DAY]] : PERSONAL,
})

export const perAddress = async (ctx: Context, pool: Pool): Promise<Allowance> => ({
  key: `send:${pool}:address:${networkOf(ctx)}`,
  windows: [[(await settingsOf(ctx)).get('auth/messages').addressHourly, HOUR]],
})

export const dailyTotal = async (ctx: Context, pool: Pool, channel: Channel): Promise<Allowance> => ({
  key: `send:${pool}:total:${channel}`,
  windows: [[(await settingsOf(ctx)).get('auth/messages').dailyTotal, DAY]],
})

// Each key is a sorted set of the times of its messages. Takes from all, or from none and says how long to wait.
const TAKE = `
local now, windows, wait = tonumber(ARGV[1]), cjson.decode(ARGV[3]), 0
local function int(n) return string.format('%.0f', n) end
for i, key in ipairs(KEYS) do
  for _, window in ipairs(windows[i]) do
    local count, ms = window[1], window[2]
    local blocker = count > 0 and redis.call('ZREVRANGE', key, int(count - 1), int(count - 1), 'WITHSCORES')[2]
    if count == 0 then wait = ms elseif blocker then wait = math.max(wait, tonumber(blocker) + ms - now) end
  end
end
if wait > 0 then return wait end
for i, key in ipairs(KEYS) do
  local longest = windows[i][#windows[i]][2]
  redis.call('ZADD', key, ARGV[1], ARGV[2])
  redis.call('ZREMRANGEBYSCORE', key, '-inf', int(now - longest))
  redis.call('PEXPIRE', key, int(longest))
end
return 0`

const GIVE_BACK = `
for _, key in ipairs(KEYS) do redis.call('ZREM', key, ARGV[1]) end
return 0`

/** Takes one message from every allowance, or throws `rate_limited`. If `send` then fails, they are given back. */
export async function take(ctx: Context, allowances: Allowance[], send?: () => Promise<void>): Promise<void> {
  const keys = allowances.map(({ key }) => key)
  const windows = JSON.stringify(allowances.map((allowance) => allowance.windows))
  const id = randomId(9)
  let wait: number
  try {
    wait = await ctx.redis.script<number>(TAKE, keys, [ctx.now(), id, windows])
    if (wait === 0) await send?.()
  } catch (error) {
    await ctx.redis.script(GIVE_BACK, keys, [id]).catch(() => {})
    throw error
  }
  if (wait > 0) throw new ApiError('rate_limited', { retryAfterMs: wait })
}
