import * as z from 'zod'
import { onDemand } from '../../platform/memo.ts'
import { emailDomain, line } from '../../platform/text.ts'
import { resourceUri } from '../apis/resource.ts'
import { claimSources } from './claims.ts'
import { policy, policyOverride } from './policy.ts'
import { endpointUrl, origin, redirectUri } from './uris.ts'

const seconds = (min: number, fallback: number) => z.int().min(min).max(315_360_000).default(fallback)

const webUrl = z.url({ protocol: /^https?$/, error: 'must be a whole URL, such as https://example.com/' })

const country = z.string().regex(/^[A-Z]{2}$/, 'must be a country code such as GB')

const color = z.string().regex(/^#[\da-f]{6}$/i, 'must look like #1f6f5c')

export const SCOPES = ['openid', 'profile', 'email', 'phone', 'groups'] as const

/** Whether the scope is the service's, and so no API's. */
export const isOwnScope = (name: string): boolean => [...SCOPES, 'offline_access'].includes(name)

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code'

export const GRANT_TYPES = ['authorization_code', 'refresh_token', 'client_credentials', DEVICE_GRANT] as const
export type GrantName = (typeof GRANT_TYPES)[number]

export const RESPONSE_TYPES = ['code', 'id_token'] as const
export type ResponseType = (typeof RESPONSE_TYPES)[number]

/** The known rows of `_system`, by `groupId/dataId`. Each schema, given nothing, gives the default. */
export const rows = onDemand({
  'auth/policy': () => policy,
  'auth/access_token_validity_seconds': () => seconds(1, 43_200).describe('How long an access token lasts, in seconds'),
  'auth/refresh_token_validity_seconds': () =>
    seconds(1, 86_400).describe('How long a session lasts from its login, in seconds, however often it is refreshed'),
  'auth/refresh_token_grace_seconds': () =>
    seconds(0, 30).describe('For how many seconds a replaced refresh token still gives the same successor'),
  'auth/session_idle_seconds': () =>
    seconds(0, 0).describe('A session ends after this many seconds without a refresh or a page view; 0 is never'),
  'auth/origins': () =>
    z
      .array(origin)
      .default([])
      .describe('The origins that may call the service from a browser, each in full, such as https://shop.example.com'),
  'auth/passkey': () =>
    z
      .object({
        rpId: z
          .hostname()
          .optional()
          .describe(
            "The host name that passkeys belong to; if absent, the issuer's. Passkeys stop working when it changes",
          ),
        rpName: z.string().min(1).optional().describe('The name that the browser shows when it makes a passkey'),
        origins: z
          .array(origin)
          .optional()
          .describe('The other origins whose pages may use passkeys; if absent, those of auth/origins'),
      })
      .prefault({})
      .describe('The site that passkeys are made for, which WebAuthn calls the relying party'),
  'auth/messages': () =>
    z
      .object({
        defaultCountry: country
          .optional()
          .describe('The country of a phone number that is typed without its code, such as GB'),
        countries: z.array(country).default([]).describe('The countries that text messages may go to; if empty, all'),
        addressHourly: z.int().min(1).default(50).describe('How many codes one IP address may ask for in an hour'),
        dailyTotal: z
          .int()
          .min(0)
          .default(10_000)
          .describe('How many text messages may be sent in a day for each purpose, and likewise emails'),
      })
      .prefault({})
      .describe('Where codes may be sent, and how many'),
  'console/under_path': () =>
    z
      .boolean()
      .default(false)
      .describe(
        'Opens the console although ISSUER has a path. Any script of the site around it can then act as an administrator',
      ),
  'console/consoleConfig': () =>
    z
      .looseObject({
        overTime: z
          .number()
          .positive()
          .default(360)
          .describe('The console logs out after this many minutes without a request'),
        stageName: z.string().default('Postern').describe('The name of the service, on pages and in messages'),
        logo: webUrl.optional().describe('An image that pages show in place of the name'),
        color: color.optional().describe('The colour of buttons and links, such as #1f6f5c'),
        termsUrl: webUrl.optional().describe('Your terms of use, linked below the login and sign-up forms'),
        privacyUrl: webUrl.optional().describe('Your privacy policy, linked below the login and sign-up forms'),
      })
      .prefault({})
      .describe('How the pages look, and when the console logs out'),
})

/** A row of `_system/clients`. */
export const clientRow = z
  .object(
    onDemand({
      name: () => z.string().max(200).optional().describe('What the login page calls it'),
      redirect_uris: () =>
        z.array(redirectUri).default([]).describe('Where a login may return to, each matched exactly'),
      post_logout_redirect_uris: () => z.array(redirectUri).default([]).describe('Where a logout may return to'),
      audience: () =>
        z.string().min(1).max(255).optional().describe("The aud of its access tokens; if absent, the client's id"),
      scopes: () =>
        z
          .array(z.enum(SCOPES))
          .default([...SCOPES])
          .describe('The scopes that it may ask for'),
      resources: () => z.array(resourceUri).default([]).describe('The APIs that it may ask for, each by its resource'),
      grant_types: () =>
        z
          .array(z.enum(GRANT_TYPES))
          .min(1)
          .default(['authorization_code', 'refresh_token'])
          .describe('The ways in which it may get tokens'),
      response_types: () =>
        z.array(z.enum(RESPONSE_TYPES)).min(1).default(['code']).describe('What a login may return to it'),
      claims: () =>
        claimSources.optional().describe('Further claims of its tokens, each with its source, such as metadata.plan'),
      require_pkce: () => z.boolean().default(false).describe('Whether it needs PKCE even though it has a secret'),
      require_mfa: () => z.boolean().default(false).describe('Whether every login to it needs a second factor'),
      backchannel_logout_uri: () =>
        endpointUrl.optional().describe('Where a logout token is posted when one of its sessions ends'),
      home_uri: () =>
        webUrl.max(2000).optional().describe('Its home page, which the account page and invitations lead to'),
      secret_sha256: () =>
        z
          .string()
          .regex(/^[\da-f]{64}$/, 'must be the SHA-256 of the secret, in hex')
          .optional()
          .describe('The SHA-256 of its secret, in hex. A client without one is public'),
    }),
  )
  .describe('An application that logs users in by OpenID Connect')

/** A row of `_system/domains`. */
export const domainRow = z.object(
  onDemand({
    name: () =>
      line(64).optional().describe("What its pages and messages are headed with; if absent, the service's name"),
    logo: () => webUrl.max(2000).optional().describe('The URL of its logo'),
    color: () => color.optional().describe('Its colour, such as #1f6f5c'),
    emailDomains: () =>
      z
        .array(emailDomain)
        .max(100)
        .default([])
        .describe('The email domains that choose it on the login page, and that may sign up in it'),
    policy: () => policyOverride().optional().describe("The fields in which its policy differs from the service's"),
  }),
)

export type Domain = z.output<typeof domainRow>
export type RowName = keyof typeof rows
export type Row<Name extends RowName> = z.output<(typeof rows)[Name]>
