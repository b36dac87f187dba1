import * as z from 'zod'
import { openRefreshToken, refreshToken, rotate } from '../../core/sessions/refresh.ts'
import { signTokens, type Tokens } from '../../core/sessions/tokens.ts'
import { authenticateClient, type ClientClaim } from '../../core/settings/clients.ts'
import { clientFields } from '../../login/requester.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { opaque } from '../../platform/text.ts'
import { exchangeCode } from './codes.ts'

const refreshGrant = z.object({ refresh_token: opaque })
const codeGrant = z.object({
  code: opaque,
  redirect_uri: z.string(),
  code_verifier: z.string().regex(/^[\w.~-]{43,128}$/),
})

export const tokenRequest = z.object({
  grant_type: z.string(),
  ...refreshGrant.partial().shape,
  ...codeGrant.partial().shape,
  ...clientFields.shape,
})

async function refresh(ctx: Context, request: z.output<typeof refreshGrant>, claim: ClientClaim): Promise<Tokens> {
  const presented = await openRefreshToken(ctx, request.refresh_token)
  const client = await authenticateClient(ctx, { ...claim, id: claim.id ?? presented?.session.clientId })
  if (presented?.session.clientId !== client.id) throw new ApiError('invalid_grant')
  // Signed first: an error after the rotation would make the client's retry look like a theft.
  const tokens = await signTokens(ctx, presented)
  return { ...tokens, refresh_token: await refreshToken(await rotate(ctx, presented)) }
}

export function grantTokens(ctx: Context, request: z.output<typeof tokenRequest>, claim: ClientClaim): Promise<Tokens> {
  if (request.grant_type === 'refresh_token') return refresh(ctx, parse(refreshGrant, request), claim)
  if (request.grant_type === 'authorization_code') return exchangeCode(ctx, parse(codeGrant, request), claim)
  throw new ApiError('unsupported_grant_type')
}
