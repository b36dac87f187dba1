import type { JSONWebKeySet } from 'jose'
import * as z from 'zod'
import { documentAt, type Lookup } from './documents.ts'
import { isOnLoopback, issuerOf } from './issuer.ts'
import type { Server } from './provider.ts'

/** OpenID Connect Discovery 1.0, section 4. The result spells the issuer as the provider does, final slash and all. */
export function discover(
  lookup: Lookup,
  at = issuerOf(lookup.connection),
  isExpected = (issuer: string): boolean => issuer.replace(/\/$/, '') === at,
): Promise<Server> {
  const endpoint = z
    .url({ protocol: /^https?$/ })
    .refine((url) => url.startsWith('https:') || (isOnLoopback(url) && isOnLoopback(at)), 'must be https')
  const schema = z.object({
    issuer: z.string().refine(isExpected, { error: ({ input }) => `is ${String(input).slice(0, 200)}, not ${at}` }),
    authorization_endpoint: endpoint,
    token_endpoint: endpoint,
    jwks_uri: endpoint,
    userinfo_endpoint: endpoint.optional(),
    id_token_signing_alg_values_supported: z.array(z.string()).optional(),
    token_endpoint_auth_methods_supported: z.array(z.string()).optional(),
    authorization_response_iss_parameter_supported: z.boolean().optional(),
  })
  return documentAt(lookup, `${at}/.well-known/openid-configuration`, schema)
}

const keySet = z.object({ keys: z.array(z.looseObject({ kty: z.string() })).min(1) })

export const keysOf = (lookup: Lookup, server: Server): Promise<JSONWebKeySet> =>
  documentAt(lookup, server.jwks_uri ?? '', keySet)
