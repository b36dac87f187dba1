import { addedClaimsNow } from '../../core/sessions/admission.ts'
import { endSession } from '../../core/sessions/end.ts'
import { findAnyClient, identityOf } from '../../core/sessions/party.ts'
import { isUnused, openRefreshToken } from '../../core/sessions/refresh.ts'
import { openAccessToken } from '../../core/sessions/tokens.ts'
import { authenticateClient, type ClientClaim } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { unixSeconds } from '../../platform/time.ts'
import { openServiceToken, revokeServiceToken } from './services.ts'

/** RFC 7662. Roles and domain are the account's of this moment, which a token's own may no longer be. */
export async function introspect(ctx: Context, token: string): Promise<{ active: boolean; [claim: string]: unknown }> {
  const access = await openAccessToken(ctx, token)
  if (access) {
    const { name: username, domain, roles } = identityOf(access)
    return {
      active: true,
      token_type: 'Bearer',
      ...access.claims,
      ...(await addedClaimsNow(access)),
      username,
      domain,
      roles,
    }
  }
  const service = await openServiceToken(ctx, token)
  if (service) return { active: true, token_type: 'Bearer', ...service }
  const refresh = await openRefreshToken(ctx, token)
  if (!refresh || !isUnused(refresh)) return { active: false }
  const { id: sid, userId: sub, clientId: client_id, expiresAt } = refresh.session
  return { active: true, iss: ctx.config.ISSUER, sub, sid, client_id, exp: unixSeconds(expiresAt) }
}

/** RFC 7009. Either token of a user ends its session, and one that is not valid is no error. */
export async function revoke(ctx: Context, token: string, claim: ClientClaim): Promise<void> {
  const { session } = (await openRefreshToken(ctx, token)) ?? (await openAccessToken(ctx, token)) ?? {}
  const service = session ? undefined : await openServiceToken(ctx, token)
  const owner = session?.clientId ?? service?.client_id
  const client = await authenticateClient(ctx, { ...claim, id: claim.id ?? owner }, findAnyClient)
  if (owner !== undefined && owner !== client.id) throw new ApiError('invalid_grant')
  if (session) await endSession(ctx, session.userId, session.id)
  if (service) await revokeServiceToken(ctx, service)
}
