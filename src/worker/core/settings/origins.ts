import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { settingsOf } from './settings.ts'

/**
 * Refuses a browser's call from an origin that `auth/origins` does not list. It needs only the settings, which a
 * request reads once, so it may share a round trip with other reads. Nothing is counted or written before it passes.
 */
export async function requireListedOrigin(ctx: Context): Promise<void> {
  if (ctx.foreignOrigin === undefined) return
  const listed = (await settingsOf(ctx)).get('auth/origins')
  if (!listed.includes(ctx.foreignOrigin)) throw new ApiError('forbidden', { sentence: say('error.foreignOrigin') })
}
