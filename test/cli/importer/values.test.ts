import { createHash } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { judgePassword } from '../../../src/cli/importer/clear-text.ts'
import { HASH, read, TOTP_SECRET } from './read.ts'

const readOne = (fields, options) => read(JSON.stringify([{ name: 'mara', ...fields }]), options)
const recordOf = (fields, options) => readOne(fields, options).records[0]
const causeOf = (fields, options) => readOne(fields, options).failed[0]?.cause

describe('times', () => {
  test.each([
    '2024-01-31T14:30:00Z',
    '2024-01-31 14:30',
    '2024-01-31 14:30:00.000000+00',
    '2024-01-31T20:00:00+05:30',
    '2024-01-31T09:30:00-0500',
    '2024/1/31 14:30:00 UTC',
    '2024年1月31日 14:30',
    '31/01/2024 14:30',
    '1/31/2024, 2:30:00 PM',
    '1/31/24 14:30',
    '31.01.2024 14:30',
    '31-JAN-24 14:30',
    'January 31, 2024 2:30 pm',
    'Wed, 31 Jan 2024 14:30:00 GMT',
    'Wed Jan 31 2024 15:30:00 GMT+0100 (Central European Standard Time)',
    '2024-01-31 14:30:00.0000000 +00:00',
    '2024-01-31 14:30:00 +0000 UTC',
    '45322.6041666667',
    1706711400,
    1706711400000,
    '1,706,711,400,000',
    '1.7067114E+12',
  ])('%s', (createdAt) => {
    expect(recordOf({ createdAt }).createdAt).toBe('2024-01-31T14:30:00.000Z')
  })

  test.each(['2023-02-29', '2024-13-01', '2024-01-31 25:00', '2024-01-31 10:00 EST', '31 Foo 2024', 'soon', '12'])(
    '%s is refused',
    (createdAt) => expect(causeOf({ createdAt })).toContain('createdAt is not a date'),
  )

  test('an order that no date proves must be given', () => {
    const createdAt = '01/02/2024'
    expect(() => readOne({ createdAt })).toThrow('the date 01/02/2024 on line 1 is ambiguous; give --date-order')
    expect(recordOf({ createdAt }, { dateOrder: 'dmy' }).createdAt).toMatch(/^2024-02-01/)
    expect(recordOf({ createdAt }, { dateOrder: 'mdy' }).createdAt).toMatch(/^2024-01-02/)
    expect(() => readOne({ createdAt: '24/01/15' })).toThrow('ambiguous')
    expect(recordOf({ createdAt: '24/01/15' }, { dateOrder: 'ymd' }).createdAt).toMatch(/^2024-01-15/)
    expect(() => read('name,created\na,13/01/2024\nb,01/13/2024')).toThrow('its dates disagree')
  })
})

describe('a column called password', () => {
  test('holds clear text if people could have chosen it, and is never trimmed', () => {
    const { records } = read("name,password\na, two words \nb,'=null\nc,null")
    expect(records.map(({ password }) => password)).toEqual([' two words ', "'=null", 'null'])
  })

  test.each([
    ['0123456789abcdef'.repeat(2), 'unknown scheme'],
    [`${'ab'.repeat(16)}:${'cd'.repeat(32)}`, 'unknown scheme'],
    ['aW52ZW50ZWQtZGlnZXN0LW5vdC1hLXJlYWwtaGFzaCE=', 'unknown scheme'],
    ['$S$BinventedInventedInventedInvent', 'unknown scheme'],
    [`bcrypt_sha256$${HASH.slice(0, 50)}`, 'bcrypt_sha256'],
    ['{MD5}{salt}0123456789abcdef0123456789abcdef', 'md5'],
    [HASH.slice(0, 50), expect.stringContaining('damaged')],
    [HASH.replace('$04$', '$31$'), expect.stringContaining('cost')],
  ])('never turns the hash %s into the password', (password, unverifiable) => {
    const [account] = read(
      JSON.stringify([password, HASH].map((password, i) => ({ name: `u${i}`, password }))),
    ).accounts
    expect(account.unverifiable).toEqual(unverifiable)
    expect(account.record.password ?? account.record.passwordHash).toBeUndefined()
  })

  test.each([`bcrypt_sha256$${HASH}`, `AQAAAAAAAAD6AAAAE${'A'.repeat(43)}`])(
    'keeps the foreign hash %s',
    (password) => {
      expect(recordOf({ password })).toMatchObject({ passwordHash: password })
    },
  )

  const column = (passwords, options) =>
    read(JSON.stringify(passwords.map((password, i) => ({ name: `u${i}`, password }))), options)
  const CHOSEN = [
    'P@ssw0rd',
    'Tr0ub4dor&3',
    'Summer2024!',
    'correct horse battery staple',
    'CorrectHorseBattery77',
    '123456789',
    '我的密码1990',
  ]

  test('says that it is read as clear text, with a generated password among the others', () => {
    const passwords = [...CHOSEN, 'xK9#mQ2$vL7p']
    const { records, warnings } = column(passwords)
    expect([records.map(({ password }) => password), warnings]).toEqual([
      passwords,
      [expect.stringContaining('clear text')],
    ])
  })

  test.each([
    'abJnggxhB/yWI',
    '5d2e19393cc5ef67',
    '_J9..rasmBYk8r9AiWNc',
    'v2~kR7xQpL0zWm3TnB8cYd5HfJ1gUs',
    'ge3dmnzygi4tanbvgy3tqojqmfrggzdf',
    '3b7d9e60-52c4-4f1a-8d27-0a1b2c3d4e5f',
    'aHVudGVyMjIhIQ==',
    '********',
  ])('stops at %s, even among passwords that people chose', (password) => {
    expect(() => column([...CHOSEN, password])).toThrow(/first on line 1.*--passwords/)
    expect(column([password], { passwords: 'hashed' }).records[0]).not.toHaveProperty('password')
    expect(column([password], { passwords: 'clear' }).records).toMatchObject([{ password }])
  })

  test.each(['2KFQnbNIdI.2KYOU', '3fa9c2d1', '2837465910', 'crypt_x7Kq9ZpW2m', 'null', '(NULL)', 'BLOB', '[FILTERED]'])(
    'stops if most are like %s',
    (password) => {
      expect(() => column([password, password, 'hunter2'])).toThrow('--passwords')
    },
  )

  test.each([
    ['crypt(3)', 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789./', 12, 'A'],
    ['base32', 'abcdefghijklmnopqrstuvwxyz234567', 16, ''],
    ['long base32', 'abcdefghijklmnopqrstuvwxyz234567', 26, ''],
    ['random letters', 'abcdefghijklmnopqrstuvwxyz', 20, ''],
  ])('stops at a lone value in %s', (_, alphabet, length, end) => {
    const tokens = Array.from({ length: 1000 }, (_, seed) => {
      const bytes = createHash('sha256').update(String(seed)).digest().subarray(0, length)
      return [...bytes].map((byte) => alphabet[byte % alphabet.length]).join('') + end
    })
    expect(tokens.filter((token) => judgePassword(token) === 'chosen')).toEqual([])
  })

  test.each(['correcthorsebatterystaple', 'Christopher22', 'zhangwei19900101', 'Kaffeetasse2021'])(
    'takes %s for clear text, even alone',
    (password) => expect(recordOf({ password })).toMatchObject({ password }),
  )

  test('does not take a digest that names its scheme for clear text, even if told to', () => {
    const passwords = [`md5$salt$${'0123456789abcdef'.repeat(2)}`, '$money$makes the world go round']
    const { records } = column(passwords, { passwords: 'clear' })
    expect(records.map(({ password }) => password)).toEqual([undefined, passwords[1]])
  })

  test.each([
    [HASH.replace('04', '17'), 'above cost 16'],
    [`$wp${HASH.replace('04', '15')}`, "it needs 15 for bcrypt's cost, and the limit is 14"],
    [`$6$rounds=2000000$salt$${'a'.repeat(86)}`, 'it needs 2000000 rounds of sha512-crypt, and the limit is 1048576'],
    [`pbkdf2_sha256$9000000$salt$${'A'.repeat(43)}=`, 'and the limit is 3000000'],
    [`scrypt:131072:8:1$salt$${'ab'.repeat(64)}`, 'scrypt, which needs 128 MiB of memory, and the limit is 64'],
  ])('names the limit that %s passes', (password, limit) => {
    expect(column([password]).accounts[0].unverifiable).toContain(limit)
  })

  test('does not take a hash over a limit for clear text, even if told to', () => {
    const [account] = column(['$argon2id$v=19$m=102400,t=2,p=8$aW52ZW50ZWQ$aW52ZW50ZWQtZGlnZXN0LTEy'], {
      passwords: 'clear',
    }).accounts
    expect([account.record.password, account.unverifiable]).toEqual([undefined, expect.stringContaining('100 MiB')])
  })

  test('with both kinds, asks which the rest are', () => {
    const content = `name,password\na,LOCKED-OUT\nb,${HASH}`
    expect(read(content)).toMatchObject({ names: ['b'], failed: [{ cause: expect.stringContaining('--passwords') }] })
    expect(read(content, { passwords: 'clear' }).records).toMatchObject([
      { password: 'LOCKED-OUT' },
      { passwordHash: HASH },
    ])
    expect(read(content, { passwords: 'hashed' }).accounts[0].unverifiable).toBe('unknown scheme')
  })

  test('is empty where it says null, as other cells of its row do', () => {
    const { records, failed } = read(`name,password,token\na,null,null\nb,${HASH},null`, { passwords: 'clear' })
    expect([records.map((one) => one.password ?? one.passwordHash), failed]).toEqual([[undefined, HASH], []])
  })

  test('holds hashes if a salt stands beside it', () => {
    expect(recordOf({ password: 'k3J9xQ', salt: 'ab' })).not.toHaveProperty('password')
    expect(readOne({ password: HASH, salt: 'ab' }).warnings).toEqual([expect.stringContaining('has salts')])
  })
})

describe('second factors', () => {
  const phone = '+447400123456'

  test('a phone enrols SMS only if the file says so or a flag asks', () => {
    expect(recordOf({ phone }).smsEnrolled).toBe(false)
    expect(recordOf({ phone, smsEnrolled: 'yes' }).smsEnrolled).toBe(true)
    expect(recordOf({ phone }, { sms: true }).smsEnrolled).toBe(true)
    expect(recordOf({ phone, smsEnrolled: 'no' }, { sms: true }).smsEnrolled).toBe(false)
    expect(recordOf({ phone, phoneVerified: false }, { sms: true }).smsEnrolled).toBe(false)
    expect(recordOf({}, { sms: true }).smsEnrolled).toBe(false)
  })

  test('a secret that is switched off is not enrolled', () => {
    expect(recordOf({ totp_secret: TOTP_SECRET, totp_enabled: false })).not.toHaveProperty('totpSecret')
    expect(recordOf({ gauth_secret: TOTP_SECRET, gauth_enabled: 1 })).toMatchObject({ totpSecret: TOTP_SECRET })
    const unconfirmed = { email: 'm@example.com', two_factor_secret: 'eyJ9', two_factor_confirmed_at: null }
    expect(readOne(unconfirmed).warnings).toEqual([expect.stringMatching(/TOTP secret that is.*not confirmed.*: 1,/)])
  })

  test('a second column with another secret is named as left behind', () => {
    const lostWith = (otp_secret) => readOne({ totp_secret: TOTP_SECRET, otp_secret }).accounts[0].lostFactors
    expect([lostWith('A'.repeat(16)), lostWith(TOTP_SECRET)]).toEqual(['a second TOTP secret', undefined])
  })

  test('a secret that is switched off is counted in any row of a join', () => {
    const { warnings } = read(`username,totp_secret,totp_enabled\nbob,,\nbob,${TOTP_SECRET},no`)
    expect(warnings).toEqual([expect.stringMatching(/TOTP secret that is switched off.*: 1,/)])
  })

  test('a secret that a joined file has switched off is counted, once for its account', () => {
    const row = `bob,${TOTP_SECRET},no`
    expect(read('name\nann\nbob', { join: [`username,totp_secret,totp_enabled\n${row}\n${row}`] }).warnings).toEqual([
      expect.stringMatching(/TOTP secret that is switched off.*: 1, the first on line 3/),
    ])
  })

  test.each([
    { mfa_enabled: true },
    { totp_enabled: 1 },
    { smsEnrolled: true },
    { mfa_enabled: true, factors: [] },
    { mfa_enabled: false, two_factor_enabled: true },
    { isTwoStepOn: 'Y' },
    { ismfaenabled: 1 },
    { account_mfa_enabled: 1 },
    { two_fa: 'on' },
    { passkeys: [{}] },
    { totp_enabled: false, mfa_method: 'sms' },
    { email: 'm@example.com', email_verified: true, app_metadata: { mfa: true } },
    { mfa_method: 'app' },
    { security: { twoFactorEnabled: true } },
    { services: { twoFactorAuthentication: { secret: 'x', type: 'otp' } } },
    { user_metadata: '{"use_mfa": true}' },
    { settings: { privacy: { two_step: 'on' } } },
    { encrypted_otp_secret: 'x' },
    { app_authentication_secret: 'eyJpdiI6IngifQ==' },
    { has_email_authentication: 1 },
    { gauth_enabled: 't' },
    { googleauthenticator_enabled: 'enabled' },
    { totp_enabled: false, webauthn_enabled: true },
    { two_factor_secret: 'eyJpdiI6IngifQ==' },
  ])('%j is not loaded as password-only', (fields) => expect(causeOf(fields)).toContain('--allow-mfa-loss'))

  test.each([
    { mfa_method: 'none' },
    { mfa_methods: [] },
    { security: { mfa: { enabled: false } } },
    { mfa_enabled: 0, mfa_method: 'app' },
    { otp_code: '1234' },
    { has_email_authentication: 0, authentication_token: 'x', googleauthenticator_enabled: 'disabled' },
    { gauth_secret: TOTP_SECRET, gauth_enabled: 'f', gauth_tmp: 'x' },
    { not_paid: true },
    { settings: { two_step: false, backup: { otp_codes: ['1'] } } },
    { metadata: { mfa: true } },
    { preferences: { mfa_alerts: true, mfa_reminder: true, dismissed_2fa: true, password_template: 'plain' } },
  ])('%j is no factor', (fields) => expect(recordOf(fields)).toMatchObject({ name: 'mara' }))
})

describe('restrictions', () => {
  test.each([
    { blocked: true },
    { is_active: 'f' },
    { enabled: '\0' },
    { status: 'Suspended' },
    { state: 'blocked' },
    { state: 'ldap_blocked' },
    { status: 'active', account_status: 'banned' },
    { user_enabled: 0 },
    { can_login: 'no' },
    { prohibit_login: 1 },
    { NoLogin: 'Y' },
    { login_denied: true },
    { DeleteAt: 1705314600000 },
    { is_del: 1 },
    { terminated_on: '2024-01-15' },
    { 是否锁定: '是' },
    { email: 'm@example.com', blocked: false, email_verified: true, app_metadata: { blocked: true } },
    { enabled: 1, locked: 1 },
    { IsLockedOut: 1 },
    { suspended_at: '2024-01-15' },
    { deactivatedOn: 1705314600 },
    { lock_status: 'locked' },
    { LockoutEndDateUtc: '2999-01-01' },
    { suspended_till: 'infinity' },
    { LockoutEnd: '9999-12-31 23:59:59.9999999 -05:00' },
    { LockoutEnd: '12/31/99' },
    { LockoutEnd: 2958465.99 },
    { user_status: 'Banned' },
    { security: { locked: true } },
    { 'security.locked': 'yes' },
    { security: '{"lockedUntil": "2999-01-01"}' },
    { account: { flags: { is_suspended: 1 } } },
    { auth: { status: 'blocked' } },
    { auth: 'nologin' },
    { state: 'blacklisted' },
  ])('%j is disabled', (fields) => expect(recordOf(fields).enabled).toBe(false))

  test.each([
    { locked_at: '0000-00-00 00:00:00' },
    { LockoutEnd: '2020-01-01' },
    { LockoutEnabled: true },
    { lock_version: 3 },
    { comments_disabled: true },
    { can_disable_user: true, notify_account_locked: true, blocked_user: 17 },
    { prohibit_login: 0, DeleteAt: 0, no_of_logins: 3, can_delete: true, delete: true },
    { state: 'Ohio' },
    { state: 'Lebanon' },
    { admin_enabled: false },
    { user_enabled: 1, removed_at: null },
    { security: { locked: false, question: 'pet' } },
    { newsletter: { enabled: false }, address: { state: 'closed' }, plan: { expires_at: '2024-01-15' } },
    { locked_until: false, discarded_at: 'no', activated: '2024-01-15' },
    { expires_at: 'never', valid_to: '9999-12-31' },
    { provider: 'github', access_token: 't', expires_at: 1705314600 },
    { user_status: 'Out to lunch' },
    { auth: 'manual', account: 'Frozen Foods' },
  ])('%j is not', (fields) => expect(recordOf(fields).enabled).toBe(true))

  test.each([
    { must_change_password: 1 },
    { force_password_reset: 'Y' },
    { PasswordExpired: true },
    { credentials_non_expired: 0 },
    { security: { must_change_password: true } },
    { profile: { must_change_password: true } },
    { user_status: 'FORCE_CHANGE_PASSWORD' },
    { state: 'password_expired' },
  ])('%j must choose a new password', (fields) => expect(recordOf(fields).passwordTemporary).toBe(true))

  test.each([
    { account_locked: 'maybe' },
    { account_expires_at: '2024-01-15' },
    { expires_at: '2999-01-15' },
    { ExpirationDate: 1705314600 },
    { valid_until: '2024-01-15' },
    { 'security.expires': '2024-01-15' },
  ])('%j fails by name', (fields) => {
    expect(causeOf(fields)).toContain(`--map "${Object.keys(fields)}="`)
  })

  test.each(['baba_user_locked', 'ja_disable_user', 'blocked_account', 'meta.shop_account_suspended'])(
    'a yes in %s may be a lock, and must be explained',
    (column) => {
      expect(causeOf({ [column]: 'yes' })).toContain(`--map "${column}=disabled"`)
      expect(recordOf({ [column]: 'yes' }, { map: [[column, 'disabled']] }).enabled).toBe(false)
      expect(recordOf({ [column]: 'yes' }, { map: [[column, '']] }).enabled).toBe(true)
      expect(recordOf({ [column]: 0 }).enabled).toBe(true)
    },
  )

  test('a member of an object can be ignored by its path', () => {
    expect(recordOf({ security: { locked: true } }, { map: [['security.locked', '']] }).enabled).toBe(true)
  })

  test('a code in user_status is passed over if everyone has it, and must be explained if not', () => {
    const same = read('name,user_status\na,1\nb,1')
    expect(same).toMatchObject({ names: ['a', 'b'], warnings: [expect.stringContaining('not used: user_status')] })
    const content = 'name,user_status\na,1\nb,0\nc,'
    const failure = { cause: expect.stringContaining('--map user_status=enabled') }
    expect(read(content)).toMatchObject({ names: ['c'], failed: [failure, failure] })
    const { records } = read(content, { map: [['user_status', 'enabled']] })
    expect(records.map(({ enabled }) => enabled)).toEqual([true, false, true])
  })
})

test.each(
  [
    'a,b',
    'a | b',
    '{a,b}',
    '["a","b"]',
    "['a', 'b']",
    ['a', 'b'],
    [{ id: 1, name: 'a' }, 'b'],
    '[{"name":"a"},"b"]',
  ].map((roles) => [roles]),
)('roles as %j', (roles) => {
  expect(recordOf({ roles }).roles).toEqual(['a', 'b'])
})

test.each([
  [{ phone: '4.474E+11' }, 'phone is in scientific notation'],
  [{ id: '1,23457E+20' }, 'id is in scientific notation'],
  [{ enabled: 'maybe' }, 'enabled is neither yes nor no'],
  [{ status: 0 }, '--map status=enabled'],
  [{ name: '' }, 'no name'],
  [{ name: HASH }, 'its name is a password hash'],
  [{ rules: '[[' }, 'rules is not valid JSON'],
])('%j is refused', (fields, cause) => {
  expect(causeOf(fields)).toContain(cause)
})

describe('a name in a message', () => {
  const tail = HASH.slice(7)

  test.each([`mara@example.com${HASH}`, `${HASH}mara@example.com`, `mara@ex${tail}`, `Zoë${tail}`])(
    'is left out if a hash has run into it: %s',
    (name) => {
      const rows = [`${name},maybe,`, `${name},,1`, `${name},,`]
      const { failed, skipped, warnings } = read(Buffer.from(['name,enabled,deleted', ...rows].join('\n'), 'latin1'))
      expect(failed.length + skipped.length).toBeGreaterThan(1)
      expect(JSON.stringify([failed, skipped, warnings])).not.toContain(tail)
    },
  )

  test('may be a long email', () => {
    const name = 'Mara.Elisabeth.Lindqvist.1985@mail.campus2.university.example.com'
    expect(readOne({ name, enabled: 'maybe' }).failed).toMatchObject([{ name }])
  })
})

describe('columns', () => {
  test('a user name comes before a full name, and an email stands in for it', () => {
    expect(read('name,username,email\nA B,ab,\nC D,,cd@example.com').names).toEqual(['ab', 'cd@example.com'])
  })

  test.each(['Mara Lindqvist', '张伟'])('a login name such as %s is pointed out as a full name', (name) => {
    expect(readOne({ name, email: 'm@example.com' }).warnings).toEqual([expect.stringContaining('like full names')])
  })

  test('unknown ones are listed, and can be mapped', () => {
    const content = 'Staff No.,name,Shoe size\ns1,Mara Example,38'
    expect(read(content).warnings).toEqual([expect.stringContaining('Staff No., Shoe size')])
    expect(read(content, { map: [['staff no', 'username']] }).names).toEqual(['s1'])
  })

  test('a long header is listed too', () => {
    const header = 'What is the name of the department that you work in today?'
    expect(readOne({ [header]: 'Sales' }).warnings).toEqual([expect.stringContaining(header)])
  })

  test.each([
    ['locale', { locale: 'English (UK)' }],
    ['display name', { display_name: 'x'.repeat(256) }],
    ['display name', { first_name: { en: 'Mara' } }],
    ['metadata', { metadata: 'a=1' }],
    ['metadata', { metadata: [1] }],
    ['metadata', { metadata: { note: 'x'.repeat(5000) } }],
    ['password history', { password_history: ['old'] }],
    ['link to a provider', { identities: 'none' }],
  ])('a %s that is not valid is left out, and costs no account', (what, fields) => {
    expect(readOne(fields)).toMatchObject({
      warnings: [`Accounts whose ${what} is not valid, and is left out: 1, the first on line 1.`],
      failed: [],
    })
    expect(recordOf(fields)).toEqual(recordOf({}))
  })

  test.each([
    [{ pass: true }, 'a password'],
    [{ pass: 'Yes' }, 'a password'],
    [{ user_password: 7 }, 'a password'],
    [{ confirmed_at: 'yes' }, 'a time'],
    [{ user_registered: true }, 'a time'],
  ])('%j is not %s, and costs no account', (fields, what) => {
    const [column] = Object.keys(fields)
    expect(readOne(fields).warnings).toEqual([
      expect.stringContaining(`not used: ${column}.`),
      `Accounts whose ${column} is not ${what}, and is left out: 1, the first on line 1.`,
    ])
    expect(recordOf({ ...fields, email: 'm@example.com' })).toEqual(recordOf({ email: 'm@example.com' }))
  })

  test('a name that could mean something else gives way to a plain one, even an empty one', () => {
    const fields = { email: 'm@example.com', password_hash: '', pass: 'gold', email_verified_at: '' }
    const record = recordOf({ ...fields, confirmed_at: '2024-01-15' })
    expect([record.password, record.emailVerified]).toEqual([undefined, false])
  })

  test("pass holds a password where it looks like one, and local_id is an id only in Firebase's export", () => {
    expect(recordOf({ pass: HASH })).toMatchObject({ passwordHash: HASH })
    expect(read('username,email,local_id\na,a@example.com,1\nb,b@example.com,1').names).toEqual(['a', 'b'])
  })

  test('the role admin is pointed out', () => {
    expect(readOne({ role: 'admin' }).warnings).toEqual([expect.stringContaining('administers Postern itself: 1')])
  })
})

describe('repeats', () => {
  test('the first row with an id, name or email wins, however far apart they are', () => {
    const between = Array.from({ length: 2500 }, (_, i) => `x${i},x${i},,`)
    const later = ['2,ＡＮＮ,,', '1,bob,,', '3,Ann@example.com,,', '4,ann,,other', '5,Änn,,']
    const { names, failed } = read(['id,name,email,domain', '1,ann,ann@example.com,', ...between, ...later].join('\n'))
    expect(failed.map(({ line, cause }) => `${line}: ${cause}`)).toEqual([
      '2503: line 2 has the same name',
      '2504: line 2 has the same id',
      '2505: line 2 has the same name',
    ])
    expect(names.slice(-2)).toEqual(['ann', 'Änn'])
  })

  test('another account of the same name does not lend the first its roles', () => {
    const { records, failed } = read(`name,password_hash,role\nann,${HASH},reader\nann,,admin`)
    expect(records).toMatchObject([{ roles: ['reader'] }])
    expect(failed).toMatchObject([{ line: 3 }])
  })
})
