import { scryptSync } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { readFirebaseConfig } from '../../../src/cli/importer/passwords.ts'
import { fixture, HASH, read, TOTP_SECRET } from './read.ts'

const json = (...rows) => JSON.stringify(rows)
const unused = ({ warnings }) => warnings.join().match(/Columns that are not used: (.*?)\. To use/)?.[1]
const reversed = (table) => table.replace(/.+/g, (line) => line.split(',').reverse().join())
const connections = { g: { type: 'google' } }

describe('tables of frameworks, whatever the order and case of their columns', () => {
  test.each([
    [
      'Django users',
      `id,username,password,is_superuser,is_staff,is_active,first_name,last_name\n1,ann,${HASH},t,t,f,Ann,Lee`,
      { id: '1', name: 'ann', displayName: 'Ann Lee', roles: ['superuser'], enabled: false },
      'is_staff',
    ],
    [
      'WordPress users',
      `id,user_login,user_pass,user_url,user_status,display_name\n1,ann,${HASH},,1,Ann Lee`,
      { name: 'ann', displayName: 'Ann Lee', enabled: false },
      'user_url',
    ],
    ['Nextcloud users', `uid,password,uid_lower\nAnn,1|${HASH},ann`, { id: 'Ann', name: 'Ann' }, 'uid_lower'],
    [
      'Laravel users',
      `name,email,email_verified_at,password,remember_token\nAnn,a@example.com,NULL,${HASH},x`,
      { name: 'a@example.com', displayName: 'Ann', emailVerified: false },
      'remember_token',
    ],
    [
      'accounts',
      `name,email,password_hash,updated_at\nAnn Lee,a@example.com,${HASH},`,
      { name: 'a@example.com', displayName: 'Ann Lee' },
      'updated_at',
    ],
    [
      'Devise users',
      `email,encrypted_password,confirmed_at,locked_at,unlock_token\na@example.com,${HASH},2024-01-15,2024-01-16,x`,
      { emailVerified: true, enabled: false },
      'unlock_token',
    ],
    [
      'ASP.NET Identity users',
      `UserName,PasswordHash,PhoneNumber,PhoneNumberConfirmed,LockoutEnd,LockoutEnabled\nann,${HASH},+14155550123,1,,1`,
      { phoneVerified: true, smsEnrolled: false, enabled: true },
      'lockoutenabled',
    ],
    [
      'Cognito users',
      `cognito:username,name,password_hash,phone_number,cognito:mfa_enabled,gender\nann,Ann Lee,${HASH},+14155550123,TRUE,`,
      { name: 'ann', displayName: 'Ann Lee', smsEnrolled: true },
      'gender',
    ],
    [
      'Auth0 users',
      `user_id,email,password_hash,nickname\n'auth0|1,'o'hara@example.com,'${HASH},'o`,
      { id: 'auth0|1', name: "o'hara@example.com" },
      'nickname',
    ],
  ])('%s', (source, table, record, column) => {
    for (const content of [table, reversed(table), table.replace(/.*/, (header) => header.toUpperCase())]) {
      const result = read(content)
      expect(result).toMatchObject({ source, records: [{ ...record, passwordHash: HASH }], failed: [] })
      expect(unused(result).toLowerCase()).toBe(column)
    }
  })

  test.each([
    ['name,email,remember_token\nann,a@example.com,x', ['name', 'username'], { name: 'ann' }],
    ['email,role,raw_app_meta_data\na@example.com,editor,{}', ['role', 'roles'], { roles: ['editor'] }],
    ['user_login,user_pass,user_status\nann,,1', ['user_status', 'enabled'], { enabled: true }],
    ['cognito:username,sub,email\ns1,s1,a@example.com', ['sub', 'id'], { id: 's1', name: 'a@example.com' }],
  ])('--map counts ahead of the layout of %j', (table, rename, record) => {
    expect(read(table, { map: [rename] }).records).toMatchObject([record])
  })

  test('a plain table keeps login names with spaces, and is told how to change that', () => {
    const content = 'name,email\nAnn Lee,a@example.com'
    expect(read(content)).toMatchObject({ names: ['Ann Lee'], warnings: [expect.stringContaining('display_name')] })
    expect(read(content, { map: [['name', 'display_name']] }).names).toEqual(['a@example.com'])
  })
})

describe('a product is known by few of its columns', () => {
  test.each([
    ['Drupal users', 'uid,name,mail,login\n1,ann,a@example.com,1705314600', { name: 'ann' }],
    ['Drupal users', json({ uid: 1, name: 'ann', mail: 'a@example.com', login: 0 }), { name: 'ann' }],
    ['accounts', 'uid,name,mail,login\n1,Ann Lee,a@example.com,ann', { name: 'ann' }],
    [
      'Supabase users',
      `email,encrypted_password,role,phone\na@example.com,${HASH},authenticated,14155550123`,
      { roles: [], phone: '+14155550123' },
    ],
    ['Cognito users', 'Username,sub,UserStatus\nann,s1,RESET_REQUIRED', { id: 's1', passwordTemporary: true }],
    ['Cognito users', json({ Username: 'ann', Attributes: [{ Name: 'sub', Value: 's1' }] }), { id: 's1' }],
    ['accounts', json({ username: 'ann', attributes: { Name: 'Ann' } }), { name: 'ann' }],
  ])('%s: %j', (source, content, record) => expect(read(content)).toMatchObject({ source, records: [record] }))
})

test("Nextcloud's table is said to show neither locks nor MFA", () => {
  expect(read(`uid,password\nann,1|${HASH}`).warnings).toEqual([expect.stringContaining('disabled or has MFA')])
})

test("Auth0's CSV spreads a list over numbered columns", () => {
  const header =
    'user_id,email,app_metadata.roles[0],app_metadata.roles[1],identities[1].provider,identities[1].user_id'
  const result = read(`${header}\n'auth0|1,'a@example.com,'editor,'staff,'google-oauth2,'12`, { connections })
  expect(result.records).toMatchObject([{ roles: ['editor', 'staff'], identities: [{ subject: '12' }] }])
  expect(unused(result)).toBeUndefined()
})

test('htpasswd: comments are passed over, a bar disables, and no field is clear text', () => {
  const { records, accounts } = read(
    `# user, email\nann:${HASH}:a "note\n#bob:${HASH}\ncy:!${HASH}\ndi:abJnggxhB/yWI\n`,
  )
  expect(records).toMatchObject([{ name: 'ann', passwordHash: HASH }, { name: 'cy', enabled: false }, { name: 'di' }])
  expect(accounts[2]).toMatchObject({ unverifiable: 'unknown scheme' })
  expect(() => read(`ann:${HASH}:19000:0:99999:7::1:`)).toThrow('no header')
})

describe("Django's dumpdata", () => {
  const user = (pk, username, groups = []) => ({
    model: 'app.member',
    pk,
    fields: { username, password: HASH, last_login: null, groups },
  })

  test('takes only users, and names their groups wherever those stand', () => {
    const groups = ['staff', 'admin', ''].map((name, i) => ({ model: 'auth.group', pk: i + 1, fields: { name } }))
    const other = { model: 'app.mailbox', pk: 1, fields: { email: 'm@example.com', password: 'hunter2' } }
    const result = read(json(user(1, 'ann', [1, 2, 3, 4]), user(undefined, 'bob', [['staff']]), other, ...groups))
    expect(result).toMatchObject({
      records: [{ id: '1', roles: ['staff', 'group:admin', 'group:3', 'group:4'] }, { roles: ['staff'] }],
      failed: [],
    })
    expect(unused(result)).toBe('last_login')
  })

  test.each(['admin ', ' admin', 'superuser'])('a group called %j does not give that role', (name) => {
    const content = json(user(1, 'ann', [1]), user(2, 'bob', [[name]]), {
      model: 'auth.group',
      pk: 1,
      fields: { name },
    })
    expect(read(content).records.map(({ roles }) => roles)).toEqual(Array(2).fill([`group:${name.trim()}`]))
  })

  test("takes no account from a user's history, and names the models that it passes over", () => {
    const { fields } = user(1, 'ann')
    const past = { model: 'app.historicalmember', pk: 9, fields: { ...fields, is_superuser: true, history_type: '+' } }
    const group = { model: 'auth.group', pk: 1, fields: { name: 'staff' } }
    const result = read(json(past, past, { model: 'shop.order', fields: {} }, group, user(1, 'ann')))
    expect(result).toMatchObject({ records: [{ id: '1', roles: [] }], failed: [] })
    expect(result.warnings).toContain('Rows of other kinds that are not used: app.historicalmember, shop.order.')
  })

  test("carries allauth's links", () => {
    const link = { model: 'socialaccount.socialaccount', fields: { user: 2, provider: 'google', uid: '12' } }
    const { records } = read(json(user(1, 'ann'), user(2, 'bob'), link), { connections })
    expect(records.map(({ identities }) => identities)).toEqual([undefined, [{ connection: 'g', subject: '12' }]])
  })

  test("gives no link to someone whose email is another's user name", () => {
    const ann = user(1, 'ann')
    ann.fields.email = 'ann@example.com'
    const fields = { user: ['ann@example.com'], provider: 'google', uid: '12' }
    const content = json(ann, user(2, 'ann@example.com'), { model: 'socialaccount.socialaccount', fields })
    expect(read(content, { connections })).toMatchObject({
      records: [{ id: '2', identities: [{ subject: '12' }] }],
      failed: [{ cause: expect.stringContaining('--natural-foreign') }],
    })
  })

  test.each([
    ['trench.mfamethod', { user: 1, is_active: true }, ['ann']],
    ['trench.mfamethod', { user: 1, is_active: false }, []],
    ['mfa.user_keys', { username: 'ann', enabled: true }, ['ann']],
    ['passkeys.userpasskey', { user: ['ann'] }, ['ann']],
    ['mfa.settings', {}, []],
    ['mfa.historicalauthenticator', { user: 1, history_type: '-' }, []],
    ['shop.itemfavorite', { user: 1 }, []],
    ['push.phonedevice', { user: 1, is_active: true }, []],
  ])('%s with %j fails %j', (model, fields, names) => {
    const { failed } = read(json(user(1, 'ann'), user(undefined, 'bob'), { model, fields }))
    expect(failed.map(({ name }) => name)).toEqual(names)
  })

  const key = Buffer.from('12345678901234567890').toString('hex')
  const device = (user, more) => ({
    model: 'otp_totp.totpdevice',
    fields: { user, key, step: 30, digits: 6, confirmed: true, ...more },
  })

  test("a name made of digits is not taken for another user's pk, nor the other way round", () => {
    const secrets = (owner) =>
      read(json(user(1, '2'), user(2, '1'), device(owner))).records.map((one) => one.totpSecret)
    expect(secrets(1)).toEqual([TOTP_SECRET, undefined])
    expect(secrets(['1'])).toEqual([undefined, TOTP_SECRET])
  })

  test('a device finds a user by email, who has a user name too', () => {
    const ann = user(1, 'ann')
    ann.fields.email = 'ann@example.com'
    expect(read(json(ann, device(['ann@example.com']))).records).toMatchObject([{ totpSecret: TOTP_SECRET }])
  })

  test("carries django-otp's devices, or fails their users", () => {
    const devices = [device(1), device(['bob'], { digits: 8 }), device(3, { confirmed: false })]
    const { records, failed } = read(json(user(1, 'ann'), user(2, 'bob'), user(3, 'cy'), ...devices))
    expect(records.map(({ totpSecret }) => totpSecret)).toEqual([TOTP_SECRET, undefined])
    expect(failed).toMatchObject([{ name: 'bob' }])
    expect(() => read(json(user(1, 'ann'), device({ a: 1 })))).toThrow(/^line \d+: a reference is not text$/)

    const group = { model: 'auth.group', pk: 1, fields: { name: 'staff' } }
    for (const rename of [
      ['pk', 'id'],
      ['pk', ''],
      ['groups', 'roles'],
    ]) {
      const content = json({ ...user(1, 'ann', [1]), is_superuser: false }, device(1), group)
      expect(read(content, { map: [rename] }).records[0]).toMatchObject({
        totpSecret: TOTP_SECRET,
        roles: expect.arrayContaining(['staff']),
      })
    }
  })
})

test("Cognito's list: attributes are columns, and its lack of TOTP is pointed out", () => {
  const result = read(fixture('cognito.json'), { connections: { a: { type: 'apple' } } })
  expect(result.records).toMatchObject([
    { id: 'c1', name: 'xia', displayName: 'Xia Example', smsEnrolled: true, passwordTemporary: true },
    { id: 'c2', name: 'yan@example.com', enabled: false, identities: [{ connection: 'a', subject: '001.a.2' }] },
  ])
  expect([unused(result), result.warnings[1]]).toEqual(['custom:team', expect.stringContaining('TOTP is never')])
  const one = { Username: 'zed', UserAttributes: [], UserMFASettingList: ['SOFTWARE_TOKEN_MFA'] }
  expect(read(JSON.stringify(one)).failed).toMatchObject([{ name: 'zed', cause: expect.stringContaining('TOTP') }])
})

describe('Firebase', () => {
  const config = (text) => readFirebaseConfig(() => [Buffer.from(text)].values())
  const firebase = config(fixture('firebase-config.txt'))

  test('JSON: ids, factors and links, and no claim is a role by its name', () => {
    expect(read(fixture('firebase.json'), { firebase, connections })).toMatchObject({
      records: [
        { id: 'f1', roles: ['editor'], smsEnrolled: true, passwordHash: expect.stringContaining('$firescrypt$') },
        { id: 'f2', identities: [{ connection: 'g', subject: '100000000000000000002' }] },
      ],
      failed: [{ name: 'wes@example.com' }],
      skipped: [{ cause: 'it is anonymous' }],
    })
  })

  const row = (cells, length) => Object.assign(Array(length).fill(''), cells).join()

  test('CSV: the providers after the claims are links too', () => {
    const content = [28, 32, 48].map((cell) => row({ 0: `f${cell}`, [cell]: 'x.1' }, 53)).join('\n')
    const { accounts } = read(content, { connections: { a: { type: 'apple' }, m: { type: 'microsoft' } } })
    expect(accounts.map(({ record, lostLinks }) => record.identities ?? lostLinks)).toEqual([
      [{ connection: 'a', subject: 'x.1' }],
      [{ connection: 'm', subject: 'x.1' }],
      'yahoo, which has no connection',
    ])
  })

  test.each([1, 2, 3, 4])("CSV: %i commas in a photo's URL fail the row", (commas) => {
    const photo = `https://example.com/w_9${',h_9'.repeat(commas)}/a.jpg`
    const content = row({ 0: 'f1', 1: 'a@example.com', 6: photo, 23: 1705314600000, 26: true }, 29)
    expect(read(content).failed).toMatchObject([{ line: 1, cause: expect.stringContaining('export it as JSON') }])
  })

  test('CSV: a photo with no comma costs nothing', () => {
    const content = row({ 0: 'f1', 1: 'a@example.com', 6: 'https://example.com/a.jpg', 23: 1705314600000 }, 29)
    expect(read(content).records).toMatchObject([{ id: 'f1', createdAt: '2024-01-15T10:30:00.000Z' }])
  })

  test('CSV: columns by position, in old rows and new', () => {
    const old = row({ 0: 'f1', 1: 'a@example.com', 2: true, 25: '+14155550123' }, 26)
    const content = `${old}\n${row({ 0: 'f2', 1: 'b@example.com', 7: '12', 26: true }, 29)}\n`
    expect(read(content, { connections }).records).toMatchObject([
      { id: 'f1', emailVerified: true, phone: '+14155550123', smsEnrolled: false, enabled: true },
      { id: 'f2', enabled: false, identities: [{ subject: '12' }] },
    ])
  })

  test('its hashes need the parameters, which may be JSON or UTF-16', () => {
    const { accounts, warnings } = read(fixture('firebase.json'))
    expect([accounts[0].unverifiable, warnings.join()]).toEqual([
      'unknown scheme',
      expect.stringContaining('--firebase-config'),
    ])
    expect(config(Buffer.from(`\ufeff${JSON.stringify(firebase)}`, 'utf16le'))).toEqual(firebase)
    expect(() => config('rounds: 8')).toThrow(/lacks base64_signer_key.*mem_cost/)
  })
})

describe('Better Auth', () => {
  const expected = [
    { id: 'u1', name: 'a@example.com', displayName: 'Ann', passwordHash: HASH, identities: [{ subject: '12' }] },
  ]
  const accounts = ['a1,u1,google,12,,2024-02-02', `a2,u1,credential,u1,${HASH},2024-03-03`]
  const header = 'id,user_id,provider_id,account_id,password,created_at'

  test('takes the hash and the links from the table of accounts', () => {
    const join = [[header, ...accounts].join('\n')]
    expect(read('id,name,email\nu1,Ann,a@example.com', { join, connections }).records).toMatchObject(expected)
  })

  test('a ban holds until it has expired', () => {
    const rows = ['a@example.com,1,2020-01-01', 'b@example.com,1,', 'c@example.com,1,2999-01-01']
    const table = ['name,email_verified,image,email,banned,ban_expires', ...rows.map((row) => `Ann,1,,${row}`)]
    expect(read(table.join('\n')).records.map(({ enabled }) => enabled)).toEqual([true, false, false])
  })

  test("in a join of the two, from either side, the user's own columns count", () => {
    const rows = accounts.map((row) => `u1,Ann,a@example.com,2024-01-01,${row}`)
    const table = [`id,name,email,created_at,${header}`, ...rows].join('\n')
    for (const content of [table, reversed(table)]) {
      const { records, failed } = read(content, { connections })
      expect([records, failed, records[0].createdAt]).toMatchObject([expected, [], '2024-01-01T00:00:00.000Z'])
    }
  })
})

test("Auth0's hash export keeps its ids when a tool has made a table of it", () => {
  for (const table of ['_id,email,tenant,connection\n"{""$oid"": ""a1""}"', '_id.$oid,email,tenant,connection\na1']) {
    expect(read(`${table},a@example.com,t,c`).records).toMatchObject([{ id: 'auth0|a1' }])
  }
})

test("an id at a company's provider names the connection after oidc", () => {
  const user = { user_id: 'oidc|corp|1', email: 'a@example.com', identities: [{ provider: 'oidc', user_id: 'corp|2' }] }
  const { records } = read(json(user), { from: 'auth0', connections: { corp: { type: 'oidc' } } })
  expect(records[0].identities).toEqual(['1', '2'].map((subject) => ({ connection: 'corp', subject })))
})

test("Auth0's scrypt is put together from its parts", () => {
  const key = scryptSync('secret', 'pepper', 32, { N: 16 })
  const custom = {
    algorithm: 'scrypt',
    cost: 16,
    hash: { value: key.toString('hex'), encoding: 'hex' },
    salt: { value: 'pepper' },
  }
  expect(read(json({ email: 'a@example.com', custom_password_hash: custom })).records).toMatchObject([
    { passwordHash: `$scrypt$ln=4,r=8,p=1$cGVwcGVy$${key.toString('base64url')}` },
  ])
})

describe('links', () => {
  const linksOf = (provider, userId, connections, options) => {
    const user = { username: 'ann', federatedIdentities: [{ identityProvider: provider, userId }] }
    const [{ record, lostLinks }] = read(json(user), { connections, ...options }).accounts
    return record.identities?.[0].connection ?? lostLinks
  }

  test("go to a connection of the account's domain, by type or by id", () => {
    const all = {
      work: { type: 'github', issuer: 'https://git.example.com' },
      hub: { type: 'github' },
      corp: { type: 'oidc' },
      g: { type: 'google', domain: 'Acme' },
    }
    expect(['github', 'work', 'oidc.corp'].map((provider) => linksOf(provider, '12', all))).toEqual([
      'hub',
      'work',
      'corp',
    ])
    expect(linksOf('google', '12', all)).toBe('google, which has no connection')
    expect(linksOf('google', '12', all, { domain: 'acme' })).toBe('g')
  })

  test('are left behind if the id cannot be the one that the provider will send', () => {
    expect(linksOf('google', '1.04827E+20', connections)).toContain('rounded')
    expect(linksOf('github', '12', { github: { type: 'google' } })).toContain('no connection')
    const table = read('name,provider,account_id\nann,google,12', { connections })
    expect(table.records[0]).not.toHaveProperty('identities')
  })

  test('come from the columns that OmniAuth, allauth and Socialite apps have', () => {
    const linked = [{ id: '1', identities: [{ connection: 'g', subject: '12' }] }]
    for (const columns of ['provider,uid', 'provider_name,provider_id', 'provider,provider_user_id']) {
      expect(read(`id,name,${columns}\n1,ann,google,12`, { connections }).records).toMatchObject(linked)
      const join = [`user_id,${columns}\n1,google,12`]
      expect(read('id,name\n1,ann', { join, connections }).records).toMatchObject(linked)
    }
    expect(read('uid,name,provider\n12,ann,google', { connections }).records[0]).not.toHaveProperty('identities')
  })

  test("of Postern's own export pass as they are", () => {
    const identities = [{ issuer: 'https://id.example.com', subject: 's' }]
    expect(read(json({ name: 'ann', identities })).records).toMatchObject([{ identities }])
    const [other] = read(json({ name: 'ann', identities: [{ provider: 'google', id: '12' }] })).accounts
    expect([other.record.identities, other.lostLinks]).toEqual([undefined, expect.stringContaining('google')])
  })
})

test('chosen columns go to metadata, and a lock among them still holds', () => {
  const content = json({ name: 'ann', 'Cost centre': 7, extra: { tier: 'gold' }, frozen: true, metadata: { a: 1 } })
  const result = read(content, { metadata: ['Cost centre', 'extra.tier', 'frozen'] })
  const metadata = { a: 1, 'Cost centre': 7, 'extra.tier': 'gold', frozen: true }
  expect(result).toMatchObject({ records: [{ metadata, enabled: false }], warnings: [] })
  expect(() => read(content, { metadata: ['team'] })).toThrow('no column team')
})

test.each(
  [
    HASH,
    { legacy: HASH },
    [{ Name: 'custom:old', Value: HASH }],
    `{'digest': '${HASH}'}`,
    { legacyPassword: 'hunter22' },
    JSON.stringify({ mfa: [{ otpSecret: TOTP_SECRET }] }),
  ].map((extra) => [extra]),
)('no secret goes to metadata in a chosen column: %j', (extra) => {
  const refusal =
    'extra on line 1 holds a password, a hash or a secret; keep only its other members, as in --metadata extra.NAME'
  expect(() => read(json({ name: 'ann', extra }), { metadata: ['extra'] })).toThrow(refusal)
})

test('what only sounds like a secret, or stands beside one, can go to metadata', () => {
  const other = { avatar: { hash: 'ab'.repeat(16) }, password: null, exam: { pass: true }, secret: false }
  const content = json({ name: 'ann', extra: { tier: 'secret', password_hash: HASH }, other })
  const metadata = { 'extra.tier': 'secret', other }
  expect(read(content, { metadata: Object.keys(metadata) }).records).toMatchObject([{ metadata }])
})
