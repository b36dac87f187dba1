import * as z from 'zod'
import { openRefreshToken, refreshToken, rotate } from '../../core/sessions/refresh.ts'
import { signTokens, type Tokens } from '../../core/sessions/tokens.ts'
import { authenticateClient, type ClientClaim } from '../../core/settings/clients.ts'
import { requireListedOrigin } from '../../core/settings/origins.ts'
import { clientFields } from '../../login/requester.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { opaque } from '../../platform/text.ts'
import { codeFields, codeGrant } from './codes.ts'
import type { GrantType } from './grant-type.ts'

const refreshFields = z.object({ refresh_token: opaque })

export const tokenRequest = z.object({
  grant_type: z.string(),
  ...refreshFields.partial().shape,
  ...codeFields.partial().shape,
  ...clientFields.shape,
})

const refreshGrant: GrantType = async (ctx, request, claim) => {
  const presented = await openRefreshToken(ctx, parse(refreshFields, request).refresh_token)
  const client = await authenticateClient(ctx, { ...claim, id: claim.id ?? presented?.session.clientId })
  if (presented?.session.clientId !== client.id) throw new ApiError('invalid_grant')
  return async () => {
    // Signed first: an error after the rotation would make the client's retry look like a theft.
    const tokens = await signTokens(ctx, presented)
    return { ...tokens, refresh_token: await refreshToken(await rotate(ctx, presented)) }
  }
}

export const grantTypes = new Map<string, GrantType>([
  ['authorization_code', codeGrant],
  ['refresh_token', refreshGrant],
])

export async function grantTokens(
  ctx: Context,
  request: z.output<typeof tokenRequest>,
  claim: ClientClaim,
): Promise<Tokens> {
  const check = grantTypes.get(request.grant_type)
  if (!check) throw new ApiError('unsupported_grant_type')
  const [redeem] = await Promise.all([check(ctx, request, claim), requireListedOrigin(ctx)])
  return redeem()
}
