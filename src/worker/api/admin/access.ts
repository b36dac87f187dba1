import type { MiddlewareHandler } from 'hono'
import type { SignedIn } from '../../core/sessions/find.ts'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { hasAdminToken, ownBearer } from '../http/credentials.ts'
import type { AppEnv } from '../http/operation.ts'

/** The audit log's name for whoever holds `ADMIN_TOKEN`. */
const OPERATOR = '(ADMIN_TOKEN)'

export const isAdmin = ({ domain, roles }: SignedIn['account']): boolean =>
  domain === DEFAULT_DOMAIN && roles.includes('admin')

/** Admits an administrator who logged in with MFA. The role is the account's of this moment, not the token's. */
export function admit(ctx: Context, { account, session }: SignedIn): void {
  if (!isAdmin(account) || !session.amr.includes('mfa')) throw new ApiError('forbidden')
  ctx.actor = account.id
}

/** `ADMIN_TOKEN` needs no store and no setting, so it can mend a corrupt one. */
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
