import type { Cells } from './cells.ts'
import { type Meaning, remembering } from './columns.ts'
import type { Fact } from './facts.ts'
import { RowError } from './problems.ts'
import { isEmpty, toTime, yesOrNo } from './values.ts'

const ACTIVE = /^(active|enabled|normal|unlocked|none|正常|启用)$/i
const INACTIVE = /^(inactive|disabled|deactivated|blocked|banned|locked|suspended|frozen|deleted|禁用|停用|锁定)$/i

// Products have too many names for a restriction to list them, so these patterns try each column that is left over.
const WHOSE =
  '^(appmetadata|custom|other|is|has|been|user|account|acct|login|signin|access|soft|temporarily|permanently)*'
const LOCKED = 'b?lock(ed)?(out)?|ban(ned)?|suspen(ded|sion)|disabled?|deactivated|inactive|frozen|archived|expired'
const ENDED = 'terminated|revoked|closed|deleted|removed|trashed'
const DETAIL = '(flag|flg|ind|yn|status|at|on|since|date|time|stamp|utc|byadmin)*$'
const KINDS = Object.entries({
  until: new RegExp(`${WHOSE}(${LOCKED})(until|till|ends?|expires|expiry|expiration)${DETAIL}`),
  disabled: new RegExp(`${WHOSE}(admin)?(${LOCKED}|blacklisted)${DETAIL}`),
  ended: new RegExp(`${WHOSE}(${ENDED})${DETAIL}`),
  enabled: new RegExp(`${WHOSE}(enabled?|active|activated|approved|allowed|(can|allow)(log|sign)in)(flag|ind|yn)?$`),
  temporary:
    /^(requirereset|(is)?temporary)$|^(?=.*(password|passwd|pwd|pw(?=change|reset)|credential)).*((must|force|requir|need|should).*(change|reset|update|new)|(change|reset|update).*(requir|need|next|pending|login)|(?<!at)temp|(?<!non|not)expired)/,
  expiry: /^(account|user|password)(expir|valid(until|to))/,
  state: /^(account|user)?state$/,
})
const STATE = new RegExp(`(^|[\\s_-])(${LOCKED}|${ENDED})($|[\\s_-])|${INACTIVE.source}`, 'i')
const MFA =
  /\b(is|has|uses?|requires?|enable)?(mfa|tfa|t?otp|webauthn|passkey|u2f|yubikey|authenticator|authy)|2(fa(?!x)|sv)|(two|2|multi|second) ?(factor|step)|two ?fa(?!x)|guardian (enrol|authent)/
const MFA_RECORD = /backup|recovery|code|attempt|\bcount\b|last|\bsent|expir|timestep|prompt|disabled|skip|grace/

const kindOf = remembering((header) => {
  const words = header.replace(/(?<=[a-z])(?=[A-Z])|[\W_]+/g, ' ').toLowerCase()
  const [kind] = KINDS.find(([, pattern]) => pattern.test(words.replaceAll(' ', ''))) ?? []
  return kind ?? (MFA.test(words) && !MFA_RECORD.test(words) ? 'mfa' : '')
})

/**
 * Any one column that restricts an account is enough. Call it once the rest of the row is read.
 * In a row that stands for a role or a factor, `enabled`, `status` and `deleted_at` are that row's own.
 */
export function readLimits(cells: Cells, isAccount = true): Fact[] {
  const mfa = cells.all('mfaEnabled')
  // A method or a secret may stay behind when MFA is switched off.
  const isOff = (key: string) => mfa.includes(false) || (/otp|secret/.test(key) && cells.read('totpEnabled') === false)
  const anySet = (meaning: Meaning) => cells.all(meaning).some((value) => isSet(value, meaning))
  const ends = cells.all('lockedUntil')
  const limits = {
    disabled: (isAccount && isSwitchedOff(cells)) || anySet('disabled'),
    temporary: cells.read('passwordCurrent') === false || anySet('passwordTemporary'),
    mfa: mfa.includes(true),
  }
  // Auth0 and Supabase keep an app's own marks there, where users cannot write.
  for (const column of ['appmetadata', 'rawappmetadata']) {
    const marks = Object.entries(cells.byKey.get(column)?.isRead ? (cells.objects(column)[0] ?? {}) : {})
    for (const [name, value] of marks) if (kindOf(name)) cells.add(`app_metadata.${name}`, value)
  }
  for (const [key, { header, value, isRead }] of cells.byKey) {
    const kind = isRead || header.length > 80 ? '' : kindOf(header)
    if (kind === 'until') ends.push(toTime(cells.at(key), header))
    if ((kind === 'disabled' || kind === 'temporary') && isSet(cells.at(key), header)) limits[kind] = true
    if (isAccount && switchesOff(kind, value, header) && cells.at(key) !== undefined) limits.disabled = true
    if (kind === 'mfa' && (yesOrNo(cells.at(key)) ?? (!isOff(key) && !isNothing(value)))) limits.mfa = true
    if (kind === 'expiry' && toTime(cells.at(key), header)) {
      throw new RowError(`the expiry in ${header} cannot be carried over; --map "${header}=" loads it without`)
    }
  }
  const held = (['disabled', 'temporary', 'mfa'] as const).filter((limit) => limits[limit])
  return [...held.map((limit) => ({ limit })), ...ends.filter(Boolean).map((lockedUntil) => ({ lockedUntil }))]
}

/** Whether a row that stands for a role is marked as revoked or deleted. */
export const hasEnded = (cells: Cells): boolean =>
  [...cells.byKey].some(([key, { header }]) => kindOf(header) === 'ended' && isSet(cells.at(key), header))

/** For the columns that may as well be about something else, and stay listed as unused until one restricts a row. */
function switchesOff(kind: string, value: unknown, column: string): boolean {
  if (kind === 'state') return typeof value === 'string' && STATE.test(value)
  return kind === 'enabled' ? yesOrNo(value) === false : kind === 'ended' && isSet(value, column)
}

function isSwitchedOff(cells: Cells): boolean {
  const statuses = cells.has('factorType') ? [] : cells.all('status').map((status) => status ?? '')
  if (statuses.some((status) => !ACTIVE.test(status) && !INACTIVE.test(status))) {
    // Products disagree on whether status 0 is the good one.
    throw new RowError(
      'status is neither active nor disabled; if it is a yes or no, give --map status=enabled or =disabled',
    )
  }
  return statuses.some((one) => INACTIVE.test(one)) || cells.all('enabled').includes(false)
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
