import { type Cells, dig, toFlag, toJson, toText } from './cells.ts'
import type { Meaning } from './columns.ts'
import { type Grants, readGrants } from './grants.ts'
import { looksHashed, readPassword } from './passwords.ts'
import { type BadRow, orBadRow, RowError } from './problems.ts'

const ACTIVE = /^(active|enabled|normal|正常|启用)$/
const INACTIVE = /^(inactive|disabled|deactivated|blocked|banned|locked|suspended|deleted|禁用|停用)$/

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

export function readDraft(line: number, cells: Cells): Draft | SkippedRow | BadRow {
  const named = orBadRow({ line }, () => ({ name: readName(cells) }))
  if ('cause' in named) return named
  const { name } = named

  return orBadRow({ line, name }, () => {
    const skipped = reasonToSkip(cells)
    if (skipped) return { line, name, skipped }
    if (!name) throw new RowError('it has no name, email or phone')
    return { line, name, profile: readProfile(cells), grants: readGrants(cells) }
  })
}

function readName(cells: Cells): string | undefined {
  // Beside a column of user names, `name` holds full names.
  const name = cells.text(cells.has('userName') ? 'userName' : 'name') ?? cells.text('email') ?? digits(cells, 'phone')
  if (name && /^(\{bcrypt\})?\$/.test(name) && looksHashed(name)) throw new RowError('its name is a password hash')
  return name
}

function reasonToSkip(cells: Cells): string | undefined {
  if (cells.flag('deleted') || time(cells, 'deletedAt')) return 'it is deleted'
  if (cells.flag('anonymous')) return 'it is anonymous'
  return cells.flag('singleSignOn') ? 'it logs in at another identity provider' : undefined
}

function readProfile(cells: Cells) {
  return {
    id: digits(cells, 'id'),
    domain: cells.text('domain'),
    displayName: cells.text('displayName'),
    locale: cells.text('locale'),
    metadata: toJson(cells.value('metadata'), 'metadata'),
    email: cells.text('email'),
    emailVerified: isVerified(cells, 'email'),
    phone: digits(cells, 'phone'),
    phoneVerified: isVerified(cells, 'phone'),
    smsEnrolled: cells.flag('smsEnrolled'),
    mfaEnabled: cells.flag('mfaEnabled'),
    enabled: isEnabled(cells),
    password: readPassword(cells),
    passwordTemporary: cells.flag('passwordTemporary'),
    passwordHistory: toJson(cells.value('passwordHistory'), 'passwordHistory'),
    rules: toJson(cells.value('rules'), 'rules'),
    factors: toJson(cells.value('factors'), 'factors'),
    times: {
      createdAt: time(cells, 'createdAt'),
      passwordChangedAt: time(cells, 'passwordChangedAt'),
      bannedUntil: time(cells, 'bannedUntil'),
    },
  }
}

/** Text that a spreadsheet may have taken for a number, and rounded. */
function digits(cells: Cells, meaning: 'id' | 'phone'): string | undefined {
  const value = cells.value(meaning)
  const text = toText(dig(value, '$oid') ?? value, meaning)
  if (text && /^\+?\d([.,]\d+e\+?|e\+)\d+$/i.test(text)) {
    throw new RowError(`${meaning} is in scientific notation, so its digits are lost; export that column as text`)
  }
  return text
}

function time(cells: Cells, meaning: Meaning): string | undefined {
  const value = cells.value(meaning)
  const text = toText(dig(value, '$date', '$numberLong') ?? dig(value, '$date') ?? value, meaning)
  // MySQL, Go and .NET write "never" as their first date.
  return text && /^(0$|0000-00-00|0001-01-01)/.test(text) ? undefined : text
}

function isVerified(cells: Cells, contact: 'email' | 'phone'): boolean | undefined {
  const value = cells.value(`${contact}Verified`)
  if (typeof value === 'string' && /^\s*[1-9]\d{3}-\d\d-\d\d/.test(value)) return true
  if (value !== undefined || !cells.has(`${contact}VerifiedAt`)) return toFlag(value, `${contact}Verified`)
  const at = time(cells, `${contact}VerifiedAt`)
  if (at && !/\d.*\d/.test(at)) throw new RowError(`${contact}VerifiedAt is not a date`)
  return at !== undefined
}

/** Any one column that switches an account off is enough. */
function isEnabled(cells: Cells): boolean {
  const status = cells.has('factorType') ? undefined : cells.text('status')?.toLowerCase()
  if (status && !ACTIVE.test(status) && !INACTIVE.test(status)) {
    // Products disagree on whether status 0 is the good one.
    throw new RowError(
      'status is neither active nor disabled; if it is a yes or no, give --map status=enabled or =disabled',
    )
  }
  return (
    !(status && INACTIVE.test(status)) &&
    cells.all('enabled').every((value) => toFlag(value, 'enabled')) &&
    !cells.all('disabled').some((value) => toFlag(value, 'disabled'))
  )
}
