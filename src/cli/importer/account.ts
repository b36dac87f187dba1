import type { Draft } from './draft.ts'
import { all } from './facts.ts'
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
  const { line, name, fields, facts } = draft
  const time = (text: string | undefined, column: string) => text && readTime(text, column, choices.dateOrder)
  const lasts = (end: string) => FOREVER.test(end) || (time(end, 'lockedUntil') ?? '') > new Date().toISOString()
  const [limits, domain] = [all(facts, 'limit'), fields.domain ?? choices.domain]
  for (const doubt of all(facts, 'doubt')) throw new RowError(doubt)
  // A code that every account has singles out nobody. Of two codes, either may be the lock.
  if (choices.codesDiffer && all(facts, 'statusCode').length > 0) {
    throw new RowError(
      'user_status may be a lock; give --map user_status=enabled or =disabled, or "user_status=" if not',
    )
  }

  const [stored, ...others] = all(facts, 'password')
  if (others.some(({ text }) => text !== stored?.text)) throw new RowError('it has two passwords, and they differ')
  const { unverifiable, ...password } = resolvePassword(stored, choices)
  const { lostFactors, ...factors } = resolveFactors(draft, limits.includes('mfa'), choices)
  const { identities, lostLinks } = resolveLinks(all(facts, 'link'), connections, domain)

  /** What `POST /admin/import` takes. */
  const record = {
    ...fields,
    ...password,
    ...factors,
    domain,
    identities,
    emailVerified: fields.email ? fields.emailVerified : undefined,
    roles: all(facts, 'role'),
    enabled: !limits.includes('disabled') && !all(facts, 'lockedUntil').some(lasts),
    passwordChangedAt: time(fields.passwordChangedAt ?? stored?.changedAt, 'passwordChangedAt'),
    passwordTemporary: limits.includes('temporary') || undefined,
    createdAt: time(fields.createdAt, 'createdAt'),
  }
  return { line, name, record, unverifiable, lostFactors, lostLinks }
}

function resolveFactors({ fields, facts }: Draft, hasMfa: boolean, choices: Choices) {
  const [totpSecret, ...moreSecrets] = all(facts, 'totpSecret')
  const [smsPhone, ...morePhones] = all(facts, 'smsPhone')
  const phone = smsPhone ?? fields.phone
  // An unverified number may be wrong, and would then lock its owner out.
  const wantsSms = fields.smsEnrolled ?? (choices.sms === true && fields.phoneVerified !== false)
  const smsEnrolled = smsPhone !== undefined || (phone !== undefined && wantsSms)
  const keepsMfa = totpSecret !== undefined || smsEnrolled || Object.keys(fields.factors ?? {}).length > 0

  const lost = all(facts, 'lost')
  if (moreSecrets.length > 0) lost.push('a second TOTP secret')
  if (morePhones.length > 0) lost.push('a second number for SMS')
  if (fields.smsEnrolled && !phone) lost.push('SMS without its number')
  if (hasMfa && !keepsMfa && lost.length === 0) lost.push('a factor that is not in the file')
  const lostFactors = lost.join(', ') || undefined
  if (lostFactors && !keepsMfa && !choices.allowMfaLoss) {
    throw new RowError(`its MFA cannot be carried over (${lostFactors}); --allow-mfa-loss loads it without`)
  }

  const phoneVerified = phone ? smsPhone !== undefined || fields.phoneVerified : undefined
  return { phone, phoneVerified, smsEnrolled, totpSecret, lostFactors }
}
