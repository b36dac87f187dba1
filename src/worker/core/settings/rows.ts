import * as z from 'zod'
import { resourceUri } from '../apis/resource.ts'
import { claimSources } from './claims.ts'
import { policy } from './policy.ts'
import { endpointUrl, origin, redirectUri } from './uris.ts'

const seconds = (min: number, fallback: number) => z.int().min(min).max(315_360_000).default(fallback)

const country = z.string().regex(/^[A-Z]{2}$/, 'must be a country code such as GB')

export const SCOPES = ['openid', 'profile', 'email', 'phone', 'groups'] as const

/** Whether the scope is the service's, and so no API's. */
export const isOwnScope = (name: string): boolean => [...SCOPES, 'offline_access'].includes(name)

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code'

export const GRANT_TYPES = ['authorization_code', 'refresh_token', 'client_credentials', DEVICE_GRANT] as const
export type GrantName = (typeof GRANT_TYPES)[number]

export const RESPONSE_TYPES = ['code', 'id_token'] as const
export type ResponseType = (typeof RESPONSE_TYPES)[number]

/** The known rows of `_system`, by `groupId/dataId`. Each schema, given nothing, gives the default. */
export const rows = {
  'auth/policy': policy,
  'auth/access_token_validity_seconds': seconds(1, 43_200),
  'auth/refresh_token_validity_seconds': seconds(1, 86_400),
  'auth/refresh_token_grace_seconds': seconds(0, 30),
  'auth/session_idle_seconds': seconds(0, 0),
  'auth/origins': z.array(origin).default([]),
  'auth/passkey': z
    .object({
      rpId: z.hostname().optional(),
      rpName: z.string().min(1).optional(),
      origins: z.array(origin).optional(),
    })
    .prefault({}),
  'auth/messages': z
    .object({
      defaultCountry: country.optional(),
      countries: z.array(country).default([]),
      addressHourly: z.int().min(1).default(50),
      dailyTotal: z.int().min(0).default(10_000),
    })
    .prefault({}),
  'console/under_path': z.boolean().default(false),
  'console/consoleConfig': z
    .looseObject({
      overTime: z.number().positive().default(360),
      stageName: z.string().default('Postern'),
      logo: z.url({ protocol: /^https?$/ }).optional(),
      color: z
        .string()
        .regex(/^#[\da-f]{6}$/i, 'must look like #1f6f5c')
        .optional(),
    })
    .prefault({}),
}

/** A row of `_system/clients`. */
export const clientRow = z.object({
  name: z.string().max(200).optional(),
  redirect_uris: z.array(redirectUri).default([]),
  post_logout_redirect_uris: z.array(redirectUri).default([]),
  audience: z.string().min(1).max(255).optional(),
  scopes: z.array(z.enum(SCOPES)).default([...SCOPES]),
  resources: z.array(resourceUri).default([]),
  grant_types: z.array(z.enum(GRANT_TYPES)).min(1).default(['authorization_code', 'refresh_token']),
  response_types: z.array(z.enum(RESPONSE_TYPES)).min(1).default(['code']),
  claims: claimSources.optional(),
  require_pkce: z.boolean().default(false),
  require_mfa: z.boolean().default(false),
  backchannel_logout_uri: endpointUrl.optional(),
  home_uri: z
    .url({ protocol: /^https?$/, error: 'must be a whole URL, such as https://example.com/' })
    .max(2000)
    .optional(),
  secret_sha256: z
    .string()
    .regex(/^[\da-f]{64}$/, 'must be the SHA-256 of the secret, in hex')
    .optional(),
})

export type RowName = keyof typeof rows
export type Row<Name extends RowName> = z.output<(typeof rows)[Name]>
