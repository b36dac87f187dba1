import { sql } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { cached } from '../settings/cache.ts'
import { users } from './table.ts'

const SAMPLE = 2000

export interface Census {
  /** Null if there are too many to count within a store call's deadline. */
  total: number | null
  /** How many accounts were looked at: all of them, if that is under `SAMPLE`. */
  sampled: number
  /** Those of them that have a second factor or a passkey. */
  withFactor: number
}

/** A failure is cached too, so that a table that is too large is not tried again at each view. */
function countAll(ctx: Context): Promise<number | null> {
  return cached(ctx, 'user count', () => {
    const counting = Promise.resolve(ctx.db.$count(users))
    ctx.background(counting)
    return counting.catch(() => null)
  })
}

/** Reads at most `SAMPLE` rows. A handle is a hash, so the first in its index are a fair sample. */
export async function takeCensus(ctx: Context): Promise<Census> {
  const size = sql`length(${users.factors})`.mapWith(Number)
  // Left to itself, MySQL sorts the whole table.
  const sample = await ctx.db
    .select({ size })
    .from(users, { forceIndex: 'user_handle' })
    .orderBy(users.handle)
    .limit(SAMPLE)
  const withFactor = sample.filter(({ size }) => size > '[]'.length).length
  return { total: sample.length < SAMPLE ? sample.length : await countAll(ctx), sampled: sample.length, withFactor }
}
