import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'
import { bundledCommand } from '../../support/bundled-command.ts'
import { bodyOf, login, signIn, smsBlock, verdict, withPassword } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { spawnPostern, useFolder } from '../../support/postern.ts'
import { CLIENT } from '../../support/providers.ts'
import { envOf, importJson, users } from './command.ts'
import { fixturePath, HASH, TOTP_SECRET } from './read.ts'

const service = useService()
const folder = useFolder()

const countIn = async (domain) =>
  Number((await service.sql('SELECT COUNT(*) AS n FROM t_user WHERE domain = ?', [domain]))[0].n)

/** A fixture's account, by its login name. */
const person = (name, more = {}) => ({ name, password: `${name.split('@')[0]}-lantern-42`, ...more })

const attempt = async (user) => verdict(await withPassword(service, user))

async function load(file, ...joined) {
  const report = await importJson(service, [fixturePath(file), ...joined.flatMap((j) => ['--join', fixturePath(j)])])
  return { ...report, unverified: report.rows.filter((row) => row.unverifiable).map(({ name }) => name) }
}

async function withTotp(name) {
  expect(await attempt(person(name))).toBe('401 mfa_required')
  return (await signIn(service, person(name, { totpSecret: TOTP_SECRET }))).user
}

async function withSms(user) {
  const { receipt } = bodyOf(await withPassword(service, user), 401)
  return bodyOf(await login(service, { sms: await smsBlock(service, user, receipt) }, { receipt })).user
}

describe('people log in afterwards, from', () => {
  test('a plain table', async () => {
    expect(await load('plain.csv')).toMatchObject({ code: 0, created: 3 })
    expect(await withTotp('ivo')).toMatchObject({ id: '1003' })
    const rene = person('rene@example.com', { phone: '+447400123456' })
    expect(await withSms(rene)).toMatchObject({ id: '1001', name: 'René' })
    expect(await attempt(person('mara'))).toBe('401 login_failed')
  })

  test('Spring Security', async () => {
    const report = await load('spring-users.csv', 'spring-authorities.csv')
    expect(report).toMatchObject({ code: 0, created: 4, unverified: [] })
    const { access_token: token } = await signIn(service, person('sana'))
    expect((await service.get('/userinfo', { token })).body.roles).toEqual(['ROLE_USER', 'ROLE_ADMIN'])
    expect(await attempt(person('ulla'))).toBe('200')
    expect(await attempt(person('tomas'))).toBe('401 login_failed')
  })

  test('Supabase', async () => {
    const report = await load('supabase-users.csv', 'supabase-factors.csv')
    expect(report).toMatchObject({ code: 0, created: 4, skipped: 3, unverified: [] })
    expect(await withTotp('ada@example.com')).toMatchObject({ id: '00000000-0000-4000-8000-000000000001' })
    const phone = '+14155550125'
    expect(await withSms({ name: '+14155550124', password: 'dee-lantern-42', phone })).toHaveProperty('id')
    expect(await attempt(person('bo@example.com'))).toBe('401 login_failed')
  })

  test('Clerk', async () => {
    expect(await load('clerk.csv')).toMatchObject({ code: 0, created: 4, unverified: ['hal'], noPassword: 1 })
    expect(await withTotp('fay')).toMatchObject({ id: 'user_1' })
    expect(await attempt(person('gus@example.com'))).toBe('200')
    expect(await attempt(person('hal'))).toBe('401 login_failed')
  })

  test("Auth0's support export, where an old password must first be renewed", async () => {
    expect(await load('auth0-export.ndjson')).toMatchObject({ code: 0, created: 2, expired: 1 })
    expect((await signIn(service, person('kai'))).user.id).toBe('auth0|legacy-7')
    expect(await attempt(person('jo@example.com'))).toBe('403 password_expired')
  })

  test("Auth0's bulk format", async () => {
    const report = await load('auth0-bulk.json')
    expect(report).toMatchObject({ code: 1, created: 3, failed: 1, unverified: ['ned@example.com'] })
    expect(await withTotp('lu@example.com')).toMatchObject({ id: 'b1' })
    expect(await withSms(person('lu@example.com', { phone: '+14155550127' }))).toMatchObject({ id: 'b1' })
    for (const name of ['mo', 'oda@example.com']) expect(await attempt(person(name))).toBe('401 login_failed')
  })

  test('Django and Keycloak', async () => {
    expect(await load('django.json')).toMatchObject({ code: 0, created: 2, unverified: [] })
    expect(await attempt(person('pia'))).toBe('200')
    expect(await load('keycloak.json')).toMatchObject({ code: 0, created: 2, skipped: 1, unverified: [] })
    expect(await withTotp('rae')).toMatchObject({ id: 'k1' })
    expect(await attempt(person('sol'))).toBe('403 password_expired')
  })

  test('Firebase, and those whose link has no connection are named', async () => {
    const args = [fixturePath('firebase.json'), '--firebase-config', fixturePath('firebase-config.txt')]
    const { code, stdout } = await users(service, ['import', ...args, '--metadata', 'customAttributes'])
    expect([code, stdout]).toEqual([
      1,
      expect.stringContaining('(val@example.com): not linked: google.com, which has no connection; cannot log in'),
    ])
    expect(stdout).toContain('1 of those with no password or other link')
    expect(await withSms(person('uma@example.com', { phone: '+14155550128' }))).toMatchObject({ id: 'f1' })
    expect(bodyOf(await service.admin('GET', '/admin/users/f1'))).toMatchObject({
      displayName: 'Uma Example',
      metadata: { customAttributes: expect.stringContaining('editor') },
    })
  })

  test('Auth0, with a link to a connection', async () => {
    await service.setSetting('connections/g', { ...CLIENT, type: 'google', name: 'Google', domain: 'linked' })
    const file = JSON.stringify({ user_id: 'google-oauth2|12', email: 'zoe@example.com' })
    expect(await importJson(service, ['-', '--domain', 'linked'], file)).toMatchObject({ created: 1, lostLinks: 0 })
    const { identities } = bodyOf(await service.admin('GET', '/admin/users/google-oauth2%7C12'))
    expect(identities).toMatchObject([{ issuer: 'https://accounts.google.com', subject: '12' }])
  })
})

test('bad rows and hashes that cannot be verified are named, the rest load, and a dry run says the same', async () => {
  await service.createUser({ name: 'earlier', domain: 'mixed', email: 'taken@example.com' })
  const md5 = '0123456789abcdef0123456789abcdef'
  const file = `name,email,phone,enabled,totp_secret,password_hash
first,,,yes,,${HASH}
flag,,,perhaps,,${HASH}
mail,not-an-address,,yes,,${HASH}

phone,,020 7946 0000,yes,,${HASH}
secret,,,yes,hidden-1,${HASH}
FIRST,,,no,,${HASH}
rival,taken@example.com,,yes,,${HASH}
short,,
legacy,,,yes,,{MD5}${md5}
last,,,yes,,${HASH}
`
  const run = (...flags) => users(service, ['import', '-', '--domain', 'mixed', ...flags], file)
  const dry = await run('--dry-run')
  expect(dry.stdout).toContain('3 would be created')
  expect(await countIn('mixed')).toBe(1)

  const { code, stdout, stderr } = await run()
  const failures = stderr.match(/^line .*/gm)
  expect([dry.code, code, dry.stderr.match(/^line .*/gm)]).toEqual([1, 1, failures])
  expect(failures).toEqual([
    'line 3 (flag): failed: enabled is neither yes nor no',
    'line 4 (mail): failed: email: is not an email address',
    'line 6 (phone): failed: phone: needs a country code, as no default country is set',
    'line 7 (secret): failed: totpSecret: must be 16 to 256 characters of base32',
    'line 8 (FIRST): failed: line 2 has the same name',
    'line 9 (rival): failed: email: belongs to another account',
    'line 10: failed: it has 3 cells, and the header has 6',
  ])
  expect(stdout).toMatch(/^line 11 \(legacy\): no password: .*\(md5\)/)
  expect(stdout).toContain('3 created, 0 already there, 0 skipped, 7 failed.\n1 with a hash that cannot be verified')
  for (const secret of [HASH, md5, 'hidden']) expect(stdout + stderr).not.toContain(secret)

  const tries = [['first'], ['last'], ['flag'], ['legacy', md5], ['legacy', `{MD5}${md5}`]].map(
    ([name, password = 'mara-lantern-42']) => attempt({ name, password, domain: 'mixed' }),
  )
  expect(await Promise.all(tries)).toEqual(['200', '200', ...Array(3).fill('401 login_failed')])
})

test.each(['Password Hash', 'salt', 'password_history', 'mfa_factors', 'fields', 'fields.password', 'credentials.0'])(
  '--metadata does not take %s, which may hold a secret',
  async (column) => {
    const { code, stderr } = await users(service, ['import', fixturePath('django.json'), '--metadata', column])
    expect([code, stderr]).toEqual([2, expect.stringContaining('Metadata is no place for a secret.')])
  },
)

test('a disk without room for the rows is named as the cause, and nothing is loaded', async () => {
  const file = join(folder, 'wide.csv')
  const rows = Array.from({ length: 3000 }, (_, i) => `user${i},"{""note"":""${'x'.repeat(3500)}""}"\n`)
  writeFileSync(file, `name,metadata\n${rows.join('')}`)
  const command = [process.execPath, bundledCommand(), 'users', 'import', file, '--domain', 'cramped']
  const limited = ['-c', 'ulimit -f 1000 && exec "$@"', 'sh', ...command]
  await expect(promisify(execFile)('/bin/sh', limited, { env: envOf(service) })).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Cannot import .*wide.csv: .*; set TMPDIR to a folder with room\.\n$/m),
  })
  expect(await countIn('cramped')).toBe(0)
})

describe('running it again duplicates and overwrites nothing', () => {
  const ROWS = 3500
  const isInsert = ({ text }) => /^insert into `t_user`/.test(text)

  function importArguments(domain) {
    const file = join(folder, `${domain}.csv`)
    const rows = Array.from({ length: ROWS }, (_, i) => `user${i},user${i}@example.com,${HASH}\n`)
    writeFileSync(file, `name,email,password_hash\n${rows.join('')}`)
    return [file, '--domain', domain]
  }

  test('after the command is killed', async () => {
    const args = importArguments('killed')
    const command = spawnPostern(['users', 'import', ...args], { env: envOf(service) })
    const undo = service.intercept(async (call, forward) => {
      if (isInsert(call)) await command.stop('SIGKILL')
      return forward()
    })
    await command.ended
    undo()
    await expect.poll(() => countIn('killed'), { timeout: 60_000 }).toBeGreaterThan(0)
    const [{ id, name }] = await service.sql("SELECT id, name FROM t_user WHERE domain = 'killed' LIMIT 1")
    bodyOf(await service.admin('PATCH', `/admin/users/${id}`, { password: 'changed-since-then' }))

    const { code, created, exists } = await importJson(service, args)
    expect([code, created + exists, await countIn('killed')]).toEqual([0, ROWS, ROWS])
    expect(Math.min(created, exists)).toBeGreaterThan(0)
    expect((await signIn(service, { name, domain: 'killed', password: 'changed-since-then' })).user.id).toBe(id)
  })

  test('after the database goes away, with the reply to a commit lost', async () => {
    const args = importArguments('outage')
    let isDown = false
    const undo = service.intercept(async ({ store, text }, forward) => {
      if (store !== 'mysql') return forward()
      if (!isDown && !/^commit/i.test(text)) return forward()
      if (!isDown) await forward()
      isDown = true
      throw new Error('down')
    })
    expect(await importJson(service, args).finally(undo)).toMatchObject({ code: 3, complete: false })

    const again = await importJson(service, args)
    expect(again).toMatchObject({ code: 0, complete: true, failed: 0 })
    expect(again.exists).toBeGreaterThan(0)
    expect(await countIn('outage')).toBe(ROWS)
  })
})
