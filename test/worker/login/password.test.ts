import { hashSync } from 'bcryptjs'
import { describe, expect, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  freshSecret,
  login,
  passwordBlock,
  signIn,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { DAY, eventually, useIntercept, usePolicy, useSetting } from '../../support/situations.ts'

const service = useService({ env: { BCRYPT_COST: '5' } })

const typing = async (user, password) => verdict(await withPassword(service, { ...user, password }))
const hashOf = async ({ id }) =>
  (await service.sql('SELECT passwordHash FROM t_user WHERE id = ?', [id]))[0].passwordHash

describe('naming the user', () => {
  test('a login answers with tokens and the user', async () => {
    const user = await service.createUser({ name: 'Mara', domain: 'acme' })
    const reply = await withPassword(service, user)
    expect(reply.body).toEqual({
      access_token: expect.any(String),
      token_type: 'Bearer',
      expires_in: 43200,
      refresh_token: expect.any(String),
      user: { id: user.id, name: 'Mara', domain: 'acme' },
    })
    expect(reply.headers.get('cache-control')).toBe('no-store')
  })

  test('by id, name or email, in any case, width or padding', async () => {
    const { id, password } = await service.createUser({ name: 'Ann', email: 'Ann@example.com', domain: 'Shop' })
    const ways = [
      { id },
      { name: 'ann', domain: { id: 'shop' } },
      { name: ' ＡＮＮ', domain: { name: 'SHOP ' } },
      { name: 'ann@example.com ', domain: { id: 'shop' } },
    ]
    for (const way of ways) {
      expect(bodyOf(await login(service, { password: { user: { ...way, password } } })).user.id).toBe(id)
    }
    expect(verdict(await withPassword(service, { name: 'ann', password }))).toBe('401 login_failed')
  })

  test('accents tell accounts apart', async () => {
    const [plain, accented] = [await service.createUser({ name: 'rene' }), await service.createUser({ name: 'René' })]
    expect((await signIn(service, { ...accented, name: 'rene\u0301' })).user.id).toBe(accented.id)
    expect((await signIn(service, plain)).user.id).toBe(plain.id)
  })

  test('a name that looks like SQL or a number is text', async () => {
    for (const name of ["x' OR '1'='1", 'back\\slash ? :name', '0', '123456789012345678901']) {
      const user = await service.createUser({ name })
      expect((await signIn(service, user)).user).toMatchObject({ id: user.id, name })
    }
  })

  test("originalPwd is the password, and Keystone's scope is ignored", async () => {
    const identity = { methods: ['originalPwd'], originalPwd: passwordBlock(await service.createUser()) }
    expect(verdict(await service.post('/login', { auth: { identity, scope: { project: { id: 'x' } } } }))).toBe('200')
  })

  test('a wrong password, an unknown name and a disabled account get one answer', async () => {
    const replies = [
      await withWrongPassword(service, await service.createUser()),
      await withWrongPassword(service, { name: 'nobody' }),
      await withPassword(service, await service.createUser({ enabled: false })),
      await withWrongPassword(service, await service.createUser({ password: undefined })),
    ]
    expect(tally(replies)).toEqual({ '401 login_failed': 4 })
    expect(new Set(replies.map(({ text }) => text)).size).toBe(1)
  })

  test('a new service has no account', async () => {
    const rows = await service.sql("SELECT name FROM t_user WHERE name LIKE 'demo%' OR name IN ('admin', 'root')")
    expect(rows).toEqual([])
  })
})

describe('what is typed', () => {
  test('a password is not trimmed or folded', async () => {
    const user = await service.createUser({ password: ' Padded lantern ' })
    expect(await typing(user, ' Padded lantern ')).toBe('200')
    expect(await typing(user, 'Padded lantern')).toBe('401 login_failed')
    expect(await typing(user, ' padded lantern ')).toBe('401 login_failed')
  })

  test('composed and decomposed accents are one password', async () => {
    expect(await typing(await service.createUser({ password: 'caf\u00e9-password' }), 'cafe\u0301-password')).toBe(
      '200',
    )
    expect(await typing(await service.createUser({ password: 'cafe\u0301-password' }), 'caf\u00e9-password')).toBe(
      '200',
    )
  })

  test.each([
    ['a'.repeat(71), 'a'],
    ['a'.repeat(72), '2'],
    ['密'.repeat(255), '码'],
  ])('a long password is never cut (%#)', async (start, other) => {
    const user = await service.createUser({ password: `${start}1` })
    expect(await typing(user, `${start}1`)).toBe('200')
    for (const wrong of [start, start + other, `${start}1x`]) expect(await typing(user, wrong)).toBe('401 login_failed')
  })
})

describe('imported hashes', () => {
  const hash = hashSync('imported secret', 5)

  test.each([hash, hash.replace('$2b$', '$2a$'), hash.replace('$2b$', '$2y$'), `{bcrypt}${hash}`, `${hash}\r`])(
    'each spelling verifies (%#)',
    async (passwordHash) => {
      const user = await service.createUser({ passwordHash })
      expect(await typing(user, 'imported secret')).toBe('200')
      expect(await typing(user, 'imported secreT')).toBe('401 login_failed')
    },
  )

  test('one of the bytes as typed verifies', async () => {
    const user = await service.createUser({ passwordHash: hashSync('cafe\u0301-password', 5) })
    expect(await typing(user, 'cafe\u0301-password')).toBe('200')
  })

  test('a cheaper one is replaced after a login, and the session lives on', async () => {
    const user = {
      ...(await service.createUser({ passwordHash: hashSync('cheap secret', 4) })),
      password: 'cheap secret',
    }
    const { access_token: token } = await signIn(service, user)
    await eventually(async () => expect(await hashOf(user)).toMatch(/^\$2b\$05\$/))
    expect(await typing(user, 'cheap secret')).toBe('200')
    expect(verdict(await service.get('/userinfo', { token }))).toBe('200')
  })

  test('a cheaper one that changed meanwhile is not replaced', async () => {
    const user = await service.createUser({ passwordHash: hashSync('cheap secret', 4) })
    const reread = Promise.withResolvers()
    const stop = useIntercept(service, async (call, forward) => {
      if (!call.text.startsWith('update `t_user`')) return forward()
      stop()
      await service.admin('PATCH', `/admin/users/${user.id}`, { password: 'newer lantern' })
      return forward().finally(reread.resolve)
    })
    await typing(user, 'cheap secret')
    await reread.promise
    expect(await typing(user, 'newer lantern')).toBe('200')
    expect(await typing(user, 'cheap secret')).toBe('401 login_failed')
  })

  test('one of a 73-byte password logs in, and a guess at its tail does not become the password', async () => {
    const start = '7'.repeat(72)
    const user = await service.createUser({ passwordHash: hashSync(`${start}a`, 4) })
    await typing(user, `${start}b`)
    expect(await typing(user, `${start}a`)).toBe('200')
    expect(await hashOf(user)).toMatch(/^\$2b\$04\$/)
  })
})

describe('new passwords', () => {
  const setting = (password, fields = {}) =>
    service.admin('POST', '/admin/users', { name: 'Marigold', password, ...fields })

  test.each([
    ['seven77', 'minLength'],
    ['😀😀😀😀😀😀😀', 'minLength'],
    ['x'.repeat(257), 'maxLength'],
    ['password1', 'common'],
    ['Football', 'common'],
    ['marigold', 'name'],
    ['Marigold2026!', 'name'],
    ['postern123', 'name'],
  ])('%s breaks the rule %s', async (password, rule) => {
    expect(bodyOf(await setting(password), 400)).toMatchObject({ error: 'weak_password', rule })
  })

  test('the names of the service and the domain are refused', async () => {
    await useSetting(service, 'console/consoleConfig', { stageName: 'Harbour Books' })
    expect((await setting('harbour books')).body.rule).toBe('name')
    expect((await setting('wholesalers', { domain: 'wholesalers' })).body.rule).toBe('name')
  })

  test('a name that ends in digits is refused with more after it', async () => {
    expect((await setting('mara1985123', { name: 'mara1985' })).body.rule).toBe('name')
  })

  test('no class of characters is demanded', async () => {
    for (const password of ['onlylowercaseletters', '90817263544536', '门前有一棵老槐树']) {
      expect(await typing(await service.createUser({ password }), password)).toBe('200')
    }
  })

  test('the policy sets the least length', async () => {
    await usePolicy(service, { minLength: 15 })
    expect((await setting('fourteen chars')).body.error_description).toBe('The password needs at least 15 characters.')
  })
})

describe('expiry', () => {
  const daysAgo = (days) => ({ passwordChangedAt: new Date(service.now() - days * DAY).toISOString() })
  const renew = (receipt, password = 'a brand new lantern') => service.post('/password/renew', { receipt, password })

  test('a password lasts passwordPeriod days, and 0 is for ever', async () => {
    const [young, old] = [await service.createUser(daysAgo(89.9)), await service.createUser(daysAgo(90.1))]
    expect(verdict(await withPassword(service, young))).toBe('200')
    expect(verdict(await withPassword(service, old))).toBe('403 password_expired')
    expect(verdict(await withWrongPassword(service, old))).toBe('401 login_failed')
    await usePolicy(service, { passwordPeriod: 0 })
    expect(verdict(await withPassword(service, old))).toBe('200')
  })

  test('renewal takes a different, sound password, once, and logs in', async () => {
    const user = await service.createUser(daysAgo(100))
    const { receipt } = (await withPassword(service, user)).body
    expect((await renew(receipt, user.password)).body.rule).toBe('unchanged')
    expect((await renew(receipt, 'password1')).body.rule).toBe('common')
    expect(verdict(await login(service, { password: passwordBlock(user) }, { receipt }))).toBe('401 invalid_receipt')

    const renewed = (await atOnce(4, () => renew(receipt))).filter(({ status }) => status === 200)
    expect(renewed).toHaveLength(1)
    expect(verdict(await service.get('/userinfo', { token: renewed[0].body.access_token }))).toBe('200')
    expect(await typing(user, 'a brand new lantern')).toBe('200')
    expect(await typing(user, user.password)).toBe('401 login_failed')
  })

  test('a temporary password is replaced at its first use, whatever the period', async () => {
    await usePolicy(service, { passwordPeriod: 0 })
    const user = await service.createUser({ passwordTemporary: true })
    expect(verdict(await renew(bodyOf(await withPassword(service, user), 403).receipt))).toBe('200')
    expect(await typing(user, 'a brand new lantern')).toBe('200')
  })

  test('a factor that is added meanwhile is not skipped', async () => {
    const user = await service.createUser(daysAgo(100))
    const { receipt } = (await withPassword(service, user)).body
    await service.admin('PATCH', `/admin/users/${user.id}`, { totpSecret: freshSecret() })
    expect(verdict(await renew(receipt))).toBe('401 invalid_receipt')
  })

  test('an expired password is renewed only after every factor has passed', async () => {
    const user = await totpUser(service, daysAgo(100))
    const first = bodyOf(await withPassword(service, user), 401)
    expect(verdict(await renew(first.receipt))).toBe('401 invalid_receipt')
    const totp = codeBlock(totpCode(service, user.totpSecret))
    const second = bodyOf(await login(service, { totp }, { receipt: first.receipt }), 403)
    expect(verdict(await renew(second.receipt))).toBe('200')
  })
})
