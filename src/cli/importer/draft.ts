import * as z from 'zod'
import { MAX_PASSWORD_HISTORY } from '../../worker/core/settings/policy.ts'
import { readHash } from '../../worker/core/users/hash-format.ts'
import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import { displayName, locale, metadata } from '../../worker/core/users/profile.ts'
import type { Cells } from './cells.ts'
import { readFacts } from './facts.ts'
import { readChosen } from './metadata.ts'
import { type BadRow, RowError, shown } from './problems.ts'
import { toText } from './values.ts'

const history = z.array(z.string().trim().refine(readHash)).max(MAX_PASSWORD_HISTORY)
const SKIPPED = [
  ['deleted', 'it is deleted'],
  ['deletedAt', 'it is deleted'],
  ['anonymous', 'it is anonymous'],
  ['serviceAccount', 'it is a service account'],
  ['singleSignOn', 'it logs in at another identity provider'],
] as const

/** What a row says, before the choices that depend on the whole file: the order of dates, the form of passwords. */
export type Draft = Exclude<ReturnType<typeof readDraft>, BadRow>

/** `kept` names the columns that go to `metadata`. */
export function readDraft(cells: Cells, kept: string[] = []) {
  const name = cells.read(cells.has('userName') ? 'userName' : 'name') ?? cells.read('email') ?? cells.read('phone')
  if (name?.includes('$') && identifyHash(name).known) throw new RowError('its name is a password hash')
  cells.name = name
  const [, cause] = SKIPPED.find(([meaning]) => cells.read(meaning)) ?? []
  if (cause) return { line: cells.line, name: shown(name), status: 'skipped', cause } as BadRow
  if (!name) throw new RowError('it has no name, email or phone')

  const fields = {
    name,
    id: cells.read('id'),
    domain: cells.read('domain'),
    email: cells.read('email'),
    emailVerified: isVerified(cells, 'email'),
    phone: cells.read('phone'),
    phoneVerified: isVerified(cells, 'phone'),
    smsEnrolled: cells.read('smsEnrolled'),
    createdAt: cells.read('createdAt'),
    passwordChangedAt: cells.read('passwordChangedAt'),
    rules: cells.read('rules'),
    factors: cells.read('factors'),
    displayName: cells.optional('display name', () => readDisplayName(cells), displayName),
    locale: cells.optional('locale', () => cells.read('locale'), locale),
    passwordHistory: cells.optional('password history', () => cells.read('passwordHistory'), history),
    metadata: cells.optional('metadata', () => cells.read('metadata'), metadata),
  }
  // The facts are read first, so that a lock still holds if it goes to `metadata`.
  const facts = readFacts(cells)
  const chosen = readChosen(cells, kept)
  if (chosen.length > 0) fields.metadata = { ...fields.metadata, ...Object.fromEntries(chosen) }

  // The rows of a join agree on these, and on `fields`. With a row for each provider, only one has the password.
  const agreed = [facts.limits, facts.lockedUntil, facts.statusCodes, cells.has('provider') || facts.passwords]
  return { line: cells.line, name, fields, agreed, facts }
}

function readDisplayName(cells: Cells): string | undefined {
  const isLoginName = cells.has('name') && !cells.has('userName')
  const whole = cells.read('displayName') ?? (isLoginName ? undefined : toText(cells.at('name'), 'name'))
  const text = whole ?? [cells.read('firstName'), cells.read('lastName')].join(' ')
  // It is only shown, so a stray line break or a mark of direction should not cost the account.
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u200b\ufeff]+/gu, ' ').trim() || undefined
}

function isVerified(cells: Cells, contact: 'email' | 'phone'): boolean | undefined {
  const flag = cells.read(`${contact}Verified`)
  if (flag !== undefined || !cells.has(`${contact}VerifiedAt`)) return flag
  const at = cells.read(`${contact}VerifiedAt`)
  if (at && !/\d.*\d/.test(at)) throw new RowError(`${contact}VerifiedAt is not a date`)
  return at !== undefined
}
