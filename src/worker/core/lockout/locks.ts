import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { isoTime, MINUTE } from '../../platform/time.ts'
import { record } from '../audit/record.ts'
import { networkOf } from './address.ts'
import { forgetLock } from './gate.ts'
import { keys, subjects } from './keys.ts'

export const lockView = z.object({
  type: z.enum(['address', 'account', 'reset']).describe('`reset` is the second factor of a password reset'),
  address: z.string().optional(),
  userId: z.string().optional().describe('Absent when the locked name matches no account'),
  until: z.string(),
})

export type LockView = z.output<typeof lockView>

function viewLock(key: string, until: number): LockView {
  const after = (prefix: string): string | undefined => (key.startsWith(prefix) ? key.slice(prefix.length) : undefined)
  const address = after(keys.address(''))
  const isReset = key.startsWith(keys.reset(''))
  const userId = after((isReset ? keys.reset : keys.account)(subjects.user('')))
  return { type: address ? 'address' : isReset ? 'reset' : 'account', address, userId, until: isoTime(until) }
}

/** The locks that are running, those that end soonest first. */
export async function listLocks(ctx: Context, query: PageQuery): Promise<Page<LockView>> {
  // Locks can end in the same millisecond, so a position is a time and how many with that time were listed.
  const last = readCursor(z.object({ until: z.int(), listed: z.int().min(0) }), query)
  const from = last && last.until > ctx.now() ? last : { until: ctx.now() + 1, listed: 0 }
  const range = [from.until, '+inf', 'WITHSCORES', 'LIMIT', from.listed, query.limit + 1]
  const flat = await ctx.redis.command<string[]>('ZRANGEBYSCORE', keys.locks, ...range)
  const rows = flat.flatMap((key, i) => (i % 2 === 0 ? { key, until: Number(flat[i + 1]) } : []))
  const { items, next } = toPage(rows, query, ({ until }) => ({
    until,
    listed: rows.slice(0, -1).filter((row) => row.until === until).length + (until === from.until ? from.listed : 0),
  }))
  return { items: items.map(({ key, until }) => viewLock(key, until)), next }
}

export const accountLocksView = z.object({
  until: z.string().nullable(),
  resetUntil: z.string().optional().describe("Present while a password reset's second factor is locked"),
})

export type AccountLocks = z.output<typeof accountLocksView>

/** When the account's running locks end. */
export async function accountLocks(ctx: Context, userId: string): Promise<AccountLocks> {
  const endOf = async (key: string): Promise<string | undefined> => {
    const until = Number(await ctx.redis.command('HGET', key, 'until'))
    return until > ctx.now() ? isoTime(until) : undefined
  }
  const subject = subjects.user(userId)
  const [until = null, resetUntil] = await Promise.all([endOf(keys.account(subject)), endOf(keys.reset(subject))])
  return { until, resetUntil }
}

const REMOVE = `
for i = 2, #KEYS do
  redis.call('ZREM', KEYS[1], KEYS[i])
  redis.call('DEL', KEYS[i])
end`

// An account's hash says when its lock ends. For an IP address only the list does.
const LIFT = `
local wasLocked = 0
for i = 2, #KEYS do
  local ends = redis.call('HGET', KEYS[i], 'until')
  if redis.call('HEXISTS', KEYS[i], 'next') == 1 then ends = redis.call('ZSCORE', KEYS[1], KEYS[i]) end
  if ends and tonumber(ends) > tonumber(ARGV[1]) then wasLocked = 1 end
end
${REMOVE}
return wasLocked`

/** Forgets the failures, and tells whether a lock was running. */
async function lift(ctx: Context, ...counters: string[]): Promise<boolean> {
  const wasLocked = await ctx.redis.script<number>(LIFT, [keys.locks, ...counters], [ctx.now()])
  ctx.redis.holdWrites()
  return wasLocked === 1
}

export async function unlockAddress(ctx: Context, network: string): Promise<void> {
  if (await lift(ctx, keys.address(network))) record(ctx, 'address.unlocked', null, { network })
  forgetLock(network)
}

export async function unlockAccount(ctx: Context, userId: string): Promise<void> {
  const subject = subjects.user(userId)
  if (await lift(ctx, keys.account(subject), keys.reset(subject))) record(ctx, 'account.unlocked', userId)
}

const keysOf = (userId: string): string[] =>
  [keys.account, keys.reset, keys.knownAddresses, keys.reservedAccount].map((key) => key(subjects.user(userId)))

// A login with the old password may still be on its way, and must not make its address known again.
const FORGET = `${REMOVE}
redis.call('HSET', KEYS[2], 'void', ARGV[1])
redis.call('PEXPIRE', KEYS[2], ${MINUTE})`

/** Lifts the lock and forgets the known addresses, one of which may be an intruder's. */
export async function forgetAccount(ctx: Context, userId: string, oldVersion: number): Promise<void> {
  await ctx.redis.script(FORGET, [keys.locks, ...keysOf(userId)], [oldVersion])
}

/**
 * Removes what deleted accounts left under these ids, which no account may hold. A deletion may have missed it, so call
 * it before an id is used again: if Redis fails, nothing is stored yet, and the request can be repeated.
 */
export async function forgetDeletedAccounts(ctx: Context, userIds: string[]): Promise<void> {
  if (userIds.length > 0) await ctx.redis.script(REMOVE, [keys.locks, ...userIds.flatMap(keysOf)], [])
}

const KEEP_ONE = `
for _, network in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do
  if network ~= ARGV[1] then redis.call('ZREM', KEYS[1], network) end
end
return 0`

/** For an owner who secures the account: the lock no longer spares an intruder who logged in before. */
export async function forgetOtherAddresses(ctx: Context, userId: string): Promise<void> {
  await ctx.redis.script(KEEP_ONE, [keys.knownAddresses(subjects.user(userId))], [networkOf(ctx)])
}
