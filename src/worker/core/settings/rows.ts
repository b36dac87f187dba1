import * as z from 'zod/mini'
import { onDemand } from '../../platform/memo.ts'
import { described, optional, withDefault } from '../../platform/schema.ts'
import { emailDomain, line } from '../../platform/text.ts'
import { claimSources } from './claims.ts'
import { policy, policyOverride } from './policy.ts'
import { endpointUrl, origin, redirectUri, resourceUri } from './uris.ts'

const seconds = (min: number, fallback: number, description: string) =>
  withDefault(z.int().check(z.gte(min), z.lte(315_360_000)), fallback, description)

const webUrl = z.url({ protocol: /^https?$/, error: 'must be a whole URL, such as https://example.com/' })

const matching = (form: RegExp, cause: string) => z.string().check(z.regex(form, cause))

const country = () => matching(/^[A-Z]{2}$/, 'must be a country code such as GB')

const color = () => matching(/^#[\da-f]{6}$/i, 'must look like #1f6f5c')

/** An object whose fields all have defaults or are optional, so that an empty row is one too. */
const section = <Fields extends z.ZodMiniType<object, object>>(fields: Fields, description: string) =>
  described(z.prefault(fields, {} as z.input<Fields>), description)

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
  'auth/access_token_validity_seconds': () => seconds(1, 43_200, 'How long an access token lasts, in seconds'),
  'auth/refresh_token_validity_seconds': () =>
    seconds(1, 86_400, 'How long a session lasts from its login, in seconds, however often it is refreshed'),
  'auth/refresh_token_grace_seconds': () =>
    seconds(0, 30, 'For how many seconds a replaced refresh token still gives the same successor'),
  'auth/session_idle_seconds': () =>
    seconds(0, 0, 'A session ends after this many seconds without a refresh or a page view; 0 is never'),
  'auth/origins': () =>
    withDefault(
      z.array(origin),
      [],
      'The origins that may call the service from a browser, each in full, such as https://shop.example.com',
    ),
  'auth/passkey': () =>
    section(
      z.object({
        rpId: optional(
          z.hostname(),
          "The host name that passkeys belong to; if absent, the issuer's. Passkeys stop working when it changes",
        ),
        rpName: optional(z.string().check(z.minLength(1)), 'The name that the browser shows when it makes a passkey'),
        origins: optional(
          z.array(origin),
          'The other origins whose pages may use passkeys; if absent, those of auth/origins',
        ),
      }),
      'The site that passkeys are made for, which WebAuthn calls the relying party',
    ),
  'auth/messages': () =>
    section(
      z.object({
        defaultCountry: optional(country(), 'The country of a phone number that is typed without its code, such as GB'),
        countries: withDefault(z.array(country()), [], 'The countries that text messages may go to; if empty, all'),
        addressHourly: withDefault(z.int().check(z.gte(1)), 50, 'How many codes one IP address may ask for in an hour'),
        dailyTotal: withDefault(
          z.int().check(z.gte(0)),
          10_000,
          'How many text messages may be sent in a day for each purpose, and likewise emails',
        ),
      }),
      'Where codes may be sent, and how many',
    ),
  'console/under_path': () =>
    withDefault(
      z.boolean(),
      false,
      'Opens the console although ISSUER has a path. Any script of the site around it can then act as an administrator',
    ),
  'console/consoleConfig': () =>
    section(
      z.looseObject({
        overTime: withDefault(
          z.number().check(z.positive()),
          360,
          'The console logs out after this many minutes without a request',
        ),
        stageName: withDefault(z.string(), 'Postern', 'The name of the service, on pages and in messages'),
        logo: optional(webUrl, 'An image that pages show in place of the name'),
        color: optional(color(), 'The colour of buttons and links, such as #1f6f5c'),
        termsUrl: optional(webUrl, 'Your terms of use, linked at the foot of the hosted pages'),
        privacyUrl: optional(webUrl, 'Your privacy policy, linked at the foot of the hosted pages'),
      }),
      'How the pages look, and when the console logs out',
    ),
})

/** A row of `_system/clients`. */
export const clientRow = described(
  z.object(
    onDemand({
      name: () => optional(z.string().check(z.maxLength(200)), 'What the login page calls it'),
      redirect_uris: () => withDefault(z.array(redirectUri), [], 'Where a login may return to, each matched exactly'),
      post_logout_redirect_uris: () => withDefault(z.array(redirectUri), [], 'Where a logout may return to'),
      audience: () =>
        optional(
          z.string().check(z.minLength(1), z.maxLength(255)),
          "The aud of its access tokens; if absent, the client's id",
        ),
      scopes: () => withDefault(z.array(z.enum(SCOPES)), [...SCOPES], 'The scopes that it may ask for'),
      resources: () => withDefault(z.array(resourceUri), [], 'The APIs that it may ask for, each by its resource'),
      grant_types: () =>
        withDefault(
          z.array(z.enum(GRANT_TYPES)).check(z.minLength(1)),
          ['authorization_code', 'refresh_token'],
          'The ways in which it may get tokens',
        ),
      response_types: () =>
        withDefault(z.array(z.enum(RESPONSE_TYPES)).check(z.minLength(1)), ['code'], 'What a login may return to it'),
      claims: () => optional(claimSources, 'Further claims of its tokens, each with its source, such as metadata.plan'),
      require_pkce: () => withDefault(z.boolean(), false, 'Whether it needs PKCE even though it has a secret'),
      require_mfa: () => withDefault(z.boolean(), false, 'Whether every login to it needs a second factor'),
      backchannel_logout_uri: () =>
        optional(endpointUrl, 'Where a logout token is posted when one of its sessions ends'),
      home_uri: () =>
        optional(webUrl.check(z.maxLength(2000)), 'Its home page, which the account page and invitations lead to'),
      secret_sha256: () =>
        optional(
          matching(/^[\da-f]{64}$/, 'must be the SHA-256 of the secret, in hex'),
          'The SHA-256 of its secret, in hex. A client without one is public',
        ),
    }),
  ),
  'An application that logs users in by OpenID Connect',
)

/** A row of `_system/domains`. */
export const domainRow = z.object(
  onDemand({
    name: () => optional(line(64), "What its pages and messages are headed with; if absent, the service's name"),
    logo: () => optional(webUrl.check(z.maxLength(2000)), 'The URL of its logo'),
    color: () => optional(color(), 'Its colour, such as #1f6f5c'),
    emailDomains: () =>
      withDefault(
        z.array(emailDomain).check(z.maxLength(100)),
        [],
        'The email domains that choose it on the login page, and that may sign up in it',
      ),
    policy: () => optional(policyOverride(), "The fields in which its policy differs from the service's"),
  }),
)

export type Domain = z.output<typeof domainRow>
export type RowName = keyof typeof rows
export type Row<Name extends RowName> = z.output<(typeof rows)[Name]>
