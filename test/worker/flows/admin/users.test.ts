import { describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  freshPhone,
  login,
  signIn,
  tally,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { useIntercept, useSetting } from '../../../support/situations.ts'

const service = useService()

const create = (fields) => service.admin('POST', '/admin/users', fields)
const change = ({ id }, fields) => service.admin('PATCH', `/admin/users/${encodeURIComponent(id)}`, fields)
const namesIn = async (query) =>
  bodyOf(await service.admin('GET', `/admin/users?${query}`)).items.map(({ name }) => name)

describe('who may call', () => {
  const tokenOf = async (user) => (await signIn(service, await user)).access_token
  const listing = async (token) => verdict(await service.get('/admin/users', { token }))

  test('an admin of the default domain, after MFA, and nobody else', async () => {
    expect(await listing(await tokenOf(totpUser(service, { roles: ['admin'] })))).toBe('200')
    expect(await listing(await tokenOf(service.createUser({ roles: ['admin'] })))).toBe('403 forbidden')
    expect(await listing(await tokenOf(totpUser(service, { roles: ['admin'], domain: 'acme' })))).toBe('403 forbidden')
    expect(await listing(await tokenOf(totpUser(service)))).toBe('403 forbidden')
    for (const token of [undefined, `${service.env.ADMIN_TOKEN}x`])
      expect(await listing(token)).toBe('401 invalid_token')
  })

  test('a role that is taken away is gone at once, and only ADMIN_TOKEN exports', async () => {
    const admin = await totpUser(service, { roles: ['admin'] })
    const token = await tokenOf(admin)
    expect(verdict(await service.get('/admin/export', { token }))).toBe('403 forbidden')
    await change(admin, { roles: [] })
    expect(await listing(token)).toBe('403 forbidden')
  })

  test('every admin route in the OpenAPI file needs a token', async () => {
    const paths = Object.entries((await service.get('/openapi.json')).body.paths)
    const routes = paths.flatMap(([path, item]) =>
      path.startsWith('/admin') ? Object.keys(item).map((method) => [method, path]) : [],
    )
    expect(routes.length).toBeGreaterThan(20)
    for (const [method, path] of routes) {
      expect(verdict(await service.request(method.toUpperCase(), path.replace(/\{\w+\}/g, 'x'))), path).toBe(
        '401 invalid_token',
      )
    }
  })
})

describe('creating and changing', () => {
  test('a user comes back with its id, and never a hash or a secret', async () => {
    const fields = { id: 'auth0|42/a', name: 'Full', email: 'full@example.com', emailVerified: true, roles: ['editor'] }
    const secrets = { password: 'a lantern of mine', totpSecret: 'GEZDGNBVGY3TQOJQ', phone: '+44 (0)7400 123456' }
    const created = bodyOf(await create({ ...fields, ...secrets }), 201)
    expect(created).toMatchObject({ ...fields, phone: '+447400123456', smsEnrolled: true, enabled: true })
    const { body, text } = await service.admin('GET', `/admin/users/${encodeURIComponent(fields.id)}`)
    expect(body).toEqual(created)
    expect(text).not.toMatch(/\$2b\$|GEZD|lantern/)
  })

  test("no name or email equals another's within a domain", async () => {
    await create({ id: 'first', name: 'Taken', email: 'taken@example.com' })
    const rivals = [
      { name: ' TAKEN' },
      { name: 'Taken@Example.com' },
      { name: 'x', email: 'TAKEN@example.com' },
      { name: 'y', id: 'first' },
    ]
    for (const rival of rivals) expect(verdict(await create(rival))).toBe('409 conflict')
    expect(verdict(await create({ name: 'Taken', domain: 'elsewhere' }))).toBe('201')
    expect(verdict(await change(await service.createUser(), { name: 'taken' }))).toBe('409 conflict')
    expect(tally(await atOnce(6, () => create({ name: 'raced' })))).toEqual({ 201: 1, '409 conflict': 5 })
  })

  test.each([
    [{ totpsecret: 'GEZDGNBVGY3TQOJQ' }, ''],
    [{ totpSecret: 'not base32!' }, 'totpSecret'],
    [{ passwordHash: '{noop}secret' }, 'passwordHash'],
    [{ phone: '07400 123456' }, 'phone'],
    [{ phone: '4.474E+11' }, 'phone'],
    [{ email: 'a@example.com,b@example.com' }, 'email'],
    [{ passwordChangedAt: 'yesterday' }, 'passwordChangedAt'],
    [{ rules: [[]] }, 'rules.0'],
    [{ smsEnrolled: true }, 'smsEnrolled'],
    [{ locale: 'not a tag' }, 'locale'],
    [{ metadata: ['a list'] }, 'metadata'],
    [{ metadata: { note: '田'.repeat(1400) } }, 'metadata'],
  ])('%j is refused', async (fields, path) => {
    expect(bodyOf(await create({ name: 'refused', ...fields }), 400).fields[0].path).toBe(path)
  })

  test('a display name, a locale and metadata are kept, exported, and cleared by null', async () => {
    const fields = { displayName: 'Mara 李', metadata: { plan: 'pro', seats: [1, { a: null }] } }
    const user = await service.createUser({ ...fields, locale: 'pt_br' })
    expect(bodyOf(await change(user, { roles: [] }))).toMatchObject({ ...fields, locale: 'pt-BR' })
    const { items } = bodyOf(await service.admin('GET', '/admin/export?limit=1000'))
    expect(items.find(({ id }) => id === user.id)).toMatchObject({ ...fields, locale: 'pt-BR' })
    const own = await service.get('/account', { token: (await signIn(service, user)).access_token })
    expect([own.body.displayName, own.body.metadata]).toEqual(['Mara 李', undefined])
    const cleared = bodyOf(await change(user, { displayName: null, locale: null, metadata: null }))
    expect([cleared.displayName, cleared.locale, cleared.metadata]).toEqual([null, null, {}])
  })

  test('a national number takes the default country', async () => {
    await useSetting(service, 'auth/messages', { defaultCountry: 'CN' })
    expect((await service.createUser({ phone: '138 0013 8000' })).phone).toBe('+8613800138000')
  })

  test('a change of something else leaves a phone unverified', async () => {
    const user = await service.createUser({ phone: freshPhone(), phoneVerified: false })
    expect(bodyOf(await change(user, { roles: ['staff'] }))).toMatchObject({ smsEnrolled: true, phoneVerified: false })
    expect(bodyOf(await change(user, { phone: freshPhone() }))).toMatchObject({ phoneVerified: true })
  })

  test('changes made at once all hold', async () => {
    const user = await service.createUser()
    const changes = [{ roles: ['a'] }, { email: 'all@example.com' }, { name: 'renamed' }, { phone: freshPhone() }]
    await Promise.all(changes.map((fields) => change(user, fields)))
    expect((await service.admin('GET', `/admin/users/${user.id}`)).body).toMatchObject(Object.assign({}, ...changes))
  })

  test('removing the factors lets a user who lost them in, and a new password lifts their lock', async () => {
    const user = await totpUser(service, { phone: freshPhone() })
    expect((await service.admin('GET', `/admin/users/${user.id}/factors`)).body.items).toHaveLength(2)
    bodyOf(await service.admin('DELETE', `/admin/users/${user.id}/factors`), 204)
    expect(verdict(await withPassword(service, user))).toBe('200')
    await atOnce(20, () => withWrongPassword(service, user))
    await change(user, { password: 'a brand new lantern' })
    expect(verdict(await withPassword(service, { ...user, password: 'a brand new lantern' }))).toBe('200')
  })

  test.each(['BEGIN', 'COMMIT'])('a failure at %s is a 503', async (statement) => {
    useIntercept(service, async (call, forward) => {
      const reply = call.text === 'BEGIN' && statement === 'BEGIN' ? undefined : await forward()
      return call.text === statement ? Promise.reject() : reply
    })
    expect(verdict(await create({ name: `lost-${statement}` }))).toBe('503 unavailable')
  })
})

describe('the spellings of a name', () => {
  const idOf = async (user, name) => (await withPassword(service, { ...user, name })).body.user?.id

  test('an international email domain is one in Unicode and in ASCII', async () => {
    const user = await service.createUser({ email: 'lena@bücher.example' })
    expect(await idOf(user, 'Lena@XN--BCHER-KVA.example')).toBe(user.id)
    expect(await namesIn('q=lena@xn--bcher-kva.example')).toEqual([user.name])
    const rival = { name: 'rival', email: 'lena@xn--bcher-kva.example' }
    expect(verdict(await create(rival))).toBe('409 conflict')
    expect(verdict(await change(await service.createUser(), { email: rival.email }))).toBe('409 conflict')
    expect((await service.admin('POST', '/admin/import', { users: [rival] })).body.results[0].status).toBe('failed')
    const race = await atOnce(6, (i) => create({ name: i % 2 ? 'ole@bücher.example' : 'ole@xn--bcher-kva.example' }))
    expect(tally(race)).toEqual({ 201: 1, '409 conflict': 5 })
  })

  test('two stored accounts that differ only so each keep their own', async () => {
    const [unicode, ascii] = ['ida@bücher.example', 'ida@xn--bcher-kva.example']
    const [one, other] = [
      await service.createUser({ email: unicode }),
      await service.createUser({ email: 'ida@a.example' }),
    ]
    await service.sql('UPDATE t_user SET email = ? WHERE id = ?', [ascii, other.id])
    await service.sql("UPDATE t_login_name SET loginName = ? WHERE loginName = 'ida@a.example'", [ascii])
    bodyOf(await change(other, { name: 'ida' }))
    expect([await idOf(one, unicode), await idOf(other, ascii)]).toEqual([one.id, other.id])
  })

  test('a phone logs in as people write it, and a numeric name stays its own', async () => {
    await useSetting(service, 'auth/messages', { defaultCountry: 'GB' })
    const user = await service.createUser({ name: '+447400987654' })
    for (const name of [
      '+44 7400 987654',
      '0044 7400-987654',
      '+44 (0)7400 987654',
      '07400 987654',
      '＋447400987654',
    ]) {
      expect(await idOf(user, name), name).toBe(user.id)
    }
    const numeric = await service.createUser({ name: '07400987654' })
    expect(await idOf(numeric, '07400987654')).toBe(numeric.id)
  })

  test('an unknown name is locked under all its spellings, as an account is', async () => {
    await useSetting(service, 'auth/policy', { accountErrorTimes: 1 })
    for (const names of [
      ['+447400987000', '+44 7400 987000'],
      ['no@bücher.example', 'no@xn--bcher-kva.example'],
    ]) {
      await withWrongPassword(service, { name: names[0] })
      expect(verdict(await withWrongPassword(service, { name: names[1] }))).toBe('429 account_locked')
    }
  })

  test.each([
    ['email', 'old@example.com', 'new@example.com'],
    ['phone', '+447400987001', '+447400987002'],
  ])('a name that is the %s follows it, and the old one is free again', async (kind, before, after) => {
    const user = await service.createUser({ name: before, [kind]: before, smsEnrolled: false })
    expect(bodyOf(await change(user, { [kind]: after })).name).toBe(after)
    expect([await idOf(user, before), await idOf(user, after)]).toEqual([undefined, user.id])
    expect(verdict(await create({ name: before }))).toBe('201')
  })

  test('a search finds a name that goes on beyond the Basic Multilingual Plane', async () => {
    await create({ name: '田𠮷' })
    expect(await namesIn('q=田')).toEqual(['田𠮷'])
  })

  test('the password may stand in the field originalPwd', async () => {
    const { id, name, password } = await service.createUser()
    const send = (originalPwd) =>
      login(service, { password: { user: { name, domain: { id: 'default' }, originalPwd } } })
    expect(bodyOf(await send(password)).user.id).toBe(id)
    expect(verdict(await send('wrong'))).toBe('401 login_failed')
    expect(bodyOf(await send(undefined), 400).fields[0].path).toBe('auth.identity.password.user.password')
  })
})

test('a search goes by the start of a name or email, lists each account once, and pages', async () => {
  await create({ name: 'Seek-a', email: 'seek-a@example.com' })
  await create({ name: 'seek-b', domain: 'acme' })
  await create({ name: 'other', email: 'seek-c@example.com' })
  expect(await namesIn('q=SEEK')).toEqual(['Seek-a', 'seek-b', 'other'])
  expect(await namesIn('q=seek&domain=ACME')).toEqual(['seek-b'])
  expect([await namesIn('q=%25'), await namesIn('q=s_ek')]).toEqual([[], []])
  const { next } = (await service.admin('GET', '/admin/users?q=seek&limit=2')).body
  expect(await namesIn(`q=seek&cursor=${next}`)).toEqual(['other'])
  expect(verdict(await service.admin('GET', '/admin/users?cursor=AAAA'))).toBe('400 invalid_request')
})

test('an import may have 2 MiB', async () => {
  const headers = { 'content-type': 'application/json' }
  const send = (size) =>
    service.request('POST', '/admin/import', {
      body: '{"users":[{"name":"big"}]}'.padEnd(size),
      headers,
      token: service.env.ADMIN_TOKEN,
    })
  expect([verdict(await send(2 ** 21)), verdict(await send(2 ** 21 + 1))]).toEqual(['200', '413 too_large'])
})

test('readiness checks the schema', async () => {
  const { schema } = bodyOf(await service.get('/health/ready'))
  await service.sql("UPDATE t_migration SET tag = 'older' WHERE tag = ?", [schema])
  expect(verdict(await service.get('/health/ready'))).toBe('503 misconfigured')
})
