import * as z from 'zod'
import { rules } from '../../core/settings/policy.ts'
import { raiseVersion, withPassword } from '../../core/users/account.ts'
import { leavingMailbox, renamed } from '../../core/users/contacts.ts'
import { enrolledMethods, newFactor, SMS, TOTP, withoutFactors } from '../../core/users/factors.ts'
import { firebaseHash, keycloakHash } from '../../core/users/hashes/fields.ts'
import { identifyHash } from '../../core/users/hashes/formats.ts'
import { TEMPORARY } from '../../core/users/password-age.ts'
import { hashPassword } from '../../core/users/passwords.ts'
import { phone, toE164 } from '../../core/users/phones.ts'
import * as profile from '../../core/users/profile.ts'
import type { Account } from '../../core/users/table.ts'
import { totpSecret } from '../../login/methods/totp.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import * as text from '../../platform/text.ts'
import { identityRecords } from './identities.ts'

export const time = z.union([z.iso.datetime({ offset: true }), z.iso.date()]).transform((iso) => Date.parse(iso))

const passwordHash = z
  .union(
    [z.string().trim(), keycloakHash, firebaseHash],
    "is neither a string nor all of Keycloak's or Firebase's fields",
  )
  .superRefine((hash, check) => {
    const { refused } = identifyHash(hash)
    if (refused) check.addIssue(refused)
  })

/** Unknown fields are refused: a misspelt `totpSecret` would make an account without its factor. */
export const userChanges = z.strictObject({
  name: z.optional(text.name),
  domain: z.optional(text.domain),
  displayName: z.nullish(profile.displayName),
  locale: z.nullish(profile.locale),
  metadata: profile.metadata.nullish().describe('Replaces the whole object'),
  password: z.optional(text.newPassword),
  passwordHash: passwordHash.optional().describe("bcrypt, or another product's hash"),
  passwordChangedAt: time.optional(),
  passwordTemporary: z.boolean().optional().describe('True makes the next login choose a new password'),
  email: z.nullish(text.email),
  emailVerified: z.boolean().optional(),
  phone: z.nullish(phone),
  phoneVerified: z.boolean().optional().describe('True if SMS is enrolled'),
  smsEnrolled: z.boolean().optional().describe('True if a first phone is given'),
  totpSecret: z.nullish(totpSecret),
  roles: z.array(text.line(64)).max(64).optional(),
  rules: z.nullish(rules),
  enabled: z.boolean().optional(),
})

export const newUser = userChanges.extend({
  id: z.optional(text.userId),
  name: text.name,
  identities: identityRecords.optional(),
})

export type UserChanges = z.output<typeof userChanges>

/** The account with an administrator's changes. It issues no recovery codes: only the owner may see those. */
export async function applyChanges(ctx: Context, before: Account, changes: UserChanges): Promise<Account> {
  const { name = before.name, domain = before.domain, roles = before.roles, rules = before.rules } = changes
  const { email = before.email, enabled = before.enabled } = changes
  const sameEmail = text.nameKey(email ?? '') === text.nameKey(before.email ?? '')
  const emailVerified = email !== null && (changes.emailVerified ?? (sameEmail && before.emailVerified))

  let account: Account = { ...before, name, domain, email, emailVerified, roles: [...new Set(roles)], rules, enabled }
  const { displayName = before.displayName, locale = before.locale, metadata = before.metadata } = changes
  account = { ...account, displayName, locale, metadata }
  account = await leavingMailbox(ctx, before, account)
  if (before.enabled && !enabled) account = raiseVersion(account)
  // The new factor comes before the old one goes, so that recovery codes survive a replacement.
  const replaced = changes.totpSecret === undefined ? [] : before.factors.filter(({ method }) => method === TOTP)
  if (changes.totpSecret) account = await withFactor(ctx, account, TOTP, changes.totpSecret)
  account = await applyPhone(ctx, account, changes)
  account = withoutFactors(account, (factor) => replaced.includes(factor))
  return applyPassword(ctx, await renamed(ctx, before, account), changes)
}

const withFactor = async (ctx: Context, account: Account, method: string, secret?: string): Promise<Account> => ({
  ...account,
  factors: [...account.factors, await newFactor(ctx, account, { method, secret })],
})

async function applyPhone(ctx: Context, before: Account, changes: UserChanges): Promise<Account> {
  const phone = changes.phone === undefined ? before.phone : changes.phone && (await toE164(ctx, changes.phone))
  const wasEnrolled = enrolledMethods(before).includes(SMS)
  const enrolled = changes.smsEnrolled ?? (phone !== null && (wasEnrolled || before.phone === null))
  if (enrolled && !phone) throw invalidField('smsEnrolled', 'needs a phone')
  const verified = phone === before.phone ? before.phoneVerified || (enrolled && !wasEnrolled) : enrolled
  const phoneVerified = phone !== null && (changes.phoneVerified ?? verified)

  const account = { ...before, phone, phoneVerified }
  if (!enrolled) {
    const without = withoutFactors(account, ({ method }) => method === SMS)
    // Only the number that was the factor loses its standing.
    return phone === before.phone ? without : { ...without, phoneVerified }
  }
  if (!wasEnrolled) return withFactor(ctx, account, SMS)
  return phone === before.phone ? account : raiseVersion(account)
}

async function applyPassword(ctx: Context, before: Account, changes: UserChanges): Promise<Account> {
  const { password, passwordHash } = changes
  const passwordChangedAt = changes.passwordTemporary ? TEMPORARY : changes.passwordChangedAt
  if (password !== undefined && passwordHash) throw invalidField('passwordHash', 'cannot come with password')
  const hash = password ? await hashPassword(ctx, password) : passwordHash
  const account = hash ? await withPassword(ctx, before, hash) : before
  return { ...account, passwordChangedAt: passwordChangedAt ?? account.passwordChangedAt }
}
