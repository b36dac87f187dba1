import type { Draft } from './draft.ts'
import { type PasswordForm, resolvePassword } from './passwords.ts'
import { RowError } from './problems.ts'
import { type DateOrder, readTime } from './times.ts'

/** What the operator chose, or the check of the file found. */
export interface Choices {
  domain?: string
  sms?: boolean
  allowMfaLoss?: boolean
  dateOrder?: DateOrder
  passwords: PasswordForm
}

/** An account that is ready to send. */
export interface Account {
  line: number
  name: string
  record: ReturnType<typeof toRecord>['record']
  /** The scheme of a hash that is left behind. */
  unverifiable?: string
  /** The second factors that are left behind, in words. */
  lostFactors?: string
}

export function toAccount(draft: Draft, choices: Choices): Account {
  return { line: draft.line, name: draft.name, ...toRecord(draft, choices) }
}

/** The record that `POST /admin/import` takes. */
function toRecord(draft: Draft, choices: Choices) {
  const { profile, grants } = draft
  const { unverifiable, ...password } = resolvePassword(profile.password, choices.passwords)
  const { lostFactors, ...factors } = resolveFactors(draft, choices)
  const time = (column: keyof typeof profile.times) => {
    const text = profile.times[column]
    return text && readTime(text, column, choices.dateOrder)
  }
  const isBanned = profile.times.bannedUntil === 'infinity' || (time('bannedUntil') ?? '') > new Date().toISOString()

  const record = {
    id: profile.id,
    name: draft.name,
    domain: profile.domain ?? choices.domain,
    displayName: profile.displayName,
    locale: profile.locale,
    metadata: profile.metadata,
    email: profile.email,
    emailVerified: profile.email ? profile.emailVerified : undefined,
    ...password,
    ...factors,
    roles: grants.roles,
    rules: profile.rules,
    enabled: profile.enabled && !isBanned,
    passwordChangedAt: time('passwordChangedAt'),
    passwordTemporary: profile.passwordTemporary,
    passwordHistory: profile.passwordHistory,
    createdAt: time('createdAt'),
  }
  return { record, unverifiable, lostFactors }
}

function resolveFactors({ profile, grants }: Draft, choices: Choices) {
  const [totpSecret, ...moreSecrets] = grants.totpSecrets
  const [smsPhone, ...morePhones] = grants.smsPhones
  const phone = smsPhone ?? profile.phone
  // An unverified number may be wrong, and would then lock its owner out.
  const wantsSms = profile.smsEnrolled ?? (choices.sms === true && profile.phoneVerified !== false)
  const smsEnrolled = smsPhone !== undefined || (phone !== undefined && wantsSms)
  const keepsMfa = totpSecret !== undefined || smsEnrolled || Object.keys(profile.factors ?? {}).length > 0

  const lost = [...grants.lost]
  if (moreSecrets.length > 0) lost.push('a second TOTP secret')
  if (morePhones.length > 0) lost.push('a second number for SMS')
  if (profile.smsEnrolled && !phone) lost.push('SMS without its number')
  if (profile.mfaEnabled && !keepsMfa && lost.length === 0) lost.push('a factor that is not in the file')
  const lostFactors = lost.join(', ') || undefined
  if (lostFactors && !keepsMfa && !choices.allowMfaLoss) {
    throw new RowError(`its MFA cannot be carried over (${lostFactors}); --allow-mfa-loss loads it without`)
  }

  const phoneVerified = phone ? smsPhone !== undefined || profile.phoneVerified : undefined
  return { phone, phoneVerified, smsEnrolled, totpSecret, factors: profile.factors, lostFactors }
}
