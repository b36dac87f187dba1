import * as z from 'zod'
import type { SignedIn } from '../../core/sessions/find.ts'
import { type Client, findClient } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import { SECOND } from '../../platform/time.ts'

const parameters = z.object({
  scope: z.string().default('openid'),
  state: z.string().max(2048).optional(),
  nonce: z.string().max(512).optional(),
  code_challenge: z.string().regex(/^[\w-]{43}$/),
  code_challenge_method: z.literal('S256'),
  response_mode: z.literal('query').optional(),
  prompt: z
    .string()
    .transform((list) => list.split(' '))
    .pipe(z.array(z.enum(['none', 'login', 'consent', 'select_account'])))
    .refine((list) => !list.includes('none') || list.length === 1)
    .default([]),
  max_age: z
    .string()
    .regex(/^\d{1,10}$/)
    .transform(Number)
    .optional(),
  login_hint: z.string().max(254).optional(),
})

/** Where a result may be sent: a redirect URI that the client has registered. */
export interface ReturnAddress {
  redirect_uri: string
  state?: string
}

export type AuthorizationRequest = z.output<typeof parameters> & ReturnAddress & { client: Client }

/** The redirect that carries a result, with `iss` as RFC 9207 asks. */
export function resultUrl(
  ctx: Context,
  { redirect_uri, state }: ReturnAddress,
  result: Record<string, string>,
): string {
  const query = new URLSearchParams({ ...result, ...(state !== undefined && { state }), iss: ctx.config.ISSUER })
  return `${redirect_uri}${redirect_uri.includes('?') ? '&' : '?'}${query}`
}

/**
 * Checks a request of the code flow. A fault in the client or its redirect URI throws, for a 400 page; any other is
 * sent back to the client, by the URL in `refusal` (RFC 6749, section 4.1.2.1).
 */
export async function readAuthorization(
  ctx: Context,
  query: Record<string, string>,
): Promise<AuthorizationRequest | { refusal: string }> {
  const { client_id = '', redirect_uri = '', state } = query
  const client = await findClient(ctx, client_id)
  if (!client) throw invalidField('client_id', 'is not registered')
  if (!client.redirect_uris.includes(redirect_uri)) throw invalidField('redirect_uri', 'is not registered')
  const refuse = (error: string, error_description: string) => ({
    refusal: resultUrl(ctx, { redirect_uri, state: state?.slice(0, 2048) }, { error, error_description }),
  })

  if (query.request) return refuse('request_not_supported', 'Request objects are not supported.')
  if (query.request_uri) return refuse('request_uri_not_supported', 'Request objects are not supported.')
  if (!query.response_type) return refuse('invalid_request', 'response_type is missing.')
  if (query.response_type !== 'code') return refuse('unsupported_response_type', 'Only the code flow is supported.')
  const { data, error } = parameters.safeParse(query)
  if (!data) return refuse('invalid_request', `${String(error.issues[0]?.path[0])} is missing or malformed.`)
  // OpenID Connect Core, section 3.1.2.1: scopes that are not understood are ignored.
  const scope = [...new Set(client.scopes)].filter((name) => data.scope.split(' ').includes(name)).join(' ')
  if (!scope) return refuse('invalid_scope', 'None of these scopes can be granted.')
  return { ...data, scope, redirect_uri, client }
}

/** Whether a hosted session that was there before the request may answer it, with no new login. */
export function maySignOn(ctx: Context, { prompt, max_age }: AuthorizationRequest, { session }: SignedIn): boolean {
  if (prompt.includes('login') || prompt.includes('select_account')) return false
  return max_age === undefined || ctx.now() - session.authTime < max_age * SECOND
}
