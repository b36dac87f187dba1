import { describe, expect, test } from 'vitest'
import { HASH, read, TOTP_SECRET } from './read.ts'

const json = (...rows) => JSON.stringify(rows)
const connections = { g: { type: 'google' } }

describe('a joined file', () => {
  const hashes = json({ _id: { $oid: 'a1' }, email: 'a@example.com', passwordHash: HASH, tenant: 't', connection: 'c' })

  test('gives a hash to the account with its id, or with its email if that has no id', () => {
    const social = { user_id: 'google-oauth2|12', username: 'other', email: 'a@example.com' }
    expect(() => read(json(social), { join: [hashes] })).toThrow('none of the accounts')
    for (const profile of [{ user_id: 'auth0|a1', email: 'new@example.com' }, { email: 'A@example.com' }]) {
      expect(read(json(profile), { join: [hashes] }).records).toMatchObject([{ passwordHash: HASH }])
    }
  })

  test('gives nothing by an email that two of its ids share', () => {
    const join = [`user_id,email,password_hash,role\n1,a@example.com,,reader\n2,a@example.com,${HASH},owner`]
    expect(read('email\na@example.com', { join }).failed).toEqual([
      { line: 2, name: 'a@example.com', cause: expect.stringContaining('several ids') },
    ])
    expect(read('id,email\n1,a@example.com', { join }).records).toMatchObject([{ roles: ['reader'] }])
  })

  test('gives the rows of a user name to nobody else who has that email', () => {
    const join = ['username,email,role\nann,home@example.com,reader\nbob,home@example.com,owner']
    expect(read('username,email\nann,home@example.com', { join }).records).toMatchObject([{ roles: ['reader'] }])
    expect(read('email\nhome@example.com', { join }).failed).toMatchObject([{ name: 'home@example.com' }])
  })

  test('adds to another that names the same account in another way', () => {
    const join = [`user_id,email,totp_secret\n1,a@example.com,${TOTP_SECRET}`, 'email,role\na@example.com,reader']
    const records = [{ totpSecret: TOTP_SECRET, roles: ['reader'] }]
    expect(read('email\na@example.com', { join })).toMatchObject({ records, warnings: [] })
  })

  test('restricts its accounts too, and has its unused columns listed', () => {
    const result = read(hashes, { join: [json({ user_id: 'auth0|a1', blocked: true, logins_count: 3 })] })
    expect(result.records).toMatchObject([{ enabled: false }])
    expect(result.warnings).toContain('Columns of a joined file that are not used: logins_count.')
    expect(read(hashes, { join: [json({ user_id: 'auth0|a1', multifactor: ['guardian'] })] }).failed).toHaveLength(1)
  })

  test('gives no role that has ended, and does not disable the account for it', () => {
    const join = ['user_id,role,revoked_at\nauth0|a1,editor,2024-01-15\nauth0|a1,reader,']
    expect(read(hashes, { join }).records).toMatchObject([{ enabled: true, roles: ['reader'] }])
  })

  test.each([
    ['Cognito', (on) => json({ Username: 'ann', Attributes: [], Enabled: on, UserStatus: 'CONFIRMED' })],
    ['Keycloak', (on) => json({ username: 'ann', enabled: on, realmRoles: ['reader'] })],
    ['Django', (on) => `username,is_superuser,is_active\nann,1,${on}`],
    ['Auth0', (on) => json({ username: 'ann', logins_count: 1, app_metadata: { roles: ['reader'] }, active: on })],
    [
      'Supabase',
      (on) => json({ email: 'a@example.com', raw_app_meta_data: { role: 'a' }, deleted_at: on ? null : '2024-01-15' }),
    ],
  ])("that lists %s's users without their passwords still disables them", (_, users) => {
    const enabled = (on) => read(`username,email,password\nann,a@example.com,${HASH}`, { join: [users(on)] }).records
    expect([enabled(true), enabled(false)]).toMatchObject([[{ enabled: true }], [{ enabled: false }]])
  })

  test.each([
    ['enabled', 1, 0],
    ['is_active', 'yes', 'no'],
    ['status', 'accepted', 'banned'],
    ['是否启用', '是', '否'],
  ])('fails an account whose role or lock %s may switch off', (column, on, off) => {
    const join = [`username,role,${column}\nann,admin,${off}\nbob,reader,${on}\ncy,,${off}`]
    const failure = { cause: expect.stringContaining(`${column} in a joined file`) }
    expect(read('username\nann\nbob\ncy', { join })).toMatchObject({
      records: [{ name: 'bob', roles: ['reader'], enabled: true }],
      failed: [
        { name: 'ann', ...failure },
        { name: 'cy', ...failure },
      ],
    })
  })

  test('fails an account whose factor or lock may be switched off, and not one without a factor', () => {
    const join = [`username,totp_secret,enabled\nann,${TOTP_SECRET},0\nbob,,0`]
    expect(read('username\nann\nbob', { join, allowMfaLoss: true })).toMatchObject({
      records: [{ enabled: true }],
      failed: [{ name: 'ann', cause: expect.stringContaining('or be a lock') }],
    })
  })

  test.each([
    ['username', 'ann,boss@example.com', 'boss@example.com,own@example.com'],
    ['email', 'boss@example.com,own@example.com', 'ann,boss@example.com'],
  ])('gives nothing that a %s is granted to an earlier account that only shares its text', (column, other, meant) => {
    const join = [`${column},role\nboss@example.com,owner`]
    const readAll = (...rows) => read(['username,email', ...rows].join('\n'), { join })
    expect(() => readAll(other, meant)).toThrow(/line 2 of a joined file.*line 3 and an earlier account/)
    expect(readAll(meant, other)).toMatchObject({ records: [{ roles: ['owner'] }], failed: [{ line: 3 }] })
    expect(readAll(other).records).toMatchObject([{ roles: ['owner'] }])
  })

  test('may hold nothing but links', () => {
    const { records } = read('id,username\n1,ann', { join: ['user_id,google_id\n1,12'], connections })
    expect(records).toMatchObject([{ identities: [{ subject: '12' }] }])
  })

  test('cannot give an account a second password, or a hash as clear text', () => {
    expect(
      read(hashes, { join: [`user_id,password_hash\nauth0|a1,${HASH.replace('04', '05')}`] }).failed,
    ).toMatchObject([{ cause: 'it has two passwords, and they differ' }])
    expect(() => read('name\nann', { join: ['name,password\nann,abJnggxhB/yWI'] })).toThrow('--passwords')
  })
})

/** Each account's roles, or that it is disabled or has failed. In the tables, a space ends a line. */
function outcomes(main, ...others) {
  const [content, ...join] = [main, ...others].map((table) => table.replaceAll(' ', '\n'))
  const { records, failed } = read(content, { join, connections })
  const loaded = records.map(({ name, roles, enabled }) => [name, enabled ? roles.join() : 'disabled'])
  return Object.fromEntries([...loaded, ...failed.map(({ name }) => [name, 'failed'])])
}

describe('accounts without ids', () => {
  const users = 'username,email ann,ann@x.test bob,bob@x.test'

  test.each([
    ['user_id,username,role 1,Ann,a 2,bob,b', { ann: 'a', bob: 'b' }],
    ['user_id,email,role 1,ann@x.test,a 1,,c 2,bob@x.test,b', { ann: 'a,c', bob: 'b' }],
    ['user_id,username,role 1,ann@x.test,a', { ann: 'a', bob: '' }],
    ['user_id,username,email,role 3,cy,ann@x.test,owner 2,bob,bob@x.test,b', { ann: 'failed', bob: 'b' }],
    ['user_id,username,email,role 3,ann,cy@x.test,owner 2,bob,,b', { ann: 'failed', bob: 'b' }],
    ['user_id,username,email,role 1,bob,ann@x.test,a 2,bobby,bob@x.test,b', { ann: 'failed', bob: 'failed' }],
    ['user_id,username,email,role 1,ann,,a 2,,ann@x.test,b', { ann: 'failed', bob: '' }],
  ])('joined with %s', (other, expected) => expect(outcomes(users, other)).toEqual(expected))

  test('are found by an email that is their user name', () => {
    expect(outcomes('username a@x.test', 'user_id,email,disabled 1,a@x.test,1')).toEqual({ 'a@x.test': 'disabled' })
  })

  test('do not share one id', () => {
    expect(() => outcomes(users, 'user_id,email,role 1,ann@x.test,a 1,bob@x.test,b')).toThrow('an earlier account')
    const others = ['user_id,username,role 2,bob,owner', 'user_id,email,google_id 2,ann@x.test,12']
    expect(() => outcomes(users, ...others)).toThrow('an earlier account')
  })

  test('do not take the rows of an account that has that id', () => {
    const main = 'id,username,email 2,bob, ,ann,ann@x.test'
    expect(outcomes(main, 'user_id,email,role 2,ann@x.test,owner')).toEqual({ bob: 'owner', ann: 'failed' })
  })

  test('of one name in several domains each get their own', () => {
    const join = ['user_id,username,domain,role\n1,ann,shop,buyer\n1,ann,staff,owner']
    const { records } = read('username,domain\nann,staff\nann,shop', { join })
    expect(records.map(({ roles }) => roles)).toEqual([['owner'], ['buyer']])
  })
})

test("a deleted account's rows do not go to one whose email is its name", () => {
  const [deleted, ann, other] = ['boss@x.test,,2024-01-15', 'ann,boss@x.test,', 'username,role boss@x.test,owner cy,c']
  expect(outcomes(`username,email,deleted_at ${deleted} ${ann} cy,,`, other)).toEqual({ ann: 'failed', cy: 'c' })
  expect(() => outcomes(`username,email,deleted_at ${ann} ${deleted}`, other)).toThrow('an earlier account')
})

test.each([
  ['user_id,role,discarded_at 1,admin,2024-01-15 1,r,', 'r'],
  ['user_id,role,provider,deleted_at 1,admin,local,2024-01-15 1,r,local,', 'r'],
  ['username,role,revoked_at ann,admin,2024-01-15', ''],
  ['user_id,provider,is_active 1,local,0', 'disabled'],
  ['id,username,google_id,is_active 1,ann,12,0', 'disabled'],
  ['user_id,role,status,deleted_at 1,r,banned,2024-01-15', 'failed'],
  ['user_id,totp_secret,status 1,,banned', 'failed'],
  ['id,username,role,deleted_at 1,ann,r,2024-01-15', 'failed'],
  ['username,email,totp_secret,is_active ann,ann@x.test,,0', 'failed'],
  ['user_id,provider,uid,deleted_at 1,google,12,2024-01-15', 'failed'],
  ['user_id,google_id,deleted_at 1,12,2024-01-15', 'failed'],
  ['user_id,role,google_id,deleted_at 1,r,12,2024-01-15', 'failed'],
])('a joined row that is switched off, in %s, leaves %j', (other, ann) => {
  expect(outcomes('id,username 1,ann', other)).toEqual({ ann })
})

test('a provider beside a status does not excuse a status that is unclear', () => {
  expect(() => outcomes('id,username 1,ann', 'user_id,provider,status 1,local,0')).toThrow(
    'neither active nor disabled',
  )
})

test('a factor that has ended is left out, and its account must have another', () => {
  const ended = `user_id,totp_secret,revoked_at\n1,${'A'.repeat(16)},2024-01-15`
  const readWith = (other) => read('id,username\n1,ann', { join: [other] })
  expect(readWith(`${ended}\n1,${TOTP_SECRET},`).records).toMatchObject([{ totpSecret: TOTP_SECRET }])
  expect(readWith(ended).failed).toMatchObject([{ cause: expect.stringContaining('--allow-mfa-loss') }])
})
