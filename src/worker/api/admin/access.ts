import type { MiddlewareHandler } from 'hono'
import { admit } from '../../flows/admin/access.ts'
import { ApiError } from '../../platform/errors.ts'
import { hasAdminToken, ownBearer } from '../http/credentials.ts'
import type { AppEnv } from '../http/operation.ts'

/** The audit log's name for whoever holds `ADMIN_TOKEN`. */
const OPERATOR = '(ADMIN_TOKEN)'

/** `ADMIN_TOKEN` needs no store and no setting, so it can fix a corrupt one. */
export const requireAdmin: MiddlewareHandler<AppEnv> = async (c, next) => {
  if (await hasAdminToken(c)) c.var.ctx.actor = OPERATOR
  else admit(c.var.ctx, await ownBearer(c))
  await next()
}

/** For the routes that touch every secret. */
export const requireOperator: MiddlewareHandler<AppEnv> = async (c, next) => {
  if (!(await hasAdminToken(c))) throw new ApiError('forbidden')
  await next()
}
