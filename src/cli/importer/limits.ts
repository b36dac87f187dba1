import type { Cells } from './cells.ts'
import { remembering } from './columns.ts'
import { RowError } from './problems.ts'
import { isEmpty, toFlag, toTime, yesOrNo } from './values.ts'

const ACTIVE = /^(active|enabled|normal|unlocked|none|正常|启用)$/i
const INACTIVE = /^(inactive|disabled|deactivated|blocked|banned|locked|suspended|frozen|deleted|禁用|停用)$/i

// Products have too many names for a restriction to list them, so these patterns try each column that is left over.
const LOCK =
  '^(custom|other|is|user|account|login|temporarily|permanently)*(lock(ed)?(out)?|block(ed)?|ban(ned)?|suspen(ded|sion)|disabled?|deactivated|inactive|frozen|archived|expired)'
const DETAIL = '(flag|status|at|on|since|date|time|stamp|utc)*'
const KINDS = Object.entries({
  until: new RegExp(`${LOCK}(until|till|ends?|expires|expiry)${DETAIL}$`),
  disabled: new RegExp(`${LOCK}${DETAIL}$`),
  temporary:
    /^requirereset$|^(?=.*(password|passwd|pwd|credential)).*((must|force|requir|need|should).*(change|reset|update|new)|(change|reset|update).*(requir|need|next)|(?<!at)temp|(?<!non|not)expired)/,
  expiry: /^(account|user|password)(expir|valid(until|to))/,
  state: /^state$/,
})
const MFA = /\b(mfa|tfa|t?otp|webauthn|yubikey|authenticator|authy)|2fa(?!x)|(two|multi|second) ?(factor|step)/
const MFA_RECORD = /backup|recovery|code|attempt|count\b|last|sent|expir|timestep|prompt|disabled|skip|grace/

const kindOf = remembering((header) => {
  const words = header.replace(/(?<=[a-z])(?=[A-Z])|[\W_]+/g, ' ').toLowerCase()
  const [kind] = KINDS.find(([, pattern]) => pattern.test(words.replaceAll(' ', ''))) ?? []
  return kind ?? (MFA.test(words) && !MFA_RECORD.test(words) ? 'mfa' : '')
})

/** What restricts an account. */
export interface Limits {
  disabled?: boolean
  /** The times at which its locks end. */
  until: string[]
  temporary?: boolean
  /** It has a second factor, whether or not the file holds one. */
  mfa?: boolean
}

/**
 * Any one column that restricts an account is enough. Call it once the rest of the row is read.
 * In a row that stands for a role or a factor, `enabled` and `status` are that row's own.
 */
export function readLimits(cells: Cells, isAccount = true): Limits {
  const mfa = cells.all('mfaEnabled').map((value) => toFlag(value, 'mfaEnabled'))
  const mfaIsOff = mfa.includes(false) || cells.flag('totpEnabled') === false
  const limits: Limits = {
    disabled: (isAccount && isSwitchedOff(cells)) || cells.all('disabled').some((value) => isSet(value, 'disabled')),
    until: cells.all('lockedUntil').flatMap((value) => toTime(value, 'lockedUntil') ?? []),
    temporary: cells.flag('passwordCurrent') === false || isSet(cells.value('passwordTemporary'), 'passwordTemporary'),
    mfa: mfa.includes(true),
  }
  for (const { key, header, value, isRead } of cells.byKey.values()) {
    const kind = isRead || header.length > 80 ? '' : kindOf(header)
    if (kind === 'until') limits.until.push(...[toTime(cells.at(key), header) ?? []].flat())
    if ((kind === 'disabled' || kind === 'temporary') && isSet(cells.at(key), header)) limits[kind] = true
    if (kind === 'state' && isAccount && typeof value === 'string' && INACTIVE.test(value)) {
      limits.disabled = isSet(cells.at(key), header)
    }
    // A method or a secret may stay behind when MFA is switched off.
    if (kind === 'mfa' && (yesOrNo(cells.at(key)) ?? (!mfaIsOff && !isNothing(value)))) limits.mfa = true
    if (kind === 'expiry' && toTime(cells.at(key), header)) {
      throw new RowError(`the expiry in ${header} cannot be carried over; --map "${header}=" loads it without`)
    }
  }
  return limits
}

function isSwitchedOff(cells: Cells): boolean {
  const status = cells.has('factorType') ? undefined : cells.text('status')
  if (status && !ACTIVE.test(status) && !INACTIVE.test(status)) {
    // Products disagree on whether status 0 is the good one.
    throw new RowError(
      'status is neither active nor disabled; if it is a yes or no, give --map status=enabled or =disabled',
    )
  }
  return INACTIVE.test(status ?? '') || cells.all('enabled').some((value) => !toFlag(value, 'enabled'))
}

/** A restriction is marked by a yes, by a word such as `locked`, or by the time at which it began. */
function isSet(value: unknown, column: string): boolean {
  if (isEmpty(value)) return false
  const flag = yesOrNo(value)
  if (flag !== undefined) return flag
  const text = toTime(value, column) ?? 'none'
  if (/\d\d.*\d\d/.test(text) || INACTIVE.test(text) || ACTIVE.test(text)) return !ACTIVE.test(text)
  throw new RowError(`${column} is neither yes nor no; if it restricts nothing, give --map "${column}="`)
}

const isNothing = (value: unknown): boolean =>
  isEmpty(value) || /^"?(none|disabled|inactive|\[\]|\{\}|0000-00-00.*)"?$/i.test(JSON.stringify(value))
