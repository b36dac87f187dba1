// Dynamic client registration (RFC 7591).
import * as z from 'zod'
import { networkOf } from '../../core/lockout/address.ts'
import { take } from '../../core/messages/allowances.ts'
import { secretDigest } from '../../core/settings/clients.ts'
import { REGISTERED } from '../../core/third-parties/id.ts'
import { saveThirdParty } from '../../core/third-parties/store.ts'
import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { DAY, HOUR, unixSeconds } from '../../platform/time.ts'
import { clientMetadata, tameName, usableRedirects } from './metadata.ts'

const AUTH_METHODS = ['none', 'client_secret_basic', 'client_secret_post'] as const

export const registration = clientMetadata.extend({ token_endpoint_auth_method: z.enum(AUTH_METHODS).nullish() })

export const registered = z.object({
  client_id: z.string(),
  client_id_issued_at: z.int(),
  client_secret: z.string().optional(),
  client_secret_expires_at: z.int().optional(),
  client_name: z.string(),
  redirect_uris: z.array(z.string()),
  token_endpoint_auth_method: z.enum(AUTH_METHODS),
  grant_types: z.array(z.string()),
  response_types: z.array(z.string()),
})

/** Unused registrations last a day, so the daily total is also the most that anonymous callers can have stored. */
const limit = (ctx: Context): Promise<void> =>
  take(ctx, [
    { key: `register:address:${networkOf(ctx)}`, windows: [[20, HOUR]] },
    { key: 'register:total', windows: [[10_000, DAY]] },
  ])

/** The reply has what was stored, which may be less than what was asked for (section 3.2.1). */
export async function register(
  ctx: Context,
  request: z.output<typeof registration>,
): Promise<z.output<typeof registered>> {
  const redirectUris = usableRedirects(request.redirect_uris, ctx.config.ISSUER)
  if (!redirectUris[0]) throw new ApiError('invalid_redirect_uri')
  await limit(ctx)

  const method = request.token_endpoint_auth_method ?? 'client_secret_basic'
  const secret = method === 'none' ? undefined : randomId(32)
  const { id, name, createdAt } = await saveThirdParty(ctx, {
    id: REGISTERED + randomId(),
    name: tameName(request.client_name ?? '') || new URL(redirectUris[0]).hostname,
    redirectUris,
    secretDigest: secret ? await secretDigest(secret) : null,
    staleAt: null,
  })
  return {
    client_id: id,
    client_id_issued_at: unixSeconds(createdAt),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    client_name: name,
    redirect_uris: redirectUris,
    token_endpoint_auth_method: method,
    grant_types: ['authorization_code', 'refresh_token'],
    response_types: ['code'],
  }
}
