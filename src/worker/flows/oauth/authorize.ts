import * as z from 'zod'
import type { Api } from '../../core/apis/row.ts'
import type { Acr } from '../../core/sessions/assurance.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { type Client, findClient } from '../../core/settings/clients.ts'
import { RESPONSE_TYPES, type ResponseType } from '../../core/settings/rows.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import { SECOND } from '../../platform/time.ts'
import { type Access, readAccess, readAcr } from './access.ts'
import { needsPkce } from './pkce.ts'
import { requireRegistered } from './redirect-uris.ts'
import { type AuthorizationResponse, RESPONSE_MODES, type ReturnAddress, responseTo } from './response.ts'

/** The request travels in the URLs of the login pages, and Cloudflare takes 16 KB of URL. */
const MAX_STATE = 8192

const parameters = z.object({
  response_type: z.enum(RESPONSE_TYPES),
  response_mode: z.enum(RESPONSE_MODES).default('query'),
  state: z.string().max(MAX_STATE).optional(),
  nonce: z.string().max(512).optional(),
  code_challenge: z
    .string()
    .regex(/^[\w-]{43}$/)
    .optional(),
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

export interface AuthorizationRequest extends z.output<typeof parameters>, ReturnAddress, Access {
  client: Client
  api?: Api
  acr: Acr
}

type Query = Partial<Record<string, string>>
type Fault = [error: string, description: string]

const invalid = (description: string): Fault => ['invalid_request', description]

/** What each response type asks of a request. */
const faultOfType: Record<ResponseType, (query: Query, client: Client) => Fault | undefined> = {
  code({ code_challenge, code_challenge_method }, client) {
    if (!client.grant_types.includes('authorization_code'))
      return ['unauthorized_client', 'This client has no code grant.']
    if (!code_challenge && !code_challenge_method && !needsPkce(client)) return undefined
    if (!code_challenge) return invalid('code_challenge is missing.')
    return code_challenge_method === 'S256' ? undefined : invalid('code_challenge_method must be S256.')
  },
  // OpenID Connect Core, section 3.2.2.1. In a URL, the token would stay in histories and logs.
  id_token({ response_mode, nonce, resource, scope = resource ? '' : 'openid' }, client) {
    if (response_mode !== 'form_post') return invalid('An ID token needs response_mode=form_post.')
    if (!nonce) return invalid('nonce is missing.')
    const hasOpenId = client.scopes.includes('openid') && scope.split(' ').includes('openid')
    return hasOpenId ? undefined : ['invalid_scope', 'An ID token needs openid.']
  },
}

function faultOf(query: Query, client: Client): Fault | undefined {
  if (query.request) return ['request_not_supported', 'Request objects are not supported.']
  if (query.request_uri) return ['request_uri_not_supported', 'Request objects are not supported.']
  if (!query.response_type) return invalid('response_type is missing.')
  const type = client.response_types.find((allowed) => allowed === query.response_type)
  if (type) return faultOfType[type](query, client)
  return ['unsupported_response_type', `The response_types of this client are: ${client.response_types.join(', ')}.`]
}

function returnAddressOf(query: Query, client: Client): ReturnAddress {
  const { redirect_uri = '' } = query
  requireRegistered(client, 'redirect_uri', redirect_uri)
  const byForm = query.response_mode === 'form_post' && /^https?:/i.test(redirect_uri)
  const [state, thirdParty] = [query.state?.slice(0, MAX_STATE), isThirdParty(client.id) ? client.id : undefined]
  return { redirect_uri, response_mode: byForm ? 'form_post' : 'query', state, thirdParty }
}

/**
 * Checks an authorization request. A fault in the client or its redirect URI throws, for a 400 page; any other is sent
 * back to the client, as `refusal` (RFC 6749, section 4.1.2.1).
 */
export async function readAuthorization(
  ctx: Context,
  query: Query,
): Promise<AuthorizationRequest | { refusal: AuthorizationResponse }> {
  const { client_id = '' } = query
  const find = isThirdParty(client_id) ? (await import('../third-parties/asking.ts')).findAskingClient : findClient
  const client = await find(ctx, client_id)
  if (!client) throw invalidField('client_id', 'is not registered')
  const address = returnAddressOf(query, client)
  const refuse = ([error, error_description]: Fault) => ({
    refusal: responseTo(ctx, address, { error, error_description }),
  })

  const fault = faultOf(query, client)
  if (fault) return refuse(fault)
  const { data, error } = parameters.safeParse(query)
  if (!data) return refuse(invalid(`${String(error.issues[0]?.path[0])} is malformed or too long.`))
  if (data.response_mode !== address.response_mode) return refuse(invalid('form_post needs an HTTP redirect URI.'))
  const acr = readAcr(client, query.acr_values)
  const access = await readAccess(ctx, client, query)
  return 'fault' in access ? refuse(access.fault) : { ...data, ...address, ...access, acr, client }
}

/** Whether a hosted session that was there before the request may answer it, with no new login. */
export function maySignOn(ctx: Context, { prompt, max_age }: AuthorizationRequest, { session }: SignedIn): boolean {
  if (prompt.includes('login') || prompt.includes('select_account')) return false
  return max_age === undefined || ctx.now() - session.authTime < max_age * SECOND
}
