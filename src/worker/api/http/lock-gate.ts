import type { MiddlewareHandler } from 'hono'
import { rememberedRefusal } from '../../core/lockout/gate.ts'
import { replyToError } from './errors.ts'
import type { AppEnv } from './operation.ts'

/** Turns away an address that is known to be locked before its body is read. Redis is asked later, beside MySQL. */
export const lockGate: MiddlewareHandler<AppEnv> = async (c, next) => {
  // Answered here, since a throw is costly and a locked address may keep calling.
  c.error = rememberedRefusal(c.var.ctx)
  return c.error ? replyToError(c.error, c) : next()
}
