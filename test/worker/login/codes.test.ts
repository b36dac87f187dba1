import { createHash } from 'node:crypto'
import { describe, expect, onTestFinished, test } from 'vitest'
import {
  atOnce,
  bodyOf,
  codeBlock,
  enrolTotp,
  login,
  otherCode,
  passwordBlock,
  signIn,
  tally,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { SECOND, usePolicy } from '../../support/situations.ts'

const service = useService()

const send = (user, method, code) => login(service, { password: passwordBlock(user), [method]: codeBlock(code) })
const storedRow = async ({ id }) => JSON.stringify(await service.sql('SELECT * FROM t_user WHERE id = ?', [id]))

async function setClock(unixSeconds) {
  const jump = unixSeconds * SECOND - service.now()
  await service.advanceClock(jump)
  onTestFinished(() => service.advanceClock(-jump))
}

describe('totp', () => {
  const RFC_SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'

  test.each([
    [59, '287082'],
    [1111111109, '081804'],
    [1111111111, '050471'],
    [1234567890, '005924'],
    [2000000000, '279037'],
    [20000000000, '353130'],
  ])('at %i the code of RFC 6238 is %s', async (time, code) => {
    await setClock(time)
    expect(verdict(await send(await service.createUser({ totpSecret: RFC_SECRET }), 'totp', code))).toBe('200')
  })

  test('a leading zero counts, and a secret may be spaced, padded or in lower case', async () => {
    await setClock(1111111109)
    const user = await service.createUser({ totpSecret: `${RFC_SECRET.toLowerCase().replace(/.{4}/g, '$& ')}====` })
    expect(verdict(await send(user, 'totp', '81804'))).toBe('401 login_failed')
    expect(verdict(await send(user, 'totp', 81804))).toBe('400 invalid_request')
    expect(verdict(await send(user, 'totp', '081 804'))).toBe('200')
  })

  test('one step of drift passes either way, and two do not', async () => {
    await setClock(Math.ceil(service.now() / 30_000) * 30)
    const user = await totpUser(service)
    const replies = await atOnce(5, (i) => send(user, 'totp', totpCode(service, user.totpSecret, i - 2)))
    expect(replies.map(({ status }) => status)).toEqual([401, 200, 200, 200, 401])
  })

  test('a code works once, even when sent ten times at once', async () => {
    const user = await totpUser(service)
    const code = totpCode(service, user.totpSecret)
    expect(tally(await atOnce(10, () => send(user, 'totp', code)))).toEqual({ 200: 1, '401 login_failed': 9 })
    await service.advanceClock(30 * SECOND)
    expect(verdict(await send(user, 'totp', code))).toBe('401 login_failed')
  })

  test('enrolment gives a URI and a QR code, and counts only once a code confirms it', async () => {
    const user = await service.createUser({ name: 'ann:lee@example.com' })
    const token = (await signIn(service, user)).access_token
    const { challenge, secret, uri, qr } = bodyOf(await service.post('/account/factors/totp', {}, { token }))
    expect(secret).toMatch(/^[A-Z2-7]{32}$/)
    expect(uri).toMatch(/^otpauth:\/\/totp\/Postern:ann%20lee%40example\.com\?/)
    expect(new URL(uri).searchParams.get('secret')).toBe(secret)
    expect(atob(qr.replace('data:image/svg+xml;base64,', ''))).toMatch(/^<svg/)

    const code = totpCode(service, secret)
    const confirm = (passcode) => service.post('/account/factors/totp/confirm', { challenge, passcode }, { token })
    expect(verdict(await confirm(otherCode(code)))).toBe('401 login_failed')
    expect(verdict(await withPassword(service, user))).toBe('200')
    expect(verdict(await confirm(code))).toBe('201')
    expect(verdict(await confirm(code))).toBe('401 login_failed')
    expect(verdict(await withPassword(service, user))).toBe('401 mfa_required')
    expect(verdict(await send(user, 'totp', code))).toBe('401 login_failed')
    expect(await storedRow(user)).not.toContain(secret)
  })

  test('without its data key, a secret fails closed', async () => {
    const user = await totpUser(service)
    const other = await service.addWorker({ env: { DATA_KEYS: 'another key of thirty-two characters' } })
    onTestFinished(() => other.stop())
    const blocks = { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret)) }
    expect(verdict(await login(other, blocks))).toBe('503 misconfigured')
  })
})

describe('recovery codes', () => {
  async function withCodes() {
    const user = await service.createUser()
    const token = (await signIn(service, user)).access_token
    const { factor, recovery_codes: codes } = bodyOf((await enrolTotp(service, { token })).reply, 201)
    return { user, token, factor, codes }
  }

  test('a first factor brings ten of 120 bits, stored as SHA-256 and shown once', async () => {
    const { user, token, codes } = await withCodes()
    expect(new Set(codes).size).toBe(10)
    const row = await storedRow(user)
    for (const code of codes.map((spaced) => spaced.replaceAll('-', ''))) {
      expect(code).toMatch(/^[0-9a-hjkmnp-tv-z]{24}$/)
      expect(row).not.toContain(code)
      expect(row).toContain(createHash('sha256').update(code).digest('hex'))
    }
    expect((await enrolTotp(service, { token })).reply.body).not.toHaveProperty('recovery_codes')
  })

  test('each works once, in any case or spacing, and only with the password', async () => {
    const { user, token, codes } = await withCodes()
    const alone = { recovery: { user: { id: user.id, passcode: codes[0] } } }
    expect(verdict(await login(service, alone))).toBe('401 login_failed')
    const typed = codes[0].toUpperCase().replaceAll('-', ' ')
    expect(tally(await atOnce(10, () => send(user, 'recovery', typed)))).toEqual({ 200: 1, '401 login_failed': 9 })
    expect(tally(await atOnce(3, (i) => send(user, 'recovery', codes[i + 1])))).toEqual({ 200: 3 })
    const { items } = bodyOf(await service.get('/account/factors', { token }))
    expect(items.find(({ method }) => method === 'recovery').remaining).toBe(6)
  })

  test('the last one logs in, and after it they no longer meet a rule', async () => {
    const { user, codes } = await withCodes()
    await usePolicy(service, { rules: [['password', 'recovery']] })
    for (const code of codes) expect(verdict(await send(user, 'recovery', code))).toBe('200')
    expect((await withPassword(service, user)).body).toMatchObject({ error: 'mfa_required', methods: ['totp'] })
  })

  test.each([[[]], [[['password']]]])('as the only usable factor they lead to enrolment, beside %j', async (more) => {
    const { user, codes } = await withCodes()
    await usePolicy(service, { rules: [...more, ['password', 'passkey'], ['password', 'recovery']] })
    const offered = async () => bodyOf(await withPassword(service, user), 401).methods
    expect(await offered()).toEqual(['totp', 'recovery'])
    const led = { error: 'enrollment_required', methods: ['passkey'] }
    for (const code of codes) expect((await send(user, 'recovery', code)).body).toMatchObject(led)
    expect(await offered()).toEqual(['totp'])
  })

  test('where no rule accepts them, none is issued, and none that was is spent', async () => {
    const { user, token, codes } = await withCodes()
    await usePolicy(service, { rules: [['password'], ['password', 'totp']] })
    expect(verdict(await send(user, 'recovery', codes[0]))).toBe('401 login_failed')
    expect((await service.get('/account/factors', { token })).body.items.at(-1).remaining).toBe(10)
    expect(verdict(await service.post('/account/recovery-codes', undefined, { token }))).toBe('409 conflict')
    const { access_token } = bodyOf(await withPassword(service, await service.createUser()))
    expect(bodyOf((await enrolTotp(service, { token: access_token })).reply, 201).recovery_codes).toBeUndefined()
  })

  test('new ones replace the old', async () => {
    const { user, token, codes } = await withCodes()
    const { recovery_codes } = bodyOf(await service.post('/account/recovery-codes', undefined, { token }))
    expect(verdict(await send(user, 'recovery', codes[0]))).toBe('401 login_failed')
    expect(verdict(await send(user, 'recovery', recovery_codes[0]))).toBe('200')
  })

  test('they go with the last factor, and an admin never issues them', async () => {
    const { token, factor } = await withCodes()
    bodyOf(await service.request('DELETE', `/account/factors/${factor.id}`, { token }), 204)
    expect((await service.get('/account', { token })).body.methods).toEqual(['password'])
    expect(verdict(await service.post('/account/recovery-codes', undefined, { token }))).toBe('409 conflict')
    expect((await totpUser(service)).methods).toEqual(['password', 'totp'])
  })
})
