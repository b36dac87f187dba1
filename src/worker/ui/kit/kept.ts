import { CompactEncrypt, compactDecrypt } from 'jose'
import { networkOf } from '../../core/lockout/address.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint, hmac, utf8 } from '../../platform/crypto.ts'
import { MINUTE } from '../../platform/time.ts'

/** Where a value is kept in Redis, and the secret that opens it. Both derive from a cookie that only one browser has. */
export interface Slot {
  key: string
  secret: Uint8Array<ArrayBuffer>
}

export const slotOf = async (token: string, name: string): Promise<Slot> => ({
  key: `page:kept:${await fingerprint(JSON.stringify([token, name]))}`,
  secret: await hmac(utf8(token), `postern page ${name}`),
})

/** The longest that anything is kept, and the period of the budgets. */
export const KEPT_MS = 10 * MINUTE

const MIB = 1024 * 1024
const BUDGETS = { address: MIB, total: 32 * MIB }

/** What Redis needs for a key, beside its value. */
const KEY_BYTES = 256

/** Gives `set`, which declines once the bytes of the period are spent. The budgets are the script's first two keys. */
const WITHIN_BUDGET = `
local function set(key, value, ms)
  local size = #value + ${KEY_BYTES}
  for i, limit in ipairs({ ${BUDGETS.address}, ${BUDGETS.total} }) do
    if tonumber(redis.call('GET', KEYS[i]) or 0) + size > limit then return false end
  end
  for i = 1, 2 do
    if redis.call('INCRBY', KEYS[i], size) == size then redis.call('PEXPIRE', KEYS[i], ${KEPT_MS}) end
  end
  redis.call('SET', key, value, 'PX', ms)
  return true
end`

const CLAIM = `${WITHIN_BUDGET}
return redis.call('GET', KEYS[3]) or (set(KEYS[3], 'busy', ARGV[1]) and 'claimed' or 'full')`

const REPLACE = `${WITHIN_BUDGET}
for i = 3, #KEYS do redis.call('DEL', KEYS[i]) end
for i = 1, #ARGV / 2 do
  if not set(KEYS[i + 2], ARGV[2 * i - 1], ARGV[2 * i]) then return 0 end
end
return 1`

/** A script, so that the primary answers: a replica may not yet have what was kept a moment ago. */
const FIND = `
for i, key in ipairs(KEYS) do
  local value = redis.call('GET', key)
  if value then return { i, value } end
end
return {}`

const budgetKeys = (ctx: Context): string[] => [`page:bytes:${networkOf(ctx)}`, 'page:bytes']

const seal = ({ secret }: Slot, value: object): Promise<string> =>
  new CompactEncrypt(utf8(JSON.stringify(value)))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', zip: 'DEF' })
    .encrypt(secret)

async function unseal<T>({ secret }: Slot, sealed: string): Promise<T> {
  const limits = { keyManagementAlgorithms: ['dir'], maxDecompressedLength: 8 * MIB }
  return JSON.parse(new TextDecoder().decode((await compactDecrypt(sealed, secret, limits)).plaintext))
}

/** The slot's value. An empty slot is `claimed` by one caller, and is `busy` for others until it is filled or `ms` pass. */
export async function claim<T>(ctx: Context, slot: Slot, ms: number): Promise<T | 'claimed' | 'busy' | 'full'> {
  const found = await ctx.redis.script<string>(CLAIM, [...budgetKeys(ctx), slot.key], [ms])
  return found === 'claimed' || found === 'busy' || found === 'full' ? found : unseal<T>(slot, found)
}

export type Entry = [slot: Slot, value: object, ms: number]

/** Keeps the entries, in order, and empties the `stale` slots. False if a budget is spent before the last is kept. */
export async function keep(ctx: Context, entries: Entry[], stale: Slot[]): Promise<boolean> {
  const keys = [...entries.map(([slot]) => slot), ...stale].map(({ key }) => key)
  const values = await Promise.all(entries.map(async ([slot, value, ms]) => [await seal(slot, value), ms]))
  return (await ctx.redis.script<number>(REPLACE, [...budgetKeys(ctx), ...keys], values.flat())) === 1
}

/** The value of the first of the slots that has one. */
export async function find<T>(ctx: Context, slots: Slot[]): Promise<T | undefined> {
  const keys = slots.map(({ key }) => key)
  const [place = 0, sealed = ''] = await ctx.redis.script<[number?, string?]>(FIND, keys, [])
  const slot = slots[place - 1]
  return slot && unseal<T>(slot, sealed)
}
