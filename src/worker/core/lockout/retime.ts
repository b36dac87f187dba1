import type { Context } from '../../platform/context.ts'
import type { Policy } from '../settings/policy.ts'
import { lockMs } from './gate.ts'
import { keys } from './keys.ts'

const BATCH = 1000

const RETIME = `
local locks, now, ms = KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2])
local function int(n) return string.format('%.0f', n) end
for i = 2, #KEYS do
  local lockedAt, ends = tonumber(redis.call('HGET', KEYS[i], 'next')), tonumber(redis.call('ZSCORE', locks, KEYS[i]))
  if lockedAt and ends and math.min(ends, lockedAt + ms) > now then
    local left = lockedAt + ms - now
    redis.call('ZADD', locks, int(lockedAt + ms), KEYS[i])
    redis.call('PEXPIRE', KEYS[i], int(left))
    if redis.call('PTTL', locks) < left then redis.call('PEXPIRE', locks, int(left)) end
  else
    redis.call('ZREM', locks, KEYS[i])
    if lockedAt then redis.call('DEL', KEYS[i]) end
  end
end
return 0`

/** Gives the running locks on IP addresses a new `lockTime`, and removes those that are over, so that none comes back. */
export async function retimeAddressLocks(ctx: Context, policy: Policy): Promise<void> {
  const listed = await ctx.redis.command<string[]>('ZRANGE', keys.locks, 0, -1)
  const addresses = listed.filter((key) => key.startsWith(keys.address('')))
  for (let first = 0; first < addresses.length; first += BATCH) {
    await ctx.redis.script(RETIME, [keys.locks, ...addresses.slice(first, first + BATCH)], [ctx.now(), lockMs(policy)])
    ctx.redis.holdWrites()
  }
}
