import { auth } from 'hono/utils/basic-auth'
import { tryDecodeURIComponent } from 'hono/utils/url'
import { type Bearer, openAccessToken } from '../../core/sessions/tokens.ts'
import { type ClientClaim, expectClient } from '../../core/settings/clients.ts'
import { sameSecret } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import type { Exchange } from './operation.ts'

export const bearerToken = (c: Exchange): string =>
  /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1] ?? ''

export const hasAdminToken = (c: Exchange): Promise<boolean> => sameSecret(bearerToken(c), c.var.ctx.config.ADMIN_TOKEN)

/** The holder of an access token, for any audience. */
export async function bearer(c: Exchange): Promise<Bearer> {
  const holder = await openAccessToken(c.var.ctx, bearerToken(c))
  if (!holder) throw new ApiError('invalid_token')
  return holder
}

/** The holder of a token for the service itself. An API that was handed a token cannot turn it on the account. */
export async function ownBearer(c: Exchange): Promise<Bearer> {
  const { ctx } = c.var
  const [token, expected] = [bearerToken(c), ctx.config.ISSUER]
  const holder = await openAccessToken(ctx, token)
  if (holder?.claims.aud === expected) return holder
  // Only a token that is genuine and live learns why it was refused.
  const claims = holder?.claims ?? (await (await import('../../flows/oauth/services.ts')).openServiceToken(ctx, token))
  const sentence = claims && say('error.wrongAudience', { given: String(claims.aud), expected })
  throw new ApiError('invalid_token', { sentence })
}

/** RFC 6749, section 2.3.1: HTTP Basic with both parts form-encoded, or else the body's two fields. */
function readClaim(c: Exchange, body: { client_id?: string; client_secret?: string }): ClientClaim {
  const basic = auth(c.req.raw)
  if (!basic) return { id: body.client_id, secret: body.client_secret }
  const [id, secret] = [basic.username, basic.password].map((part) => tryDecodeURIComponent(part.replaceAll('+', ' ')))
  if (body.client_id !== undefined && body.client_id !== id) throw new ApiError('invalid_client')
  return { id, secret }
}

/** Who the request says its client is. That client's row is then read with the other settings. */
export function clientClaim(c: Exchange, body: { client_id?: string; client_secret?: string }): ClientClaim {
  const claim = readClaim(c, body)
  expectClient(c.var.ctx, claim.id)
  return claim
}
