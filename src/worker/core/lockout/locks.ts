import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { isoTime, MINUTE } from '../../platform/time.ts'
import { record } from '../audit/record.ts'
import { networkOf } from './address.ts'
import { forgetLock } from './gate.ts'
import { keys, subjects } from './keys.ts'

export const lockView = z.object({
  type: z.enum(['address', 'account']),
  address: z.string().optional(),
  userId: z.string().optional().describe('Absent when the locked name matches no account'),
  until: z.string(),
})

export type LockView = z.output<typeof lockView>

function viewLock(key: string, until: number): LockView {
  const after = (prefix: string): string | undefined => (key.startsWith(prefix) ? key.slice(prefix.length) : undefined)
  const address = after(keys.address(''))
  const userId = after(keys.account(subjects.user('')))
  return { type: address ? 'address' : 'account', address, userId, until: isoTime(until) }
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

/** When the account's lock ends, if one is running. */
export async function accountLockedUntil(ctx: Context, userId: string): Promise<number | undefined> {
  const until = Number(await ctx.redis.command('HGET', keys.account(subjects.user(userId)), 'until'))
  return until > ctx.now() ? until : undefined
}

const LIFT = `
redis.call('ZREM', KEYS[1], KEYS[2])
redis.call('DEL', unpack(KEYS, 2))`

async function lift(ctx: Context, locked: string, ...others: string[]): Promise<void> {
  await ctx.redis.script(LIFT, [keys.locks, locked, ...others], [])
  ctx.redis.holdWrites()
}

export async function unlockAddress(ctx: Context, network: string): Promise<void> {
  await lift(ctx, keys.address(network))
  forgetLock(network)
  record(ctx, 'address.unlocked', null, { network })
}

export async function unlockAccount(ctx: Context, userId: string): Promise<void> {
  const subject = subjects.user(userId)
  await lift(ctx, keys.account(subject), keys.reset(subject))
  record(ctx, 'account.unlocked', userId)
}

// A login with the old password may still be on its way, and must not make its address familiar again.
const FORGET = `${LIFT}
redis.call('HSET', KEYS[2], 'void', ARGV[1])
redis.call('PEXPIRE', KEYS[2], ${MINUTE})`

/** Lifts the lock and forgets the familiar addresses, one of which may be an intruder's. */
export async function forgetAccount(ctx: Context, userId: string, oldVersion: number): Promise<void> {
  const subject = subjects.user(userId)
  await ctx.redis.script(
    FORGET,
    [keys.locks, keys.account(subject), keys.reset(subject), keys.knownAddresses(subject)],
    [oldVersion],
  )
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
