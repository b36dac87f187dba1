import type { Context } from '../../platform/context.ts'
import { MINUTE } from '../../platform/time.ts'
import { keys } from './keys.ts'

/** The wrong answers that end a challenge. */
export const MAX_TRIES = 5

/** Longer than any challenge lives. */
export const TRIES_MS = 10 * MINUTE

/** Makes every answer to a challenge fail, just as a wrong one does. */
export const blockChallenge = (ctx: Context, id: string): Promise<unknown> =>
  ctx.redis.command('SET', keys.tries(id), MAX_TRIES, 'PX', TRIES_MS)

export const unblockChallenge = (ctx: Context, id: string): Promise<unknown> => ctx.redis.command('DEL', keys.tries(id))
