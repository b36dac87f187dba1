import { fold } from '../../worker/platform/text.ts'
import {
  asIs,
  hasTime,
  type Reader,
  toDigits,
  toFlag,
  toJson,
  toList,
  toMark,
  toText,
  toTime,
  yesOrNo,
} from './values.ts'

/** Turns a header, as it is written, into the key that it is looked up by. */
export type KeyOf = (header: string) => string

/** `E-mail Verified`, `email_verified` and `emailVerified` are one key. */
export const columnKey: KeyOf = remembering((header) => fold(header).replace(/[^\p{L}\p{N}]/gu, ''))

/** `columnKey`, after the operator's own names for columns: pairs of a header and what it means. */
export function keysWith(renames: [string, string][]): KeyOf {
  const renamed = new Map(renames.map(([header, meaning]) => [columnKey(header), columnKey(meaning)]))
  return remembering((header) => renamed.get(columnKey(header)) ?? columnKey(header))
}

/** Every row repeats the headers, so what is made of one is kept. */
export function remembering(make: (header: string) => string): (header: string) => string {
  const remembered = new Map<string, string>()
  return (header) => {
    const known = remembered.get(header)
    if (known !== undefined) return known
    const made = make(header)
    if (remembered.size < 1000 && header.length <= 100) remembered.set(header, made)
    return made
  }
}

export const keys = (headers?: string): string[] => headers?.split(' ').map(columnKey) ?? []

function column<T>(read: Reader<T>) {
  return (headers?: string) => ({ read, keys: keys(headers) })
}
const [text, digits, time, list] = [column(toText), column(toDigits), column(toTime), column(toList)]
const [flag, mark, json, raw] = [column(toFlag), column(toMark), column(toJson), column(asIs)]

/** How each meaning is read, and the headers that it goes by. Where a row has several, the first counts. */
export const COLUMNS = {
  id: digits('id user_id uid uuid 用户ID'),
  owner: digits('user_id local_id'),
  userName: text('username login login_name user_login account_name 用户名 账号 登录名'),
  name: text('name'),
  displayName: text('display_name full_name real_name 姓名'),
  firstName: text('first_name given_name'),
  lastName: text('last_name family_name surname'),
  locale: text('locale'),
  metadata: json('metadata'),
  domain: text('domain domain_id'),
  email: text('email email_address primary_email_address primary_email user_email mail 邮箱 电子邮箱 电子邮件'),
  emailVerified: mark('email_verified email_confirmed is_email_verified'),
  emailVerifiedAt: time('email_verified_at email_confirmed_at confirmed_at'),
  phone: digits('phone phone_number primary_phone_number mobile mobile_number mobile_phone telephone 手机 手机号 电话'),
  phoneVerified: mark('phone_verified phone_number_verified phone_confirmed phone_number_confirmed'),
  phoneVerifiedAt: time('phone_verified_at phone_confirmed_at'),
  password: raw('password passwd pwd pass user_pass user_password 密码'),
  passwordHash: text(
    'password_hash password_digest encrypted_password hashed_password crypted_password pw_hash hash 密码哈希',
  ),
  hasher: text('password_hasher hash_algorithm'),
  salt: text('salt password_salt'),
  passwordChangedAt: time('password_changed_at password_changed password_updated_at password_set_date'),
  passwordHistory: json('password_history'),
  passwordTemporary: raw('password_temporary must_change_password force_password_change'),
  passwordCurrent: flag('credentials_non_expired'),
  createdAt: time('created_at created created_on created_timestamp create_time date_joined user_registered 创建时间'),
  enabled: mark(
    'enabled is_enabled active is_active activated is_approved account_enabled account_non_locked account_non_expired 启用 是否启用',
  ),
  disabled: raw(
    'disabled is_disabled inactive blocked is_blocked banned is_banned locked is_locked suspended 禁用 是否禁用 停用 锁定 是否锁定 冻结 封禁',
  ),
  status: text('status account_status 状态'),
  lockedUntil: time('locked_until banned_until'),
  deleted: flag('deleted is_deleted del_flag'),
  deletedAt: time('deleted_at discarded_at'),
  anonymous: flag('is_anonymous'),
  singleSignOn: flag('is_sso_user'),
  serviceAccount: raw('service_account_client_id'),
  roles: list('roles role authorities authority role_name 角色'),
  rules: json('rules'),
  factors: json('factors'),
  identities: json('identities'),
  /** Only a layout gives these. */
  links: raw(),
  provider: text('provider provider_id login_provider'),
  totpSecret: text(
    'totp_secret otp_secret mfa_secret two_factor_secret 2fa_secret gauth_secret app_authentication_secret',
  ),
  smsEnrolled: flag('sms_enrolled sms_enabled sms_mfa'),
  mfaEnabled: flag('mfa_enabled two_factor_enabled 2fa_enabled mfa 2fa'),
  totpEnabled: flag('totp_enabled otp_enabled otp_required_for_login gauth_enabled'),
  factorList: json('mfa_factors'),
  factorType: text('factor_type'),
  factorStatus: text('factor_status status'),
  factorSecret: text('factor_secret secret'),
  factorPhone: text('factor_phone phone'),
}

const isPassword = (value: unknown) => typeof value === 'string' && yesOrNo(value) === undefined
const isTime = (value: unknown) => hasTime(value) || yesOrNo(value) === false

/**
 * Other things go by these names too. So each counts only if its value fits, and the row has no other column with
 * one of these meanings. None is a restriction.
 */
export const AMBIGUOUS: [key: string, meanings: Meaning[], what: string, fits: (value: unknown) => boolean][] = [
  ['pass', ['password', 'passwordHash'], 'a password', isPassword],
  ['userpassword', ['password', 'passwordHash'], 'a password', isPassword],
  ['confirmedat', ['emailVerifiedAt'], 'a time', isTime],
  ['userregistered', ['createdAt'], 'a time', isTime],
]

export type Meaning = keyof typeof COLUMNS
export type Value<M extends Meaning> = ReturnType<(typeof COLUMNS)[M]['read']>

export const keysOf = (...meanings: Meaning[]): string[] => meanings.flatMap((meaning) => COLUMNS[meaning].keys)

/** The columns that an account can be named by. */
export const NAMING = keysOf('userName', 'name', 'email', 'phone')

/** Each key that has a meaning. */
export const MEANINGS = new Set(Object.values(COLUMNS).flatMap((one) => one.keys))
