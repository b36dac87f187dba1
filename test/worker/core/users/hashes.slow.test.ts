import { pbkdf2Sync } from 'node:crypto'
import { build } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { identifyHash } from '../../../../src/worker/core/users/hashes/formats.ts'
import fixtures from '../../../fixtures/hashes/hashes.json'
import { bodyOf, freshEmail, nextCode, signIn, totpUser, verdict, withPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { DAY, eventually, useIntercept } from '../../../support/situations.ts'
import { visitor } from '../../ui/pages/visitor.ts'

const service = useService({ entry: 'test/worker/core/users/greedy-worker.ts' })

const typing = async (user, password) => verdict(await withPassword(service, { ...user, password }))
const rowOf = async ({ id }) => (await service.sql('SELECT * FROM t_user WHERE id = ?', [id]))[0]
const upgraded = (user) => eventually(async () => expect((await rowOf(user)).passwordHash).toMatch(/^(\{.*\})?\$2b\$/))
const fixture = (name) => fixtures.find(({ format }) => format === name)
const django = (password) =>
  `pbkdf2_sha256$10$salt$${pbkdf2Sync(password, 'salt', 10, 32, 'sha256').toString('base64')}`

test('a bcrypt login loads nothing for foreign hashes', async () => {
  const options = { entryPoints: ['src/index.ts'], bundle: true, packages: 'external', format: 'esm' }
  const { inputs } = (await build({ ...options, metafile: true, write: false })).metafile
  const loaded = new Set(['src/index.ts'])
  for (const file of loaded) {
    for (const { path, kind } of inputs[file]?.imports ?? []) if (kind === 'import-statement') loaded.add(path)
  }
  expect(loaded).toContain('src/worker/core/users/passwords.ts')
  expect([...loaded].filter((path) => /hashes\/|breaches/.test(path))).toEqual([])
})

test('the test runtime, like a deployed one, refuses over 100,000 iterations of PBKDF2', async () => {
  expect((await service.get('/?iterations=100000')).body).toEqual(Array(6).fill('done'))
  expect((await service.get('/?iterations=100001')).body).toEqual(Array(6).fill('NotSupportedError'))
})

describe('a foreign hash', () => {
  test('has a fixture in each of the 30 formats', () => {
    expect(new Set(fixtures.map(({ format }) => format)).size).toBe(30)
  })

  test.for(fixtures)('$format logs in, and then becomes bcrypt', async ({ format, passwordHash, password, costly }) => {
    const passwordChangedAt = new Date(service.now() - 9 * DAY).toISOString()
    const user = await service.createUser({ passwordHash, passwordChangedAt })
    const before = await rowOf(user)
    if (typeof passwordHash === 'string') expect(identifyHash(passwordHash).format).toBe(format)
    for (const wrong of costly ? [] : [password.slice(0, -1), before.passwordHash]) {
      expect(await typing(user, wrong)).toBe('401 login_failed')
    }

    const { access_token: token } = await signIn(service, { ...user, password })
    await upgraded(user)
    expect(await rowOf(user)).toMatchObject({ version: before.version, passwordChangedAt: before.passwordChangedAt })
    expect(verdict(await service.get('/userinfo', { token }))).toBe('200')
    expect([await typing(user, password), await typing(user, `${password}x`)]).toEqual(['200', '401 login_failed'])
  })

  test('matches the bytes as typed, or their composed form', async () => {
    const [composed, decomposed] = ['caf\u00e9 lantern', 'cafe\u0301 lantern']
    for (const hashed of [composed, decomposed]) {
      const user = await service.createUser({ passwordHash: django(hashed) })
      expect(await typing(user, decomposed)).toBe('200')
      await upgraded(user)
      expect([await typing(user, composed), await typing(user, decomposed)]).toEqual(['200', '200'])
    }
  })

  test('is not upgraded over a password that was set meanwhile', async () => {
    const user = await service.createUser({ passwordHash: django('the old lantern') })
    const raced = Promise.withResolvers()
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await service.admin('PATCH', `/admin/users/${user.id}`, { password: 'the newer lantern' })
      return forward().finally(raced.resolve)
    })
    expect(await typing(user, 'the old lantern')).toBe('200')
    await raced.promise
    expect([await typing(user, 'the old lantern'), await typing(user, 'the newer lantern')]).toEqual([
      '401 login_failed',
      '200',
    ])
  })

  test('of a crypt scheme turns a huge password away', async () => {
    const user = await service.createUser({ passwordHash: `$6$rounds=1000000$salt$${'a'.repeat(86)}` })
    expect(await typing(user, 'a'.repeat(60_000))).toBe('401 login_failed')
  })

  test('goes through an import and an export as it is', async () => {
    const given = fixtures.filter(({ passwordHash }) => typeof passwordHash === 'string')
    const users = given.map(({ passwordHash }, i) => ({ name: `moved${i}`, domain: 'moved', passwordHash }))
    const { results } = bodyOf(await service.admin('POST', '/admin/import', { users }))
    const { items } = bodyOf(await service.admin('GET', '/admin/export?limit=200'))
    expect(results.map(({ id }) => items.find((item) => item.id === id))).toMatchObject(users)
  })

  test('is counted in the console until a login or a new password replaces it', async () => {
    await service.sql('DELETE FROM t_user')
    const [browser, { passwordHash, password }] = [visitor(service), fixture('apr1')]
    await browser.logIn(await totpUser(service, { roles: ['admin'] }))
    const shown = async () => /hash: (\d+)/.exec((await browser.open('/console')).text)?.[1]
    const first = await service.createUser({ passwordHash })
    const second = await service.createUser({ passwordHash, email: freshEmail(), emailVerified: true })
    expect(await shown()).toBe('2')
    await signIn(service, { ...first, password })
    await upgraded(first)
    expect(await shown()).toBe('1')
    const { challenge } = bodyOf(await service.post('/password/reset', { user: { id: second.id } }))
    const answer = { challenge, passcode: await nextCode(service, second.email), password: 'a brand new lantern' }
    bodyOf(await service.post('/password/reset/confirm', answer), 204)
    expect(await shown()).toBeUndefined()
  })
})

describe('when it is given', () => {
  const [salt, key, bcrypt] = ['c2FsdHNhbHRzYWx0', 'A'.repeat(43), 'a'.repeat(53)]

  test.each([
    `pbkdf2_sha256$1800000$salt$${key}`,
    `pbkdf2:sha512:1000000$salt$${'ab'.repeat(64)}`,
    `scrypt$16384$salt$8$5$${key}`,
    `$scrypt$ln=16,r=8,p=1$${salt}$${key}`,
    `$argon2id$v=19$m=65536,p=4,t=4$${salt}$${key}`,
    `$6$rounds=656000$salt$${'a'.repeat(86)}`,
    `bcrypt_sha256$$2b$12$${bcrypt}`,
  ])('a usual default is taken: %s', (hash) => expect(identifyHash(hash).refused).toBeUndefined())

  test.each([
    [`argon2$argon2id$v=19$m=102400,t=2,p=8$${salt}$${key}`, 'needs 100 MiB of memory, and the limit is 64'],
    [`$argon2id$v=19$m=65536,t=11,p=1$${salt}$${key}`, 'the limit is 640'],
    [`$argon2id$v=19$m=65536,t=1,p=65$${salt}$${key}`, 'lanes of Argon2, and the limit is 64'],
    [`$scrypt$ln=17,r=8,p=1$${salt}$${key}`, 'needs 128 MiB of memory'],
    [`scrypt$16384$salt$8$33$${key}`, 'the limit is 4194304'],
    [`scrypt$2$salt$8$100000$${key}`, 'the limit is 1024'],
    [`pbkdf2_sha256$3000001$salt$${key}`, 'the limit is 3000000'],
    [`pbkdf2_sha256$1500001$salt$${key}${key}`, 'the limit is 3000000'],
    [`$pbkdf2-sha512$1000001$${salt}$${key}`, 'the limit is 1000000'],
    [`$5$rounds=999999999$salt$${key}`, 'the limit is 1048576'],
    [`$P$Jsaltsalt${'a'.repeat(22)}`, 'the limit is 1048576'],
    [`$wp$2y$15$${bcrypt}`, 'the limit is 14'],
    [`$2b$17$${bcrypt}`, 'cost 4 to 16'],
    ['pbkdf2_sha256$1000$salt$AAAA', '16 to 128 bytes'],
    [`pbkdf2_sha256$0$salt$${key}`, 'no iterations'],
    [`$pbkdf2-constructor$1000$${salt}$${key}`, 'its digest'],
    [`scrypt$1000$salt$8$1$${key}`, 'power of two'],
    [`$argon2id$v=19$m=64,t=1,p=1,keyid=abc$${salt}$${key}`, 'its parameters'],
    [`$argon2id$v=19$m=64,t=1,p=1$c2FsdA$${key}`, 'its salt'],
    [`AQAAAAEAACcQ/////w${'A'.repeat(62)}`, '16 to 128 bytes'],
    ['{SSHA}not base64!', 'not base64'],
    [`pbkdf2_sha256$1000$${'s'.repeat(1000)}$${key}`, 'known format'],
    ['a password', 'known format'],
    [{ secretData: '{}' }, "Keycloak's or Firebase's fields"],
    [{ ...fixture('firebase-scrypt').passwordHash, mem_cost: 20 }, 'MiB of memory'],
  ])('one that is damaged or passes a limit is refused (%#)', async (passwordHash, cause) => {
    const user = { name: 'refused', passwordHash }
    expect(bodyOf(await service.admin('POST', '/admin/users', user), 400).fields).toEqual([
      { path: 'passwordHash', cause: expect.stringContaining(cause) },
    ])
    expect(bodyOf(await service.admin('POST', '/admin/import', { users: [user] })).results).toEqual([
      { status: 'failed', cause: expect.stringContaining(cause) },
    ])
  })
})
