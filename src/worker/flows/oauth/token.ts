import type { ClientClaim } from '../../core/settings/clients.ts'
import { requireListedOrigin } from '../../core/settings/origins.ts'
import { DEVICE_GRANT, GRANT_TYPES, type GrantName } from '../../core/settings/rows.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import type { GrantReply, GrantType, TokenRequest } from './grant-type.ts'
import { refreshGrant } from './refresh.ts'

/** Each loads with its first request, but for the one that every session needs. */
const grantTypes: Record<GrantName, () => Promise<GrantType>> = {
  authorization_code: async () => (await import('./codes.ts')).codeGrant,
  refresh_token: async () => refreshGrant,
  client_credentials: async () => (await import('./services.ts')).serviceGrant,
  [DEVICE_GRANT]: async () => (await import('./device.ts')).deviceGrant,
}

export async function grantTokens(ctx: Context, request: TokenRequest, claim: ClientClaim): Promise<GrantReply> {
  // A third party may run on any site. Whatever it redeems is checked to be its own.
  if (isThirdParty(claim.id)) ctx.foreignOrigin = undefined
  const name = GRANT_TYPES.find((known) => known === request.grant_type)
  if (!name) throw new ApiError('unsupported_grant_type')
  const check = await grantTypes[name]()
  const [redeem] = await Promise.all([check(ctx, request, claim), requireListedOrigin(ctx)])
  return redeem()
}
