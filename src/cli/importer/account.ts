import type { Draft } from './draft.ts'
import { type Connection, resolveLinks } from './links.ts'
import type { Choices } from './options.ts'
import { resolvePassword } from './passwords.ts'
import { RowError } from './problems.ts'
import { readTime } from './times.ts'

/** The end of time, also as a Unix time, as a spreadsheet's day, and with a year cut to two digits. */
const FOREVER = /^(infinity|9999-|25340\d{7}|295846\d|[^:\s]+\D99\b)/i

/** An account that is ready to send, with what it leaves behind. */
export type Account = ReturnType<typeof toAccount>

export function toAccount(draft: Draft, choices: Choices, connections: Connection[]) {
  const { line, name, profile, grants } = draft
  const time = (text: string | undefined, column: string) => text && readTime(text, column, choices.dateOrder)
  const lasts = (end: string) => FOREVER.test(end) || (time(end, 'lockedUntil') ?? '') > new Date().toISOString()
  const limits = [profile.limits, ...grants.limits]
  const { email, domain = choices.domain } = profile.fields

  const [stored, ...others] = [...profile.passwords, ...grants.passwords]
  if (others.some(({ text }) => text !== stored?.text)) throw new RowError('it has two passwords, and they differ')
  const { unverifiable, ...password } = resolvePassword(stored, choices)
  const hasMfa = limits.some(({ mfa }) => mfa)
  const { lostFactors, ...factors } = resolveFactors(draft, hasMfa, choices)
  const { identities, lostLinks } = resolveLinks(grants.links, connections, domain)

  /** What `POST /admin/import` takes. */
  const record = {
    ...profile.fields,
    name,
    domain,
    emailVerified: email ? profile.emailVerified : undefined,
    ...password,
    ...factors,
    identities,
    roles: grants.roles,
    enabled: !limits.some(({ disabled, until }) => disabled || until.some(lasts)),
    passwordChangedAt: time(profile.passwordChangedAt ?? stored?.changedAt, 'passwordChangedAt'),
    passwordTemporary: limits.some(({ temporary }) => temporary) || undefined,
    createdAt: time(profile.createdAt, 'createdAt'),
  }
  return { line, name, record, unverifiable, lostFactors, lostLinks }
}

function resolveFactors({ profile, grants }: Draft, hasMfa: boolean, choices: Choices) {
  const [totpSecret, ...moreSecrets] = grants.totpSecrets
  const [smsPhone, ...morePhones] = grants.smsPhones
  const phone = smsPhone ?? profile.phone
  // An unverified number may be wrong, and would then lock its owner out.
  const wantsSms = profile.smsEnrolled ?? (choices.sms === true && profile.phoneVerified !== false)
  const smsEnrolled = smsPhone !== undefined || (phone !== undefined && wantsSms)
  const keepsMfa = totpSecret !== undefined || smsEnrolled || Object.keys(profile.fields.factors ?? {}).length > 0

  const lost = [...grants.lost]
  if (moreSecrets.length > 0) lost.push('a second TOTP secret')
  if (morePhones.length > 0) lost.push('a second number for SMS')
  if (profile.smsEnrolled && !phone) lost.push('SMS without its number')
  if (hasMfa && !keepsMfa && lost.length === 0) lost.push('a factor that is not in the file')
  const lostFactors = lost.join(', ') || undefined
  if (lostFactors && !keepsMfa && !choices.allowMfaLoss) {
    throw new RowError(`its MFA cannot be carried over (${lostFactors}); --allow-mfa-loss loads it without`)
  }

  const phoneVerified = phone ? smsPhone !== undefined || profile.phoneVerified : undefined
  return { phone, phoneVerified, smsEnrolled, totpSecret, lostFactors }
}
