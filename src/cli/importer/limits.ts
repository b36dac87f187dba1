import { readJson } from '../../worker/platform/json.ts'
import type { Cells } from './cells.ts'
import { keysOf, type Meaning, remembering } from './columns.ts'
import { RowError } from './problems.ts'
import { hasTime, isEmpty, isObject, toJson, toTime, yesOrNo } from './values.ts'

const MAX_HEADER = 80
const ACTIVE = /^(active|enabled|normal|unlocked|none|正常|启用)$/i
const INACTIVE = /^(inactive|disabled|deactivated|blocked|banned|locked|suspended|frozen|deleted|禁用|停用|锁定)$/i

// Products have too many names for a restriction to list them, so these patterns try each column that is left over.
const GROUPS = '(raw)?appmetadata|custom(attributes|claims)?|security|auth(entication)?|flags|restrictions|moderation'
const WHOSE = `^(${GROUPS}|other|is|has|been|user|account|acct|login|signin|access|soft|temporarily|permanently)*`
const LOCKED = 'b?lock(ed)?(out)?|ban(ned)?|suspen(ded|sion)|disabled?|deactivated|inactive|frozen|archived|expired'
const ENDED = 'terminated|revoked|closed|deleted|delete(?=.)|(?<=is)del(ete)?|removed|trashed|discarded'
const BARRED = 'blacklisted|(no|deny|prohibit|forbid|disallow)(log|sign)in|(log|sign)in(denied|prohibited|forbidden)'
const SHUT = 'b?locked|banned|suspended|disabled?|deactivated|frozen'
const DETAIL = '(flag|flg|ind|yn|status|at|on|since|date|time|stamp|utc|byadmin)*$'
const KINDS = Object.entries({
  until: new RegExp(`${WHOSE}(${LOCKED})(until|till|ends?|expires|expiry|expiration)${DETAIL}`),
  disabled: new RegExp(`${WHOSE}(admin)?(${LOCKED}|${BARRED})${DETAIL}`),
  ended: new RegExp(`${WHOSE}(${ENDED})${DETAIL}`),
  enabled: new RegExp(`${WHOSE}(enabled?|active|activated|approved|allowed|(can|allow)(log|sign)in)(flag|ind|yn)?$`),
  temporary:
    /^(requirereset|(is)?temporary)$|^(?=.*(password|passwd|pwd|pw(?=change|reset)|credential)).*((must|force|requir|need|should).*(change|reset|update|new)|(change|reset|update).*(requir|need|next|pending|login)|(?<!at)temp(?!late)|(?<!non|not)expired)/,
  expiry: new RegExp(
    `${WHOSE}((account|user|password)(expir|valid(until|to))|(expir(es?|y|ation)|valid(until|to))${DETAIL})`,
  ),
  // A plugin puts its own name first, so only the end can tell.
  doubt: new RegExp(`^(?!can|may|allow|notif).*((user|account)(${SHUT})|(${SHUT})(user|account))$`),
  state: /^(account|user|security|auth)?stat(e|us)$/,
  // An object whose members are about the account.
  group: new RegExp(`${WHOSE}(?<=.)$`),
})
/** The known columns that switch a row off, whose names the patterns may miss. */
const KNOWN_KINDS = new Map([
  ...keysOf('enabled').map((key) => [key, 'enabled'] as const),
  ...keysOf('status').map((key) => [key, 'state'] as const),
])
const STATE = new RegExp(`(^|[\\s_-])(${LOCKED}|${ENDED}|${BARRED})($|[\\s_-])|${INACTIVE.source}`, 'i')
const NO_LOGIN = new RegExp(`^(${BARRED})$`, 'i')
/** A status, as JSON, that may or may not restrict. */
const CODE = /^"? *(-?[\d.]+|\w|true|false|yes|no|pending\w*|un(confirmed|verified|approved)) *"?$/i
const MFA =
  /\b(is|has|uses?|requires?|enable|google)?(mfa|tfa|t?otp|webauthn|passkey|u2f|yubikey|authenticator|authy)|2(fa(?!x)|sv)|(two|2|multi|second) ?(factor|step)|two ?fa(?!x)|guardian (enrol|authent)|has email authent/
const MFA_RECORD =
  /backup|recovery|code|attempt|\bcount\b|last|\bsent|expir|timestep|prompt|disabled|skip|grace|alert|remind|dismiss/

const kindOf = remembering((header) => {
  if (header.length > MAX_HEADER) return ''
  const words = header.replace(/(?<=[a-z])(?=[A-Z])|[\W_]+/g, ' ').toLowerCase()
  const [kind] = KINDS.find(([, pattern]) => pattern.test(words.replaceAll(' ', ''))) ?? []
  return kind ?? (MFA.test(words) && !MFA_RECORD.test(words) ? 'mfa' : '')
})

/**
 * Any one column that restricts an account is enough. Call it once the rest of the row is read.
 * In a row that stands for a role or a factor, `enabled`, `status` and `deleted_at` are that row's own.
 */
export function readLimits(cells: Cells, isAccount: boolean) {
  const mfa = cells.all('mfaEnabled')
  // A method or a secret may stay behind when MFA is switched off.
  const isOff = (key: string) => mfa.includes(false) || (/otp|secret/.test(key) && cells.read('totpEnabled') === false)
  const anySet = (meaning: Meaning) => cells.all(meaning).some((value) => isSet(value, meaning))
  const lockedUntil = cells.all('lockedUntil')
  /** A `user_status` such as 1, which only the product that wrote it can explain. */
  const statusCodes: string[] = []
  const marks = {
    disabled: (isAccount && isSwitchedOff(cells)) || anySet('disabled'),
    temporary: cells.read('passwordCurrent') === false || anySet('passwordTemporary'),
    /** It has a second factor, whether or not the file holds one. */
    mfa: mfa.includes(true),
  }
  for (const [key, { header, value, isRead }] of cells.byKey) {
    const kind = kindOf(header)
    if (kind === 'group' || !(kind || isRead)) addMembers(cells, header, toObject(value, header))
    if (isRead || !kind) continue
    if (kind === 'until') lockedUntil.push(toTime(cells.at(key), header))
    if ((kind === 'disabled' || kind === 'temporary') && isSet(cells.at(key), header)) marks[kind] = true
    if (kind === 'state' && isTemporary(value) && cells.at(key)) marks.temporary = true
    if (isAccount && switchesOff(kind, value, header) && cells.at(key) !== undefined) marks.disabled = true
    if (kind === 'mfa' && (yesOrNo(cells.at(key)) ?? (!isOff(key) && !isNothing(value)))) marks.mfa = true
    if (key === 'userstatus') statusCodes.push(...(CODE.exec(JSON.stringify(value ?? ''))?.slice(1, 2) ?? []))
    if (kind === 'doubt' && yesOrNo(value)) {
      throw new RowError(`${header} may be a lock; give --map "${header}=disabled", or "${header}=" if not`)
    }
    if (kind === 'expiry' && expires(cells, key, header)) {
      throw new RowError(`the expiry in ${header} cannot be carried over; --map "${header}=" loads it without`)
    }
  }
  const limits = (['disabled', 'temporary', 'mfa'] as const).filter((limit) => marks[limit])
  return { limits, lockedUntil: lockedUntil.filter((end) => end !== undefined), statusCodes }
}

/** The members of an object that may restrict become columns, such as `security.locked`, and are tried in their turn. */
function addMembers(cells: Cells, header: string, object: unknown): void {
  if (!isObject(object) || header.length > MAX_HEADER) return
  for (const [name, value] of Object.entries(object)) {
    if (kindOf(`${header}.${name}`)) cells.add(`${header}.${name}`, value)
    else addMembers(cells, `${header}.${name}`, value)
  }
}

const toObject = (value: unknown, column: string): unknown =>
  typeof value === 'string' ? value.includes('{') && readJson(value) && toJson(value, column) : value

/** Beside a provider's tokens, a bare `expires_at` is theirs. */
function expires(cells: Cells, key: string, header: string): boolean {
  const hasTokens = ['token', 'accesstoken', 'refreshtoken'].some((one) => cells.byKey.has(one))
  if (key.startsWith('expir') && hasTokens && cells.has('provider')) return false
  return !/^(never|infinity|9999-)/i.test(toTime(cells.at(key), header) ?? 'never')
}

/** The columns that switch a row off, each with its kind: `enabled`, `ended`, `state` or `group`. */
export function switchedOffBy(cells: Cells): { header: string; kind: string }[] {
  return [...cells.byKey.values()].flatMap(({ key, header, value }) => {
    const kind = KNOWN_KINDS.get(key) ?? kindOf(header)
    return switchesOff(kind, kind === 'ended' ? cells.at(key) : value, header) ? { header, kind } : []
  })
}

/** For the columns that may as well be about something else, and stay listed as unused until one restricts a row. */
function switchesOff(kind: string, value: unknown, column: string): boolean {
  if (kind === 'state') return typeof value === 'string' && STATE.test(value)
  if (kind === 'group') return typeof value === 'string' && NO_LOGIN.test(value)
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
  if (hasTime(text) || INACTIVE.test(text) || ACTIVE.test(text)) return !ACTIVE.test(text)
  throw new RowError(`${column} is neither yes nor no; if it restricts nothing, give --map "${column}="`)
}

/** A status such as FORCE_CHANGE_PASSWORD has the words that a column of that meaning would. */
const isTemporary = (status: unknown): boolean => typeof status === 'string' && kindOf(status) === 'temporary'

const isNothing = (value: unknown): boolean =>
  isEmpty(value) ||
  /^"?(none|disabled|inactive|\[\]|\{\}|\{"enabled":false.*|0000-00-00.*)"?$/i.test(JSON.stringify(value))
