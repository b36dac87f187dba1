// Each dump in stored/ was taken from a release, and is never edited. Beside it are the secrets that its users held.
import { createHash, sign } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import { beforeAll, describe, expect, test } from 'vitest'
import journal from '../../drizzle/meta/_journal.json' with { type: 'json' }
import { migrate } from '../../src/local/migrate.ts'
import {
  bodyOf,
  codeBlock,
  login,
  passwordBlock,
  refresh,
  signIn,
  smsBlock,
  verdict,
  withPassword,
} from '../support/flows.ts'
import { useService } from '../support/harness.ts'
import { MINUTE } from '../support/situations.ts'
import { useDatabase } from '../support/stores.ts'

const read = (file) => readFileSync(new URL(`stored/${file}`, import.meta.url), 'utf8')
const tags = readdirSync(new URL('stored', import.meta.url)).flatMap((file) => /^(.+)\.sql$/.exec(file)?.[1] ?? [])
const sha256 = (data) => createHash('sha256').update(data).digest()

test('the newest schema has a dump', () => {
  expect(tags).toContain(journal.entries.at(-1).tag)
})

const { db } = await useDatabase()

// A migration runs before the deploy, while the earlier code still writes only the columns that it knows.
test.each(tags)('the rows that the code of %s writes fit the newest schema', async (tag) => {
  await migrate(db)
  const inserts = read(`${tag}.sql`).match(/^INSERT INTO `(?!t_migration).+?;$/gms)
  expect(inserts.length).toBeGreaterThan(4)
  for (const insert of inserts) {
    await db.execute(`DELETE FROM ${/`\w+`/.exec(insert)[0]}`)
    expect((await db.execute(insert)).rowsAffected).toBeGreaterThan(0)
  }
})

describe.each(tags)('a database at %s, migrated', (tag) => {
  const held = JSON.parse(read(`${tag}.json`))
  const service = useService({ dump: read(`${tag}.sql`), env: { DATA_KEYS: held.DATA_KEYS } })
  beforeAll(() => service.advanceClock(held.takenAt + 2 * MINUTE - service.now()))

  test('has its users, events and settings', async () => {
    expect(verdict(await service.get('/health/ready'))).toBe('200')
    expect((await service.admin('GET', '/admin/users')).body.items).toMatchObject(held.users)
    expect((await service.admin('GET', '/admin/events')).body.items).toHaveLength(held.events)
    expect((await service.get('/policy')).body).toMatchObject({ minLength: 12, signUp: true })
    expect((await service.admin('GET', '/admin/storage/app/greetings/zh')).text).toBe('你好 😀')
  })

  test.each([
    [{ name: 'RENE@example.com', domain: 'acme', password: 'café on the corner' }, '200'],
    [{ name: 'long', password: '很长的密码'.repeat(6) }, '200'],
    [{ name: 'imported', password: 'an imported secret' }, '200'],
    [{ name: 'disabled', password: 'no way in at all' }, '401 login_failed'],
  ])('checks the password of %j', async (user, expected) => {
    expect(verdict(await withPassword(service, user))).toBe(expected)
  })

  if (held.foreignPassword) {
    test("has a foreign hash, an API, a domain's policy and a row's sealed secret", async () => {
      expect(verdict(await withPassword(service, { name: 'django', password: held.foreignPassword }))).toBe('200')
      expect((await service.admin('GET', '/admin/storage/_system/apis/notes')).text).toContain('notes:read')
      expect((await service.get('/policy?domain=strict')).body.minLength).toBe(20)
      // To seal a secret again, the service must open it.
      expect(verdict(await service.admin('POST', '/admin/reseal'))).toBe('200')
    })
  }

  test('logs in with SMS, TOTP and a recovery code', async () => {
    const sms = { name: 'sms', password: 'a text will follow', phone: '+447400123456' }
    const { receipt } = bodyOf(await withPassword(service, sms), 401)
    expect(verdict(await login(service, { sms: await smsBlock(service, sms, receipt) }, { receipt }))).toBe('200')
    const totp = { name: 'totp', password: 'six digits follow', totpSecret: held.totpSecret }
    expect(decodeJwt((await signIn(service, totp)).access_token).amr).toContain('mfa')
    expect(
      verdict(await login(service, { password: passwordBlock(totp), recovery: codeBlock(held.recoveryCode) })),
    ).toBe('200')
  })

  test('logs in with a passkey', async () => {
    const { challenge, options } = bodyOf(await service.post('/login/challenge', { method: 'passkey' }))
    const { id, userHandle, key } = held.passkey
    const clientData = Buffer.from(
      JSON.stringify({ type: 'webauthn.get', challenge: options.challenge, origin: service.url }),
    )
    // The flags say that the user was present and verified, and the counter is 0.
    const data = Buffer.concat([sha256('localhost'), Buffer.of(0b101, 0, 0, 0, 0)])
    const signature = sign('sha256', Buffer.concat([data, sha256(clientData)]), { key, format: 'jwk' })
    const [clientDataJSON, authenticatorData] = [clientData.toString('base64url'), data.toString('base64url')]
    const response = { clientDataJSON, authenticatorData, signature: signature.toString('base64url'), userHandle }
    const credential = { id, rawId: id, type: 'public-key', response }
    expect(bodyOf(await login(service, { passkey: { challenge, credential } })).user.id).toBe('passkey')
  })

  test('keeps a live session live, and an ended one ended', async () => {
    const { access_token } = bodyOf(await refresh(service, held.liveRefreshToken))
    expect(decodeJwt(access_token)).toMatchObject({ sub: 'plain', aud: 'shop-api', roles: ['editor'] })
    expect(verdict(await refresh(service, held.endedRefreshToken))).toBe('400 invalid_grant')
  })
})
