import type { Context } from '../../platform/context.ts'
import { networkOf } from './address.ts'
import { keys, subjects } from './keys.ts'

/** Whether the account has lately completed a login from the caller's IP address. */
export async function isKnownAddress(ctx: Context, userId: string): Promise<boolean> {
  const lapsesAt = await ctx.redis.command('ZSCORE', keys.knownAddresses(subjects.user(userId)), networkOf(ctx))
  return Number(lapsesAt) > ctx.now()
}
