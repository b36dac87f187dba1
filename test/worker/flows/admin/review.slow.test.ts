// What administrators are shown of locks, changes and accounts is what is so.
import { describe, expect, test } from 'vitest'
import { nearestKnownKey } from '../../../../src/worker/core/settings/unknown-key.ts'
import {
  authOf,
  bodyOf,
  codeBlock,
  freshEmail,
  freshPhone,
  nextCode,
  otherCode,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { runPostern } from '../../../support/postern.ts'
import { eventually, MINUTE, useIntercept, usePolicy, useSetting } from '../../../support/situations.ts'
import { visitor } from '../../ui/pages/visitor.ts'

const service = useService()

const read = async (path) => bodyOf(await service.admin('GET', `/admin/${path}`))
const run = (line) =>
  runPostern(line.split(' '), { env: { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN } })
const locksOf = async ({ id }) => (await read('locks?limit=1000')).items.filter(({ userId }) => userId === id)

async function consolePage(path) {
  const browser = visitor(service)
  await browser.logIn(await totpUser(service, { roles: ['admin'] }))
  return (await browser.open(`/console/${path}`)).text
}

/** The types of a request's events. A later request's event shows that there has been time to write them. */
async function eventsOf(reply) {
  const { id } = await service.createUser()
  await eventually(async () => expect((await read(`events?user=${id}`)).items).toHaveLength(1))
  const rows = await service.sql('SELECT type FROM t_event WHERE requestId = ?', [reply.headers.get('x-request-id')])
  return rows.map(({ type }) => type)
}

async function lockReset(user) {
  const { challenge } = bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
  const answer = { challenge, passcode: await nextCode(service, user.email), password: 'a lantern by the gate' }
  const { receipt } = bodyOf(await service.post('/password/reset/confirm', answer), 401)
  const send = (code) => service.post('/password/reset/factor', { receipt, auth: authOf({ totp: codeBlock(code) }) })
  await send(otherCode(totpCode(service, user.totpSecret)))
  return async () => verdict(await send(totpCode(service, user.totpSecret)))
}

describe('the audit log', () => {
  const ROW = '/admin/storage/app/audited/row'
  const drop = () => Promise.reject(new Error('dropped'))
  const isWrite = ({ text }) => /^(insert into|delete from) `t_storage`/.test(text)
  const faults = {
    'Redis fails': [(call, forward) => (call.store === 'redis' ? drop() : forward()), true],
    "MySQL's reply is lost": [(call, forward) => (isWrite(call) ? forward().then(drop) : forward()), true],
    'MySQL fails': [(call, forward) => (isWrite(call) ? drop() : forward()), false],
  }

  test.for(Object.keys(faults))('has a setting just if it was stored, when %s', async (name) => {
    const [fault, isStored] = faults[name]
    for (const [method, type, body] of [
      ['PUT', 'setting.changed', 'new'],
      ['DELETE', 'setting.deleted'],
    ]) {
      await service.admin('PUT', ROW, 'old')
      const stop = useIntercept(service, fault)
      const reply = await service.request(method, ROW, { body, token: service.env.ADMIN_TOKEN })
      stop()
      expect([reply.status, await eventsOf(reply)]).toEqual([503, isStored ? [type] : []])
    }
  })

  test('has nothing for what did not happen', async () => {
    const [user, address] = [await service.createUser(), freshAddress()]
    await withWrongPassword(service, user, { address })
    for (const path of [
      `locks/${address}`,
      `users/${user.id}/lock`,
      `users/${user.id}/sessions`,
      'storage/no/such/row',
    ]) {
      const reply = await service.admin('DELETE', `/admin/${path}`)
      expect([path, reply.status, await eventsOf(reply)]).toEqual([path, 204, []])
    }
  })

  test('has the unlocks of what was locked', async () => {
    await usePolicy(service, { errorTimes: 1, accountErrorTimes: 1 })
    const [user, address] = [await service.createUser(), freshAddress()]
    await withWrongPassword(service, user, { address })
    expect(await eventsOf(await service.admin('DELETE', `/admin/locks/${address}`))).toEqual(['address.unlocked'])
    expect(await eventsOf(await service.admin('DELETE', `/admin/users/${user.id}/lock`))).toEqual(['account.unlocked'])
  })
})

describe('locks', () => {
  test("the lock on a reset's second factor is shown everywhere, and can be lifted", async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await totpUser(service, { email: freshEmail(), emailVerified: true })
    const finish = await lockReset(user)
    expect(await finish()).toBe('429 account_locked')
    const [lock] = await locksOf(user)
    expect(lock.type).toBe('reset')
    expect(await read(`users/${user.id}/lock`)).toEqual({ until: null, resetUntil: lock.until })
    expect(JSON.parse((await run(`users show ${user.name} --json`)).stdout).resetLockedUntil).toBe(lock.until)
    expect(await consolePage(`users/show?id=${user.id}`)).toContain('Password reset is locked until')
    expect(await consolePage('locks')).toContain('Password reset')
    expect(await eventsOf(await service.admin('DELETE', `/admin/users/${user.id}/lock`))).toEqual(['account.unlocked'])
    expect([await locksOf(user), await finish()]).toEqual([[], '204'])
  })

  test('a new lockTime changes the running locks, and brings none back', async () => {
    await usePolicy(service, { errorTimes: 1 })
    const [user, over, running] = [await service.createUser(), freshAddress(), freshAddress()]
    const from = async (address) => verdict(await withPassword(service, user, { address }))
    await withWrongPassword(service, user, { address: over })
    await service.advanceClock(3 * MINUTE)
    await withWrongPassword(service, user, { address: running })
    await service.setSetting('auth/policy', { lockTime: 2 })
    await service.setSetting('auth/policy', { lockTime: 60 })
    await service.advanceClock(10 * MINUTE)
    expect([await from(over), await from(running)]).toEqual(['200', '429 address_locked'])
    expect(await service.redis('PTTL', `auth:ip:${running}`)).toBeGreaterThan(50 * MINUTE)
    expect((await read('locks')).items.map(({ address }) => address)).toContain(running)
  })

  const makers = {
    'the API': (fields) => service.admin('POST', '/admin/users', fields),
    'an import': (fields) => service.admin('POST', '/admin/import', { users: [fields] }),
  }

  test.for(Object.keys(makers))('an account made by %s inherits nothing from a deleted one', async (way) => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await totpUser(service, { email: freshEmail(), emailVerified: true })
    const fields = { id: user.id, name: user.name, password: user.password }
    const keys = ['account', 'reset', 'familiar'].map((kind) => `auth:${kind}:user:${user.id}`)
    await lockReset(user)
    await signIn(service, user)
    await withWrongPassword(service, user)
    await makers[way](fields)
    expect(await service.redis('EXISTS', ...keys)).toBe(3)

    await service.sql('DELETE FROM t_user WHERE id = ?', [user.id])
    await service.sql('DELETE FROM t_login_name WHERE userId = ?', [user.id])
    // This locks the name as well, while no account has it.
    await withWrongPassword(service, user)
    await makers[way](fields)
    expect([await service.redis('EXISTS', ...keys), await locksOf(user)]).toEqual([0, []])
    expect(verdict(await withPassword(service, user))).toBe('200')
  })

  test("a deleted account's lock leaves the list", async () => {
    await usePolicy(service, { accountErrorTimes: 1 })
    const user = await service.createUser()
    await withWrongPassword(service, user)
    await service.admin('DELETE', `/admin/users/${user.id}`)
    await eventually(async () => expect(await locksOf(user)).toEqual([]))
  })
})

describe('warnings', () => {
  const causesOf = async ({ id }, from = service) =>
    bodyOf(await from.admin('GET', `/admin/warnings?check=rules&user=${id}`)).items.flatMap(({ causes }) => causes)

  test.for([
    ['_system/auth/orgins', '_system/auth/origins'],
    ['_system/Auth/Policy', '_system/auth/policy'],
    ['_system/auth/session_idle', '_system/auth/session_idle_seconds'],
    ['_system/client/shop', '_system/clients/shop'],
    ['_system/clients/shop', undefined],
    ['_system/auth/origins', undefined],
    ['mine/auth/orgins', undefined],
  ])('the key %s leads to %s', ([key, nearest]) => expect(nearestKnownKey(key)).toBe(nearest))

  test.for([
    ['pin+password', 'not a registered'],
    ['password+pin', 'not a registered'],
    ['sms+password', 'can come first only'],
    ['sms+password totp', 'can come first only'],
    ['sms+password password+totp', undefined],
    ['password+sms pin', undefined],
    ['passkey', undefined],
  ])('of the rules %s', async ([text, cause]) => {
    const rules = text.split(' ').map((rule) => rule.split('+'))
    const user = await service.createUser({ rules, phone: freshPhone() })
    expect(await causesOf(user)).toEqual(cause ? [expect.stringContaining(cause)] : [])
  })

  test('rules that begin with SMS need the policy to allow it, and a provider', async () => {
    const rules = [['sms', 'password']]
    await usePolicy(service, { rules })
    const user = await service.createUser({ rules, phone: freshPhone() })
    expect(await causesOf(user)).toEqual([])
    const silent = await service.addWorker({ env: { SMS_PROVIDER: undefined } })
    expect(await causesOf(user, silent).finally(silent.stop)).toEqual([expect.stringContaining('SMS_PROVIDER')])
  })

  test('the command, the console and doctor give them', async () => {
    const phone = { smsEnrolled: false, phoneVerified: true }
    await service.createUser({ id: 'a', name: 'plain', phone: freshPhone(), ...phone })
    await service.createUser({ id: 'b', name: 'boss', phone: freshPhone(), roles: ['admin'], ...phone })
    await service.createUser({ phone: freshPhone(), smsEnrolled: false })
    await service.admin('PATCH', '/admin/users/b', { email: freshEmail() })
    await useSetting(service, 'auth/orgins', [])
    const set = await run('settings set _system/auth/orgins []')
    expect(set).toMatchObject({ code: 0, stderr: expect.stringContaining('Did you mean _system/auth/origins?') })
    const made = await run('users create stuck --rules [["pin"]] --json')
    expect(made).toMatchObject({ code: 0, stderr: expect.stringContaining('"pin" is not a registered method') })

    expect(JSON.parse((await run('users list --warning phone --json')).stdout).items).toMatchObject([
      { name: 'boss', signs: ['admin', 'user.changed'] },
      { name: 'plain', signs: [] },
    ])
    const { ok, findings } = JSON.parse((await run('doctor --json')).stdout)
    expect([ok, ...findings.slice(-3)]).toMatchObject([
      true,
      { check: 'settings', status: 'note', detail: expect.stringContaining('_system/auth/origins') },
      { check: 'rules', status: 'note', mend: expect.stringContaining('--warning rules') },
      { check: 'phone', status: 'note', detail: expect.stringContaining('2, such as boss, plain') },
    ])
    expect(await consolePage('settings')).toContain('Did you mean _system/auth/origins?')
    expect(await consolePage(`users/show?id=${JSON.parse(made.stdout).id}`)).toContain('is not a registered method')
  })

  test('pages miss nobody, however many accounts have nothing to report', async () => {
    const rows = Array.from({ length: 1200 }, (_, i) => {
      const [id, rule] = [`z${1000 + i}`, [1, 2, 3, 1100].includes(i) ? 'pin' : 'totp']
      return `('${id}', '${id}', 'many', '${id}', 0, 0, 1, '[]', '[]', 1, 1, '{}', 1, 1, '[["${rule}"]]')`
    })
    const columns = 'id, handle, domain, name, emailVerified, phoneVerified, passwordChangedAt, factors, roles, enabled'
    await service.sql(`INSERT INTO t_user (${columns}, version, spent, revision, createdAt, rules) VALUES ${rows}`)
    const found = []
    for (let cursor = ''; cursor !== null; ) {
      const { items, next } = await read(`warnings?check=rules&limit=2&cursor=${cursor}`)
      found.push(...items.filter(({ domain }) => domain === 'many').map(({ userId }) => userId))
      cursor = next
    }
    expect(found).toEqual(['z1001', 'z1002', 'z1003', 'z2100'])
  })
})
