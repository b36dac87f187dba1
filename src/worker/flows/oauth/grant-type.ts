import * as z from 'zod'
import { isSameResource } from '../../core/apis/resource.ts'
import { findAnyClient } from '../../core/sessions/party.ts'
import { tokenReply } from '../../core/sessions/tokens.ts'
import { authenticateClient, type Client, type ClientClaim } from '../../core/settings/clients.ts'
import type { GrantName } from '../../core/settings/rows.ts'
import { clientFields } from '../../login/requester.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { opaque } from '../../platform/text.ts'

export const tokenRequest = z.object({
  grant_type: z.string(),
  refresh_token: z.optional(opaque),
  code: z.optional(opaque),
  device_code: z.optional(opaque),
  redirect_uri: z.string().optional(),
  code_verifier: z
    .string()
    .regex(/^[\w.~-]{43,128}$/)
    .optional(),
  resource: z.string().optional(),
  scope: z.string().optional(),
  ...clientFields.shape,
})

export type TokenRequest = z.output<typeof tokenRequest>

/** A service's reply has no user. Only a client with the refresh grant gets a refresh token. */
export const grantReply = z.object(tokenReply.shape).partial({ refresh_token: true, user: true })

export type GrantReply = z.output<typeof grantReply>

export const deviceRequest = tokenRequest
  .pick({ resource: true, scope: true, client_id: true, client_secret: true })
  .extend({ acr_values: z.string().optional() })

export const deviceReply = z.object({
  device_code: z.string(),
  user_code: z.string(),
  verification_uri: z.string(),
  verification_uri_complete: z.string(),
  expires_in: z.int(),
  interval: z.int(),
})

/** One `grant_type` of the token endpoint. It checks the request, writing nothing, and gives the step that redeems it. */
export type GrantType = (ctx: Context, request: TokenRequest, claim: ClientClaim) => Promise<() => Promise<GrantReply>>

/** The client, if it is who it claims to be and its row has this grant. */
export async function clientWithGrant(ctx: Context, claim: ClientClaim, grant: GrantName): Promise<Client> {
  const client = await authenticateClient(ctx, claim, findAnyClient)
  if (!client.grant_types.includes(grant)) throw new ApiError('unauthorized_client')
  return client
}

/** RFC 8707, section 2.2: a token request may repeat the resource that was granted, and name no other. */
export async function requireGranted(
  ctx: Context,
  { resource }: TokenRequest,
  granted: string | null | undefined,
): Promise<void> {
  if (resource === undefined) return
  const { hasApis } = await import('../../core/apis/find.ts')
  if (granted ? !isSameResource(resource, granted) : await hasApis(ctx)) throw new ApiError('invalid_target')
}
