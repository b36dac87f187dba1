import type { Draft } from './draft.ts'
import { resolveFactors } from './factors.ts'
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
  const domain = fields.domain ?? choices.domain
  if (facts.doubts[0]) throw new RowError(facts.doubts[0])
  // A code that every account has singles out nobody. Of two codes, either may be the lock.
  if (choices.codesDiffer && facts.statusCodes.length > 0) {
    throw new RowError(
      'user_status may be a lock; give --map user_status=enabled or =disabled, or "user_status=" if not',
    )
  }

  const { unverifiable, ...password } = resolvePassword(facts.passwords, choices)
  const { lostFactors, ...factors } = resolveFactors(fields, facts.factors, facts.limits.includes('mfa'), choices)
  const { identities, lostLinks } = resolveLinks(facts.links, connections, domain)

  /** What `POST /admin/import` takes. */
  const record = {
    ...fields,
    ...password,
    ...factors,
    domain,
    identities,
    emailVerified: fields.email ? fields.emailVerified : undefined,
    roles: facts.roles,
    enabled: !facts.limits.includes('disabled') && !facts.lockedUntil.some(lasts),
    passwordChangedAt: time(fields.passwordChangedAt ?? facts.passwords[0]?.changedAt, 'passwordChangedAt'),
    passwordTemporary: facts.limits.includes('temporary') || undefined,
    createdAt: time(fields.createdAt, 'createdAt'),
  }
  return { line, name, record, unverifiable, lostFactors, lostLinks }
}
