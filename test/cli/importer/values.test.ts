import { describe, expect, test } from 'vitest'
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
    '45322.6041666667',
    1706711400,
    1706711400000,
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
  test('holds clear text if nothing in it looks like a hash, and is never trimmed', () => {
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
    const [account] = readOne({ password }).accounts
    expect(account.unverifiable).toEqual(unverifiable)
    expect(account.record.password ?? account.record.passwordHash).toBeUndefined()
  })

  test.each([`bcrypt_sha256$${HASH}`, `AQAAAAAAAAD6AAAAE${'A'.repeat(43)}`])(
    'keeps the foreign hash %s',
    (password) => {
      expect(recordOf({ password })).toMatchObject({ passwordHash: password })
    },
  )

  test('with both kinds, asks which the rest are', () => {
    const content = `name,password\na,LOCKED-OUT\nb,${HASH}`
    expect(read(content)).toMatchObject({ names: ['b'], failed: [{ cause: expect.stringContaining('--passwords') }] })
    expect(read(content, { passwords: 'clear' }).records).toMatchObject([
      { password: 'LOCKED-OUT' },
      { passwordHash: HASH },
    ])
    expect(read(content, { passwords: 'hashed' }).accounts[0].unverifiable).toBe('unknown scheme')
  })

  test('holds hashes if a salt stands beside it', () => {
    expect(recordOf({ password: 'k3J9xQ', salt: 'ab' })).not.toHaveProperty('password')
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
  })

  test.each([{ mfa_enabled: true }, { totp_enabled: 1 }, { smsEnrolled: true }, { mfa_enabled: true, factors: [] }])(
    '%j is not loaded as password-only',
    (fields) => expect(causeOf(fields)).toContain('--allow-mfa-loss'),
  )
})

test.each([
  { blocked: true },
  { is_active: 'f' },
  { enabled: '\0' },
  { status: 'Suspended' },
  { enabled: 1, locked: 1 },
])('%j is disabled', (fields) => expect(recordOf(fields).enabled).toBe(false))

test.each(['a,b', 'a | b', '{a,b}', '["a","b"]', "['a', 'b']", ['a', 'b']].map((roles) => [roles]))(
  'roles as %j',
  (roles) => {
    expect(recordOf({ roles }).roles).toEqual(['a', 'b'])
  },
)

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

describe('columns', () => {
  test('a user name comes before a full name, and an email stands in for it', () => {
    expect(read('name,username,email\nA B,ab,\nC D,,cd@example.com').names).toEqual(['ab', 'cd@example.com'])
  })

  test('unknown ones are listed, and can be mapped', () => {
    const content = 'Staff No.,name,Shoe size\ns1,Mara Example,38'
    expect(read(content).warnings).toEqual([expect.stringContaining('staffno, shoesize')])
    expect(read(content, { map: [['staff no', 'username']] }).names).toEqual(['s1'])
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
