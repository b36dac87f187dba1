import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import { say } from '../../platform/sentences.ts'
import { DAY, MINUTE, SECOND } from '../../platform/time.ts'
import type { AddressPolicy } from '../settings/policy.ts'
import { settingsOf } from '../settings/settings.ts'
import { networkOf } from './address.ts'
import { keys } from './keys.ts'

const MEMORY_MS = 5 * SECOND
const MAX_REMEMBERED = 10_000

interface Lock {
  until: number
  forgetAt: number
  policy: AddressPolicy
  /** The latest refusal. An error is costly to make, so one serves for as long as its `Retry-After` is right. */
  refusal?: ApiError
}

const remembered = new Map<string, Lock>()

/** Whole milliseconds, within what Redis takes as an expiry. */
export const lockMs = ({ lockTime }: AddressPolicy): number => Math.min(Math.ceil(lockTime * MINUTE), 36_500 * DAY)

export function addressRefusal(policy: AddressPolicy, retryAfterMs: number): ApiError {
  const sentence = say('error.addressLocked', { attempts: policy.errorTimes, minutes: policy.lockTime })
  return new ApiError('address_locked', { sentence, retryAfterMs })
}

function refusal(lock: Lock, now: number): ApiError {
  const { until, policy } = lock
  const retryAfterMs = Math.min(until - now, lockMs(policy))
  if (lock.refusal?.retryAfter !== Math.ceil(retryAfterMs / SECOND)) lock.refusal = addressRefusal(policy, retryAfterMs)
  return lock.refusal
}

/** Notes a lock that Redis reported, and gives the refusal for it. */
export function rememberLock(ctx: Context, lockedAt: number, policy: AddressPolicy): ApiError {
  const until = lockedAt + lockMs(policy)
  const lock = { until, forgetAt: Math.min(until, ctx.now() + MEMORY_MS), policy }
  // A map keeps the order of insertion, so the oldest come first.
  for (const [network, { forgetAt }] of remembered) {
    if (forgetAt > ctx.now() && remembered.size < MAX_REMEMBERED) break
    remembered.delete(network)
  }
  remembered.delete(networkOf(ctx))
  remembered.set(networkOf(ctx), lock)
  return refusal(lock, ctx.now())
}

export function forgetLock(network: string): void {
  remembered.delete(network)
}

/** The refusal for an address that this isolate knows to be locked, without any store call. */
export function rememberedRefusal(ctx: Context): ApiError | undefined {
  const lock = remembered.get(networkOf(ctx))
  return lock && lock.forgetAt > ctx.now() ? refusal(lock, ctx.now()) : undefined
}

export function refuseRemembered(ctx: Context): void {
  const locked = rememberedRefusal(ctx)
  if (locked) throw locked
}

/**
 * Refuses a locked address before any hash. This only saves work: a replica may lag and a lock may fall at any moment,
 * so `settle` has the last word.
 */
export const passGate = oncePer(async (ctx: Context): Promise<void> => {
  refuseRemembered(ctx)
  ctx.checkpoint = () => refuseRemembered(ctx)
  const [next, { addressPolicy: policy }] = await Promise.all([
    ctx.redis.command<string | null>('HGET', keys.address(networkOf(ctx)), 'next'),
    settingsOf(ctx),
  ])
  if (next !== null && Number(next) + lockMs(policy) > ctx.now()) throw rememberLock(ctx, Number(next), policy)
})
