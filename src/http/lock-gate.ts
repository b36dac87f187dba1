import type { MiddlewareHandler } from 'hono'
import { refuseRemembered } from '../lockout/gate.ts'
import type { AppEnv } from './operation.ts'

/** Turns away an address that is known to be locked before its body is read. Redis is asked later, beside MySQL. */
export const lockGate: MiddlewareHandler<AppEnv> = (c, next) => {
  refuseRemembered(c.var.ctx)
  return next()
}
