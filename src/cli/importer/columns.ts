/** Turns a header, as it is written, into the key that it is looked up by. */
export type KeyOf = (header: string) => string

/** `E-mail Verified`, `email_verified` and `emailVerified` are one key. */
export function columnKey(header: string): string {
  return header
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
}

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
    if (known !== undefined || header.length > 100) return known ?? make(header)
    if (remembered.size > 1000) remembered.clear()
    const made = make(header)
    remembered.set(header, made)
    return made
  }
}

export const keys = (headers: string): string[] => headers.split(' ').map(columnKey)

/** The headers that each meaning goes by. Where a row has several, the first counts. */
export const COLUMNS = {
  id: keys('id user_id uid uuid local_id 用户ID'),
  owner: keys('user_id local_id'),
  userName: keys('username login login_name user_login account_name 用户名 账号 登录名'),
  name: keys('name'),
  displayName: keys('display_name full_name real_name 姓名'),
  firstName: keys('first_name given_name'),
  lastName: keys('last_name family_name surname'),
  locale: keys('locale'),
  metadata: keys('metadata'),
  domain: keys('domain domain_id'),
  email: keys('email email_address primary_email_address primary_email user_email mail 邮箱 电子邮箱 电子邮件'),
  emailVerified: keys('email_verified email_confirmed is_email_verified'),
  emailVerifiedAt: keys('email_verified_at email_confirmed_at confirmed_at'),
  phone: keys('phone phone_number primary_phone_number mobile mobile_number mobile_phone telephone 手机 手机号 电话'),
  phoneVerified: keys('phone_verified phone_number_verified phone_confirmed phone_number_confirmed'),
  phoneVerifiedAt: keys('phone_verified_at phone_confirmed_at'),
  password: keys('password passwd pwd pass user_pass user_password 密码'),
  passwordHash: keys(
    'password_hash password_digest encrypted_password hashed_password crypted_password pw_hash hash 密码哈希',
  ),
  hasher: keys('password_hasher hash_algorithm'),
  salt: keys('salt password_salt'),
  passwordChangedAt: keys('password_changed_at password_changed password_updated_at password_set_date'),
  passwordHistory: keys('password_history'),
  passwordTemporary: keys('password_temporary must_change_password force_password_change'),
  passwordCurrent: keys('credentials_non_expired'),
  createdAt: keys('created_at created created_on created_timestamp create_time date_joined user_registered 创建时间'),
  enabled: keys(
    'enabled is_enabled active is_active activated is_approved account_enabled account_non_locked account_non_expired 启用 是否启用',
  ),
  disabled: keys(
    'disabled is_disabled inactive blocked is_blocked banned is_banned locked is_locked suspended 禁用 是否禁用 停用 锁定 是否锁定 冻结 封禁',
  ),
  status: keys('status account_status user_status 状态'),
  lockedUntil: keys('locked_until banned_until'),
  deleted: keys('deleted is_deleted del_flag'),
  deletedAt: keys('deleted_at discarded_at'),
  anonymous: keys('is_anonymous'),
  singleSignOn: keys('is_sso_user'),
  serviceAccount: keys('service_account_client_id'),
  roles: keys('roles role authorities authority role_name 角色'),
  rules: keys('rules'),
  factors: keys('factors'),
  identities: keys('identities'),
  /** Only a layout gives these. */
  links: [] as string[],
  provider: keys('provider provider_id login_provider'),
  totpSecret: keys('totp_secret otp_secret mfa_secret two_factor_secret 2fa_secret'),
  smsEnrolled: keys('sms_enrolled sms_enabled sms_mfa'),
  mfaEnabled: keys('mfa_enabled two_factor_enabled 2fa_enabled mfa 2fa'),
  totpEnabled: keys('totp_enabled otp_enabled otp_required_for_login'),
  factorList: keys('mfa_factors'),
  factorType: keys('factor_type'),
  factorStatus: keys('factor_status status'),
  factorSecret: keys('factor_secret secret'),
  factorPhone: keys('factor_phone phone'),
}

export type Meaning = keyof typeof COLUMNS

/** The columns that an account can be named by. */
export const NAMING = [...COLUMNS.userName, ...COLUMNS.name, ...COLUMNS.email, ...COLUMNS.phone]

/** Each known key, with the meanings that it can have. */
export const MEANINGS = new Map<string, Meaning[]>()
for (const [meaning, names] of Object.entries(COLUMNS)) {
  for (const key of names) MEANINGS.set(key, [...(MEANINGS.get(key) ?? []), meaning as Meaning])
}

export const isKnownColumn = (key: string): boolean => MEANINGS.has(key)
