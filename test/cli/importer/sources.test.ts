import { pbkdf2Sync } from 'node:crypto'
import { compareSync } from 'bcryptjs'
import { describe, expect, test } from 'vitest'
import { FileError } from '../../../src/cli/importer/problems.ts'
import { fixture, HASH, read, TOTP_SECRET } from './read.ts'

const hashOf = (name) =>
  expect.toSatisfy((hash) => compareSync(`${name}-lantern-42`, hash.replace('{bcrypt}', '')), `a hash for ${name}`)
const ordinary = { enabled: true, roles: [], smsEnrolled: false }
const createdAt = '2024-01-15T10:30:00.000Z'

describe('Spring Security', () => {
  const users = fixture('spring-users.csv')

  test('brings hashes, clear text, disabled flags and the authorities table', () => {
    const { records, warnings } = read(users, { join: [fixture('spring-authorities.csv')] })
    expect(records).toEqual([
      { ...ordinary, name: 'sana', passwordHash: hashOf('sana'), roles: ['ROLE_USER', 'ROLE_ADMIN'] },
      { ...ordinary, name: 'tomas', passwordHash: hashOf('tomas'), roles: ['ROLE_USER'], enabled: false },
      { ...ordinary, name: 'ulla', password: 'ulla-lantern-42' },
      { ...ordinary, name: 'viktor', passwordHash: expect.stringContaining('{pbkdf2}') },
    ])
    expect(warnings).toEqual([])
  })

  test('says that the roles are in another table', () => {
    expect(read(users).warnings).toEqual([expect.stringContaining('--join authorities.csv')])
  })

  test('merges the rows of a join, sorted or not, with the user name twice', () => {
    const rows = ['ann,A', 'ann,B', 'bob,A', 'ann,C'].map((row) => `${row.slice(0, 3)},${HASH},1,${row}`)
    const { records, failed } = read(['username,password,enabled,username,authority', ...rows].join('\n'))
    expect(records).toMatchObject([
      { name: 'ann', roles: ['A', 'B', 'C'] },
      { name: 'bob', roles: ['A'] },
    ])
    expect(failed).toEqual([])
  })
})

test('a joined row that names a domain is not given to a namesake in another', () => {
  const users = 'username,email,domain\nann,a@example.com,shop\nann,a@example.com,staff'
  const rolesWith = (other, content = users) => read(content, { join: [other] }).records.map(({ roles }) => roles)
  expect(rolesWith('username,domain,role\nann,Staff,owner\nann,,reader')).toEqual([['reader'], ['owner', 'reader']])
  const byId = 'user_id,email,domain,role\n1,a@example.com,shop,buyer\n2,a@example.com,staff,owner'
  expect(rolesWith(byId)).toEqual([['buyer'], ['owner']])
  expect(rolesWith('username,domain,role\nann,staff,owner', 'username\nann')).toEqual([['owner']])
})

test.each([
  ['by name', 'username,domain,role\nann,shop,buyer\nann,Staff,admin\nbob,staff,reader'],
  ['by email', 'user_id,email,domain,role\n1,a@x.test,shop,buyer\n2,a@x.test,Staff,admin\n3,b@x.test,staff,reader'],
])('an account that names no domain does not take the joined rows of several, %s', (_, other) => {
  const readInto = (domain) => read('username,email\nann,a@x.test\nbob,b@x.test', { join: [other], domain })
  expect(readInto('Shop').records).toMatchObject([{ roles: ['buyer'] }, { roles: ['reader'] }])
  expect(readInto(undefined)).toMatchObject({
    names: ['bob'],
    failed: [{ name: 'ann', cause: expect.stringContaining('several domains') }],
  })
  expect(read('username,email\nann,a@x.test', { join: [other] }).failed).toMatchObject([{ name: 'ann' }])
})

describe('Supabase', () => {
  const users = fixture('supabase-users.csv')
  const factors = fixture('supabase-factors.csv')
  const id = (n) => `00000000-0000-4000-8000-00000000000${n}`
  const byEmail = (n, email, emailVerified) => ({
    ...ordinary,
    id: id(n),
    name: email,
    email,
    emailVerified,
    createdAt,
  })

  test('brings users with their confirmed factors, and only the roles that users cannot set', () => {
    const { records, accounts, skipped } = read(users, { join: [factors] })
    expect(records).toEqual([
      {
        ...byEmail(1, 'ada@example.com', true),
        passwordHash: hashOf('ada'),
        phone: '+447400123457',
        phoneVerified: true,
        totpSecret: TOTP_SECRET,
        roles: ['editor'],
      },
      { ...byEmail(2, 'bo@example.com', false), passwordHash: hashOf('bo'), enabled: false },
      { ...byEmail(3, 'cy@example.com', true), passwordHash: expect.stringContaining('$argon2id$') },
      {
        ...ordinary,
        id: id(4),
        name: '+14155550124',
        passwordHash: hashOf('dee'),
        phone: '+14155550125',
        phoneVerified: true,
        smsEnrolled: true,
        createdAt,
      },
    ])
    expect(accounts[0].lostFactors).toBe('webauthn')
    expect(skipped.map((row) => `${row.line} ${row.cause}`)).toEqual([
      '6 it is deleted',
      '7 it is anonymous',
      '8 it logs in at another identity provider',
    ])
  })

  test('warns that MFA is lost without the factors table', () => {
    expect(read(users).warnings).toEqual([
      expect.stringContaining('not used: aud, role, raw_user_meta_data.'),
      expect.stringContaining('no account keeps its MFA'),
    ])
  })

  test('takes factors from joined rows', () => {
    const { records, warnings } = read(`id,aud,email,encrypted_password,factor_type,status,secret,factor_phone
u1,a,a@example.com,${HASH},totp,verified,${TOTP_SECRET},
u2,a,b@example.com,${HASH},,,,
u1,a,a@example.com,${HASH},phone,verified,,14155550125`)
    expect(records).toMatchObject([
      { id: 'u1', totpSecret: TOTP_SECRET, phone: '+14155550125', smsEnrolled: true },
      { id: 'u2', smsEnrolled: false },
    ])
    expect(warnings).toEqual([expect.stringContaining('not used: aud.')])
  })

  test('refuses an account whose only factor is encrypted, unless told to accept the loss', () => {
    const join = [`user_id,factor_type,status,secret\n${id(1)},totp,verified,"{""key_id"":""k"",""data"":""x""}"`]
    expect(read(users, { join }).failed).toEqual([
      { line: 2, name: 'ada@example.com', cause: expect.stringMatching(/encrypted TOTP secret.*--allow-mfa-loss/) },
    ])
    expect(read(users, { join, allowMfaLoss: true }).accounts[0].lostFactors).toBe('an encrypted TOTP secret')
  })

  test.each([
    ['a bad row', `${factors}f5,${id(3)},totp\n`, 'line 6: it has 3 cells'],
    ['nobody in common', `user_id,totp_secret\nother,${TOTP_SECRET}`, 'none of the accounts'],
    ['no column that it could use', `user_id,key\n${id(1)},${TOTP_SECRET}`, 'no column of roles or factors'],
  ])('loads nothing if the joined file has %s', (_, other, message) => {
    expect(() => read(users, { join: [other] })).toThrow(message)
  })
})

test('Clerk: a contact is verified only if listed, and only the hasher bcrypt is bcrypt', () => {
  const { records, accounts } = read(fixture('clerk.csv'))
  const user = (n, name) => ({
    ...ordinary,
    id: `user_${n}`,
    name,
    displayName: expect.stringMatching(/^\w+ Example$/),
    email: `${name}@example.com`,
    emailVerified: true,
  })
  expect(records).toEqual([
    {
      ...user(1, 'fay'),
      passwordHash: hashOf('fay'),
      phone: '+14155550126',
      phoneVerified: true,
      totpSecret: TOTP_SECRET,
    },
    { ...user(2, 'gus'), name: 'gus@example.com', emailVerified: false, passwordHash: hashOf('gus') },
    user(3, 'hal'),
    user(4, 'ida'),
  ])
  expect(accounts.map((account) => account.unverifiable)).toEqual([undefined, undefined, 'bcrypt_peppered', undefined])
})

test('Clerk: digests in its own layouts are rewritten', () => {
  const key = (digest, encoding) => pbkdf2Sync('secret', 'salt', 10, 32, digest).toString(encoding)
  const digests = {
    pbkdf2_sha256: `pbkdf2_sha256$10$c2FsdA==$${key('sha256', 'base64')}`,
    pbkdf2_sha512: `pbkdf2_sha512$10$salt$${key('sha512', 'hex')}`,
    scrypt_firebase: `${'H'.repeat(24)}$c2FsdA==$${'K'.repeat(24)}$Bw==$8$14`,
    pbkdf2_sha1: `pbkdf2_sha1$10$salt$${key('sha1', 'hex')}`,
  }
  const rows = Object.entries(digests).map((pair, i) => `u${i}@example.com,${pair}`)
  const { records } = read(['primary_email_address,password_hasher,password_digest', ...rows].join('\n'))
  expect(records.map(({ passwordHash }) => passwordHash)).toEqual([
    `$pbkdf2-sha256$i=10$c2FsdA==$${key('sha256', 'base64')}`,
    `pbkdf2:sha512:10$salt$${key('sha512', 'hex')}`,
    `$firescrypt$ln=14,r=8,p=1$c2FsdA==$${'H'.repeat(24)}$Bw==$${'K'.repeat(24)}`,
    undefined,
  ])
})

describe('Auth0', () => {
  const user = (id, name) => ({ ...ordinary, id, name: `${name}@example.com`, email: `${name}@example.com` })

  test("the support export: ids as Auth0's tokens have them, and identifiers", () => {
    const { records, warnings } = read(fixture('auth0-export.ndjson'))
    expect(records).toEqual([
      {
        ...user('auth0|65a500000000000000000001', 'jo'),
        emailVerified: true,
        passwordHash: hashOf('jo'),
        passwordChangedAt: createdAt,
      },
      { ...user('auth0|legacy-7', 'kai'), name: 'kai', emailVerified: true, passwordHash: hashOf('kai') },
    ])
    expect(warnings).toEqual([expect.stringContaining('tenant'), expect.stringContaining('MFA secrets')])
  })

  test('the bulk format: factors, roles, blocks and custom hashes', () => {
    const { records, accounts, failed } = read(fixture('auth0-bulk.json'))
    expect(records).toEqual([
      {
        ...user('b1', 'lu'),
        displayName: 'Lu Example',
        emailVerified: true,
        passwordHash: hashOf('lu'),
        roles: ['editor'],
        totpSecret: TOTP_SECRET,
        phone: '+14155550127',
        phoneVerified: true,
        smsEnrolled: true,
      },
      { ...user('b2', 'mo'), name: 'mo', passwordHash: hashOf('mo'), enabled: false },
      user('b3', 'ned'),
    ])
    expect(accounts[2].unverifiable).toBe('bcrypt_salted')
    const line = fixture('auth0-bulk.json').split('\n').indexOf('    "user_id": "b4",')
    expect(failed).toEqual([{ line, name: 'oda@example.com', cause: expect.stringContaining('(email)') }])
  })
})

test('Django: plain bcrypt and PBKDF2 come along', () => {
  const { records } = read(fixture('django.json'))
  const passwordHash = expect.stringContaining('pbkdf2_sha256$')
  expect(records).toEqual([
    { ...ordinary, id: '7', name: 'pia', passwordHash: hashOf('pia'), createdAt },
    { ...ordinary, id: '8', name: 'quin', email: 'quin@example.com', passwordHash, enabled: false, createdAt },
  ])
})

test('Drupal: `login` is no name, status 0 is a lock, and user 0 is nobody', () => {
  const rows = ['0,,,,0,0,0', `1,ann,${HASH},a@example.com,1,1705314600,1705314600`, `2,bo,${HASH},b@example.com,0,0,0`]
  expect(read(['uid,name,pass,mail,status,access,login', ...rows].join('\n'))).toMatchObject({
    records: [
      { id: '1', name: 'ann', passwordHash: HASH, enabled: true },
      { id: '2', name: 'bo', enabled: false },
    ],
    skipped: [{ line: 2, cause: 'it is anonymous' }],
    failed: [],
  })
})

describe('Keycloak', () => {
  const realm = fixture('keycloak.json')

  test("brings hashes, clients' roles and temporary passwords, and the OTP key is the bytes of its text", () => {
    const passwordHash = expect.stringContaining('$pbkdf2-sha256$i=1000$')
    for (const content of [realm, `[${realm}]`]) {
      expect(read(content)).toMatchObject({
        records: [
          { id: 'k1', name: 'rae', passwordHash, totpSecret: TOTP_SECRET, roles: ['staff', 'shop:admin'], createdAt },
          { id: 'k2', password: 'sol-lantern-42', passwordTemporary: true },
        ],
        skipped: [{ cause: 'it is a service account' }],
      })
    }
  })

  const users = [[], ['/staff/sales']].map((groups, i) => ({ username: `u${i}`, realmRoles: ['reader'], groups }))
  const roles = {
    realm: [
      { name: 'reader' },
      { name: 'member' },
      { name: 'seller', composites: { realm: ['seller', 'reader'], client: { shop: ['till'] } } },
      { name: 'owner', composites: { realm: ['seller'] } },
    ],
    client: { shop: [{ name: 'till', composites: { client: { shop: ['refund'] } } }, { name: 'refund' }] },
  }
  const subGroups = [
    { name: 'sales', realmRoles: ['seller'] },
    { name: 'board', realmRoles: ['owner'] },
  ]
  const groups = [{ name: 'staff', realmRoles: ['member'], subGroups }]

  test('carries the roles of groups, of the groups above them, and of composite roles', () => {
    for (const realm of [
      { realm: 'r', roles, groups, users },
      { realm: 'r', users, groups, roles },
    ]) {
      expect(read(JSON.stringify(realm))).toMatchObject({
        records: [{ roles: ['reader'] }, { roles: ['reader', 'member', 'seller', 'shop:till', 'shop:refund'] }],
        failed: [],
        warnings: [],
      })
    }
  })

  test("takes the realm's file and its users' file end to end", () => {
    const realm = { realm: 'shop', groups: [{ name: 'staff', realmRoles: ['editor'] }] }
    const users = { realm: 'shop', users: [{ username: 'ann', realmRoles: [], groups: ['/staff'] }] }
    const content = [realm, users].map((one) => JSON.stringify(one, null, 2)).join('\n')
    expect(read(content)).toMatchObject({ records: [{ roles: ['editor'] }], failed: [] })
  })

  test("nobody gets the roles of another realm's group or composite", () => {
    const ann = { username: 'ann', realmRoles: ['reader'], groups: ['/staff'] }
    const shop = { realm: 'shop', groups: [{ name: 'staff' }], users: [ann] }
    const composite = { name: 'reader', composites: { realm: ['admin'] } }
    const master = {
      realm: 'master',
      groups: [{ name: 'staff', realmRoles: ['admin'] }],
      roles: { realm: [composite] },
    }
    const pretty = (value) => JSON.stringify(value, null, 2)
    for (const content of [pretty([shop, master]), pretty(shop) + pretty(master), pretty(master) + pretty(shop)]) {
      const warnings = [expect.stringContaining('does not define')]
      expect(read(content)).toMatchObject({ records: [{ roles: ['reader'] }], warnings })
    }
  })

  test('a group with a slash in its name is not taken for a subgroup', () => {
    const rolesOf = (path) => {
      const groups = [
        { name: 'a/b', path, realmRoles: ['owner'] },
        { name: 'a', subGroups: [{ name: 'b', realmRoles: ['member'] }] },
      ]
      const users = ['/a/b', path].map((group, i) => ({ username: `u${i}`, realmRoles: [], groups: [group] }))
      const { records, warnings } = read(JSON.stringify({ realm: 'r', roles, groups, users }))
      return [records.map((record) => record.roles[0]), warnings]
    }
    expect(rolesOf('/a~/b')).toEqual([['member', 'owner'], []])
    expect(rolesOf('/a/b')).toEqual([[undefined, undefined], [expect.stringMatching(/does not define.*: 2,/)]])
  })

  test('counts the accounts whose groups or roles the file does not define', () => {
    const warningsOf = (realm) => read(JSON.stringify({ realm: 'r', users, ...realm })).warnings
    expect(warningsOf({ roles })).toEqual([expect.stringMatching(/does not define.*: 1,/)])
    expect(warningsOf({ groups })).toEqual([expect.stringMatching(/does not define.*: 2,/)])
    expect(() => warningsOf({ groups: [{ name: 'staff', realmRoles: [{}] }] })).toThrow(FileError)
  })

  test('carries a required action, or fails the account', () => {
    const requiring = (action) => read(JSON.stringify([{ username: 'rae', requiredActions: [action] }]))
    expect(requiring('UPDATE_PASSWORD').records).toMatchObject([{ passwordTemporary: true }])
    expect(requiring('CONFIGURE_TOTP').failed).toMatchObject([{ name: 'rae' }])
    expect(read(realm.replace('HmacSHA1', 'HmacSHA256')).failed).toMatchObject([{ name: 'rae' }])
  })
})
