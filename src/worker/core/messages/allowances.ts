import type { Context } from '../../platform/context.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { fold } from '../../platform/text.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../platform/time.ts'
import { networkOf } from '../lockout/address.ts'
import { settingsOf } from '../settings/settings.ts'
import { type Channel, NotSent } from './message.ts'

/**
 * Each reason to send has allowances of its own. So neither an anonymous caller, nor a user who types in someone else's
 * number, can use up the codes that follow that person's password, or that they ask for from a known address.
 */
export type Pool = 'login' | 'confirm' | 'notice' | 'invitation' | `${'anonymous' | 'known'}-${AnonymousUse}`

export type AnonymousUse = 'login' | 'signup' | 'reset'

export interface Allowance {
  key: string
  /** At most so many messages in so many milliseconds. The longest window comes last. */
  windows: [count: number, ms: number][]
  /** Stays taken even if the provider refuses the message. */
  kept?: boolean
}

/** The stored keys have their own word for the anonymous pools. */
const keyOf = (pool: Pool, rest: string): string => `send:${pool.replace('anonymous', 'stranger')}:${rest}`

/** The least time between two codes. Alibaba Cloud refuses a second one within a minute. */
const pauseMs = ({ config }: Context): number => (config.SMS_PROVIDER === 'aliyun' ? MINUTE : 30 * SECOND)

/** For one number or email, or for a name that an anonymous caller typed. */
export async function personal(ctx: Context, pool: Pool, kind: 'to' | 'name', who: string): Promise<Allowance> {
  const key = keyOf(pool, `${kind}:${await fingerprint(fold(who))}`)
  if (pool === 'notice' || pool === 'invitation') return { key, windows: [[20, DAY]] }
  return {
    key,
    windows: [
      [1, pauseMs(ctx)],
      [5, HOUR],
      [10, DAY],
    ],
  }
}

export const perAddress = async (ctx: Context, pool: Pool): Promise<Allowance> => ({
  key: keyOf(pool, `address:${networkOf(ctx)}`),
  windows: [[(await settingsOf(ctx)).get('auth/messages').addressHourly, HOUR]],
})

export const dailyTotal = async (ctx: Context, pool: Pool, channel: Channel): Promise<Allowance> => ({
  key: keyOf(pool, `total:${channel}`),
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

/**
 * Takes one message from every allowance, or throws `rate_limited`. They are given back only if it is certain that
 * nothing was sent: a provider that answers late, or with an error of its own, may have delivered the message.
 */
export async function take(ctx: Context, allowances: Allowance[], send?: () => Promise<void>): Promise<void> {
  const keysOf = (some: Allowance[]): string[] => some.map(({ key }) => key)
  const windows = JSON.stringify(allowances.map((allowance) => allowance.windows))
  const id = randomId(9)
  const giveBack = (some: Allowance[]) => ctx.redis.script(GIVE_BACK, keysOf(some), [id]).catch(() => {})

  const wait = await ctx.redis
    .script<number>(TAKE, keysOf(allowances), [ctx.now(), id, windows])
    .catch(async (error) => {
      await giveBack(allowances)
      throw error
    })
  if (wait > 0) throw new ApiError('rate_limited', { retryAfterMs: wait })
  await send?.().catch(async (error) => {
    if (error instanceof NotSent) await giveBack(allowances.filter(({ kept }) => !kept))
    throw error
  })
}

/**
 * Counts an anonymous request by its IP address and the name that it typed, and by nothing about an account. Requests
 * from elsewhere for that name can make it wait out the pause between codes, but never for longer.
 */
export async function takeForName(ctx: Context, pool: Pool, name: string): Promise<void> {
  const own = [await perAddress(ctx, pool), await personal(ctx, pool, 'name', `${networkOf(ctx)} ${name}`)]
  try {
    await take(ctx, [...own, await personal(ctx, pool, 'name', name)])
  } catch (error) {
    // The extra second allows for the clocks of two machines.
    const isLongWait = error instanceof ApiError && (error.retryAfter ?? 0) > pauseMs(ctx) / SECOND + 1
    if (!isLongWait) throw error
    await take(ctx, own)
  }
}
