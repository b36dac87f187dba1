import { importPKCS8 } from 'jose'
import * as z from 'zod'
import type { FieldError } from '../../platform/errors.ts'
import { described, withDefault } from '../../platform/schema.ts'
import { domain, emailDomain, line } from '../../platform/text.ts'
import type { RowKind } from '../settings/kind.ts'
import { isOnLoopback, isTenant, tenantOf } from './issuer.ts'

const issuer = z
  .url({ protocol: /^https?$/, error: 'must be a whole URL, such as https://example.okta.com' })
  .max(200)
  .regex(/^[\x21-\x7e]+$/, 'must be percent-encoded')
  .regex(/^https?:\/\/[^/\\?#@]+(\/[^\\?#]*)?$/, 'must have no user name, query or fragment')
  .refine((url) => url.startsWith('https:') || isOnLoopback(url), 'must be https, unless it is on loopback')
  .refine((url) => !url.includes('/.well-known/'), 'must be the issuer, without /.well-known/…')

const TENANT_FORMS = "must be the directory's id (a GUID), common, organizations or consumers"

const appleId = z
  .string()
  .trim()
  .regex(/^\w{1,64}$/, 'must be letters and digits')

const fields = z.object({
  type: z
    .enum(['google', 'github', 'microsoft', 'apple', 'oidc'])
    .describe('The provider; oidc is any OpenID provider'),
  name: described(line(64), 'What its button says after "Continue with"'),
  client_id: described(line(255), "The client's id at the provider; for Apple, the Services ID"),
  client_secret: z.optional(line(1024)).describe("The client's secret; Apple has none"),
  issuer: issuer.optional().describe("For oidc, the provider's issuer; for another type, a server to use in its place"),
  tenant: z
    .string()
    .trim()
    .toLowerCase()
    .refine(isTenant, TENANT_FORMS)
    .optional()
    .describe("For Microsoft, the directory's id, or common, organizations or consumers"),
  team_id: appleId.optional().describe("For Apple, the developer team's id"),
  key_id: appleId.optional().describe("For Apple, the key's id"),
  private_key: z
    .string()
    .trim()
    .max(4096)
    .optional()
    .meta({ multiline: true })
    .describe('For Apple, the text of the .p8 file'),
  domain: withDefault(domain, 'default', 'The one domain whose accounts it serves'),
  signUp: z.boolean().optional().describe("Whether a first login makes an account; if absent, the policy's signUp"),
  emailDomains: z.array(emailDomain).min(1).max(100).optional().describe('Admit only people from these email domains'),
  trustEmail: z.boolean().default(false).describe("For oidc, whether to believe the provider's email_verified"),
  trustMfa: z.boolean().default(false).describe("Whether the provider's amr: mfa counts as a second factor here"),
})

type Row = z.output<typeof fields>

/** A row, with its id. */
export type Connection = Row & { id: string }

/** What the pages and the rules need to know of a row. */
export const outline = fields
  .pick({ type: true, name: true, issuer: true, tenant: true, domain: true, trustMfa: true })
  .refine((row) => (row.type === 'microsoft' ? isTenant(tenantOf(row) ?? '') : row.type !== 'oidc' || row.issuer))

export type Outline = z.output<typeof outline> & { id: string }

const APPLE_FIELDS = ['team_id', 'key_id', 'private_key'] as const

const NEEDS: Record<Row['type'], readonly (keyof Row)[]> = {
  google: ['client_secret'],
  github: ['client_secret'],
  microsoft: ['client_secret'],
  apple: APPLE_FIELDS,
  oidc: ['client_secret', 'issuer'],
}

/** Fields that one type alone reads. On another they would seem to do something. */
const OWN_FIELDS = { microsoft: ['tenant'], apple: APPLE_FIELDS, oidc: ['trustEmail'] } as const

const schema = fields
  .superRefine((row, context) => {
    const refuse = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message })
    for (const field of NEEDS[row.type]) if (!row[field]) refuse(field, `is needed for ${row.type}`)
    if (row.type === 'microsoft' && !row.tenant && !isTenant(tenantOf(row) ?? '')) refuse('tenant', TENANT_FORMS)
  })
  .describe('Providers that users can log in with')

const isAppleKey = (pem: string): Promise<boolean> => importPKCS8(pem, 'ES256').then(Boolean, () => false)

export const connections: RowKind<Row> = {
  group: 'connections',
  schema,
  secrets: ['client_secret', 'private_key'],
  recipient: ['type', 'issuer'],
  async faults(row, { id }) {
    const faults: FieldError[] = Object.entries(OWN_FIELDS).flatMap(([type, own]) =>
      own.flatMap((path) => (type !== row.type && row[path] ? { path, cause: `is only for ${type}` } : [])),
    )
    if (!/^[\w-]{1,64}$/.test(id)) faults.push({ path: 'dataId', cause: 'must be up to 64 letters, digits, - and _' })
    if (row.private_key && !(await isAppleKey(row.private_key))) {
      faults.push({ path: 'private_key', cause: 'must be a P-256 key in PKCS#8, from BEGIN PRIVATE KEY to its end' })
    }
    return faults
  },
}
