import { describe, expect, test } from 'vitest'
import {
  atOnce,
  codeBlock,
  freshPhone,
  login,
  passwordBlock,
  refresh,
  signIn,
  smsBlock,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { eventually, inTrips, SECOND, useSetting, whileRemembered } from '../../support/situations.ts'

const service = useService({ env: { CACHE_SECONDS: '3600' } })
const BOTH = ['mysql', 'redis']

/** A write refills the cache and the isolate's memory. */
async function fillMemory() {
  await service.setSetting('auth/origins', ['https://shop.example'])
  await eventually(async () => expect(await service.redis('EXISTS', 'cache:_system')).toBe(1))
}

describe.each(['fresh', 'expired'])("when the isolate's memory is %s", (memory) => {
  async function verdictIn([first, ...rest], send) {
    await fillMemory()
    if (memory === 'fresh')
      return verdict(await whileRemembered(service, () => inTrips(service, [first, ...rest], send)))
    await service.advanceClock(6 * SECOND)
    return verdict(await inTrips(service, [[...first, 'redis'], ...rest], send))
  }

  test('a password login takes two round trips', async () => {
    const user = await service.createUser()
    expect(await verdictIn([BOTH, BOTH], () => withPassword(service, user))).toBe('200')
  })

  test('so does one beside a connection, linked to it or not', async () => {
    await useSetting(service, 'connections/google', { type: 'google', name: 'G', client_id: 'a', client_secret: 'b' })
    for (const identities of [[], [{ connection: 'google', subject: memory }]]) {
      const user = await service.createUser({ identities })
      expect(await verdictIn([BOTH, BOTH], () => withPassword(service, user))).toBe('200')
    }
  })

  test('so does one from a listed origin', async () => {
    const [user, headers] = [await service.createUser(), { origin: 'https://shop.example' }]
    expect(await verdictIn([BOTH, BOTH], () => withPassword(service, user, { headers }))).toBe('200')
  })

  test('a failed login is settled in a third, whether or not the account exists', async () => {
    for (const user of [await service.createUser(), { name: 'nobody' }]) {
      expect(await verdictIn([BOTH, BOTH, ['redis']], () => withWrongPassword(service, user))).toBe('401 login_failed')
    }
  })

  test('the first step of two takes two', async () => {
    const user = await totpUser(service)
    expect(await verdictIn([BOTH, BOTH], () => withPassword(service, user))).toBe('401 mfa_required')
  })

  test('a refresh takes one, and so does the next', async () => {
    let { refresh_token } = await signIn(service, await service.createUser())
    async function send() {
      const reply = await refresh(service, refresh_token)
      refresh_token = reply.body.refresh_token
      return reply
    }
    const unstored = () => service.sql('SELECT sid FROM t_session WHERE tokenUsedAt IS NOT NULL')
    for (let i = 0; i < 2; i++) {
      expect(await verdictIn([['mysql', 'mysql']], send)).toBe('200')
      await eventually(async () => expect(await unstored()).toEqual([]))
    }
  })

  test('a login that spends a TOTP code takes three', async () => {
    const user = await totpUser(service)
    const send = () =>
      login(service, { password: passwordBlock(user), totp: codeBlock(totpCode(service, user.totpSecret)) })
    expect(await verdictIn([BOTH, BOTH, ['mysql']], send)).toBe('200')
  })

  test('a login that spends a receipt and an SMS code takes three', async () => {
    const user = await service.createUser({ phone: freshPhone() })
    const { receipt } = (await withPassword(service, user)).body
    const sms = await smsBlock(service, user, receipt)
    expect(await verdictIn([BOTH, BOTH, ['mysql']], () => login(service, { sms }, { receipt }))).toBe('200')
  })
})

test('the policy from memory, the JWKS, the health route and a remembered lock take none', async () => {
  const address = freshAddress()
  await fillMemory()
  await atOnce(5, () => withWrongPassword(service, { name: 'nobody-else' }, { address }))
  await whileRemembered(service, async () => {
    for (const path of ['/policy', '/.well-known/jwks.json', '/health']) {
      expect(verdict(await inTrips(service, [], () => service.get(path)))).toBe('200')
    }
    const locked = await inTrips(service, [], () => withWrongPassword(service, { name: 'anyone' }, { address }))
    expect(verdict(locked)).toBe('429 address_locked')
  })
})
