import * as z from 'zod'
import { isoTime } from '../../platform/time.ts'
import { rules } from '../settings/policy.ts'
import { enrolledMethods, RECOVERY, SMS } from './factors.ts'
import { linksOf } from './identities.ts'
import { type Account, type Factor, LINK_ORIGINS, type Link } from './table.ts'

export const factorView = z.object({
  id: z.string(),
  method: z.string(),
  label: z.string(),
  createdAt: z.string(),
  remaining: z.int().optional().describe('Recovery codes that are still unused'),
})

export const identityView = z.object({
  id: z.string(),
  issuer: z.string(),
  subject: z.string(),
  connection: z.string().optional().describe('The connection that it was linked by'),
  email: z.string().optional(),
  origin: z.enum(LINK_ORIGINS).describe('How it was linked'),
  createdAt: z.string(),
})

export const userView = z.object({
  id: z.string(),
  name: z.string(),
  domain: z.string(),
  displayName: z.string().nullable(),
  locale: z.string().nullable(),
  email: z.string().nullable(),
  emailVerified: z.boolean(),
  phone: z.string().nullable(),
  phoneVerified: z.boolean(),
  smsEnrolled: z.boolean(),
  methods: z.array(z.string()).describe('The methods that the account has enrolled'),
  roles: z.array(z.string()),
  rules: z.nullable(rules),
  enabled: z.boolean(),
  passwordChangedAt: z.string(),
  createdAt: z.string(),
})

/** What administrators see. */
export const adminView = userView.extend({
  metadata: z.record(z.string(), z.unknown()),
  identities: z.array(identityView),
})

export type FactorView = z.output<typeof factorView>
export type IdentityView = z.output<typeof identityView>
export type UserView = z.output<typeof userView>
export type AdminView = z.output<typeof adminView>

export const viewFactor = ({ id, method, label, createdAt, data }: Factor): FactorView => ({
  id,
  method,
  label,
  createdAt: isoTime(createdAt),
  remaining: method === RECOVERY && Array.isArray(data) ? data.length : undefined,
})

export const viewLink = (link: Link): IdentityView => ({ ...link, createdAt: isoTime(link.createdAt) })

/** An account as its owner and administrators see it: never a hash or a secret. */
export function viewUser(account: Account): UserView {
  const { id, name, domain, email, emailVerified, phone, phoneVerified, roles, rules, enabled } = account
  const methods = enrolledMethods(account)
  return {
    id,
    name,
    domain,
    displayName: account.displayName,
    locale: account.locale,
    email,
    emailVerified,
    phone,
    phoneVerified,
    smsEnrolled: methods.includes(SMS),
    methods,
    roles,
    rules,
    enabled,
    passwordChangedAt: isoTime(account.passwordChangedAt),
    createdAt: isoTime(account.createdAt),
  }
}

/** With the metadata, which may hold what the operator would not show its user. */
export const viewForAdmin = (account: Account): AdminView => ({
  ...viewUser(account),
  metadata: account.metadata ?? {},
  identities: linksOf(account).map(viewLink),
})
