import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Cells } from './cells.ts'
import { type Grants, readGrants } from './grants.ts'
import { readLimits } from './limits.ts'
import { readPassword } from './passwords.ts'
import { type BadRow, orBadRow, RowError } from './problems.ts'
import { dig, isObject, toDigits, toFlag, toJson, toText, toTime } from './values.ts'

/** What a row says, before the choices that depend on the whole file: the order of dates, the form of passwords. */
export interface Draft {
  line: number
  name: string
  /** The rows of a join agree on this, and differ in `grants`. */
  profile: ReturnType<typeof readProfile>
  grants: Grants
}

/** A row that stands for nobody who could log in. */
export interface SkippedRow {
  line: number
  name?: string
  skipped: string
}

/** `kept` names the columns that go to `metadata`. */
export function readDraft(line: number, cells: Cells, kept: string[]): Draft | SkippedRow | BadRow {
  const named = orBadRow({ line }, () => ({ name: readName(cells) }))
  if ('cause' in named) return named
  const { name } = named

  return orBadRow({ line, name }, () => {
    const skipped = reasonToSkip(cells)
    if (skipped) return { line, name, skipped }
    if (!name) throw new RowError('it has no name, email or phone')
    const grants = readGrants(cells)
    const profile = readProfile(cells, kept)
    // With a row for each provider, only one of an account's rows has its password.
    if (cells.has('provider')) grants.passwords = profile.passwords.splice(0)
    return { line, name, profile, grants }
  })
}

function readName(cells: Cells): string | undefined {
  const name =
    cells.text(cells.has('userName') ? 'userName' : 'name') ??
    cells.text('email') ??
    toDigits(cells.value('phone'), 'phone')
  if (name?.includes('$') && identifyHash(name).known) throw new RowError('its name is a password hash')
  return name
}

function reasonToSkip(cells: Cells): string | undefined {
  if (cells.flag('deleted') || toTime(cells.value('deletedAt'), 'deletedAt')) return 'it is deleted'
  if (cells.flag('anonymous')) return 'it is anonymous'
  if (cells.value('serviceAccount')) return 'it is a service account'
  return cells.flag('singleSignOn') ? 'it logs in at another identity provider' : undefined
}

function readProfile(cells: Cells, kept: string[]) {
  return {
    id: toDigits(cells.value('id'), 'id'),
    domain: cells.text('domain'),
    displayName: readDisplayName(cells),
    locale: cells.text('locale'),
    email: cells.text('email'),
    emailVerified: isVerified(cells, 'email'),
    phone: toDigits(cells.value('phone'), 'phone'),
    phoneVerified: isVerified(cells, 'phone'),
    smsEnrolled: cells.flag('smsEnrolled'),
    passwords: readPassword(cells),
    passwordHistory: toJson(cells.value('passwordHistory'), 'passwordHistory'),
    rules: toJson(cells.value('rules'), 'rules'),
    factors: toJson(cells.value('factors'), 'factors'),
    identities: [toJson(cells.value('identities'), 'identities')].flat().filter((one) => dig(one, 'subject')),
    createdAt: toTime(cells.value('createdAt'), 'createdAt'),
    passwordChangedAt: toTime(cells.value('passwordChangedAt'), 'passwordChangedAt'),
    limits: readLimits(cells),
    // After the limits, so that a lock still holds if its column is kept.
    metadata: readMetadata(cells, kept),
  }
}

function readDisplayName(cells: Cells): string | undefined {
  const isLoginName = cells.has('name') && !cells.has('userName')
  const whole = cells.text('displayName') ?? (isLoginName ? undefined : toText(cells.at('name'), 'name'))
  const text = whole ?? [cells.text('firstName'), cells.text('lastName')].join(' ')
  // It is only shown, so a stray line break or a mark of direction should not cost the account.
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u200b\ufeff]+/gu, ' ').trim() || undefined
}

function readMetadata(cells: Cells, kept: string[]): unknown {
  const own = toJson(cells.value('metadata'), 'metadata')
  const chosen = kept.map((header) => [header, cells.path(header)]).filter(([, value]) => value !== undefined)
  return chosen.length > 0 ? { ...(isObject(own) && own), ...Object.fromEntries(chosen) } : own
}

function isVerified(cells: Cells, contact: 'email' | 'phone'): boolean | undefined {
  const value = cells.value(`${contact}Verified`)
  if (typeof value === 'string' && /^\s*[1-9]\d{3}-\d\d-\d\d/.test(value)) return true
  if (value !== undefined || !cells.has(`${contact}VerifiedAt`)) return toFlag(value, `${contact}Verified`)
  const at = toTime(cells.value(`${contact}VerifiedAt`), `${contact}VerifiedAt`)
  if (at && !/\d.*\d/.test(at)) throw new RowError(`${contact}VerifiedAt is not a date`)
  return at !== undefined
}
