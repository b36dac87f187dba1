import * as z from 'zod'
import { MAX_PASSWORD_HISTORY } from '../../worker/core/settings/policy.ts'
import { readHash } from '../../worker/core/users/hash-format.ts'
import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import { displayName, locale, metadata } from '../../worker/core/users/profile.ts'
import type { Cells } from './cells.ts'
import { type Grants, readGrants } from './grants.ts'
import { readLimits } from './limits.ts'
import { readPassword } from './passwords.ts'
import { type Place, RowError } from './problems.ts'
import { toDigits, toFlag, toText } from './values.ts'

const history = z.array(z.string().trim().refine(readHash)).max(MAX_PASSWORD_HISTORY)

/** What a row says, before the choices that depend on the whole file: the order of dates, the form of passwords. */
export interface Draft {
  line: number
  name: string
  /** The rows of a join agree on this, and differ in `grants`. */
  profile: ReturnType<typeof readProfile>
  grants: Grants
  remarks: string[]
}

/** A row that stands for nobody who could log in. */
export type SkippedRow = Place & { skipped: string }

/** `kept` names the columns that go to `metadata`. */
export function readDraft(cells: Cells, place: Place, kept: string[]): Draft | SkippedRow {
  place.name = readName(cells)
  const { line, name } = place
  const skipped = reasonToSkip(cells)
  if (skipped) return { line, name, skipped }
  if (!name) throw new RowError('it has no name, email or phone')
  const grants = readGrants(cells)
  const profile = readProfile(cells, kept)
  // With a row for each provider, only one of an account's rows has its password.
  if (cells.has('provider')) grants.passwords = profile.passwords.splice(0)
  return { line, name, profile, grants, remarks: cells.remarks }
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
  if (cells.flag('deleted') || cells.time('deletedAt')) return 'it is deleted'
  if (cells.flag('anonymous')) return 'it is anonymous'
  if (cells.value('serviceAccount')) return 'it is a service account'
  return cells.flag('singleSignOn') ? 'it logs in at another identity provider' : undefined
}

function readProfile(cells: Cells, kept: string[]) {
  return {
    phone: toDigits(cells.value('phone'), 'phone'),
    phoneVerified: isVerified(cells, 'phone'),
    emailVerified: isVerified(cells, 'email'),
    smsEnrolled: cells.flag('smsEnrolled'),
    passwords: readPassword(cells),
    createdAt: cells.time('createdAt'),
    passwordChangedAt: cells.time('passwordChangedAt'),
    limits: readLimits(cells),
    /** These are sent as they are. They come after the limits, so that a lock still holds if it goes to `metadata`. */
    fields: {
      id: toDigits(cells.value('id'), 'id'),
      domain: cells.text('domain'),
      email: cells.text('email'),
      rules: cells.json('rules'),
      factors: cells.json('factors'),
      displayName: cells.optional('display name', () => readDisplayName(cells), displayName),
      locale: cells.optional('locale', () => cells.text('locale'), locale),
      passwordHistory: cells.optional('password history', () => cells.json('passwordHistory'), history),
      metadata: readMetadata(cells, kept),
    },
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
  const own = cells.optional('metadata', () => cells.json('metadata'), metadata)
  const chosen = kept.map((header) => [header, cells.path(header)]).filter(([, value]) => value !== undefined)
  return chosen.length > 0 ? { ...own, ...Object.fromEntries(chosen) } : own
}

function isVerified(cells: Cells, contact: 'email' | 'phone'): boolean | undefined {
  const value = cells.value(`${contact}Verified`)
  if (typeof value === 'string' && /^\s*[1-9]\d{3}-\d\d-\d\d/.test(value)) return true
  if (value !== undefined || !cells.has(`${contact}VerifiedAt`)) return toFlag(value, `${contact}Verified`)
  const at = cells.time(`${contact}VerifiedAt`)
  if (at && !/\d.*\d/.test(at)) throw new RowError(`${contact}VerifiedAt is not a date`)
  return at !== undefined
}
