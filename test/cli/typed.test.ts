import { describe, expect, test, vi } from 'vitest'
import { assign, schemaOf } from '../../src/cli/commands/typed.ts'
import { createProgram } from '../../src/cli/program.ts'
import { verifyToken } from '../../src/sdk/verify/index.ts'
import { policy } from '../../src/worker/core/settings/policy.ts'
import { signIn, verdict } from '../support/flows.ts'
import { useService } from '../support/harness.ts'
import { runPostern } from '../support/postern.ts'

const service = useService()

const run = (line, ADMIN_TOKEN = service.env.ADMIN_TOKEN) =>
  runPostern([...line.split(' '), '--json'], { env: { POSTERN_URL: service.url, ADMIN_TOKEN } })

async function result(line) {
  const { stdout, stderr } = await run(line)
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

describe('values as people type them', () => {
  const read = (pair) => Object.values(assign(schemaOf(policy), pair))[0]

  test.each([
    ...['yes', 'ON', 'true'].map((word) => [`signUp=${word}`, true]),
    ...['no', 'off', 'false'].map((word) => [`signUp=${word}`, false]),
    ['lockTime=5m', 5],
    ['lockTime=12h', 720],
    ['lockTime=30s', 0.5],
    ['lockTime=1.5 hours', 90],
    ['lockTime=7', 7],
    ['passwordPeriod=90d', 90],
    ['passwordPeriod=never', 0],
    ['rememberDeviceDays=12h', 0.5],
    ['rememberDeviceDays=2w', 14],
    ['firstFactors=password, email', ['password', 'email']],
    ['firstFactors=["email"]', ['email']],
    ['rules=password+totp,passkey', [['password', 'totp'], ['passkey']]],
  ])('%s', (pair, value) => expect(read(pair)).toEqual(value))

  test.each([
    ['signUp=maybe', 'signUp must be yes or no'],
    ['signUp=', 'signUp must be yes or no'],
    ['lockTime=5x', 'number of minutes'],
    ['errorTimes=5m', 'errorTimes must be a number'],
    ['passwordPeriod=6m', 'not months'],
    ['rules=password,totp', 'password+totp'],
    ['rules=[[password]]', 'JSON'],
    ['signUp', 'field=value'],
  ])('%s is refused', (pair, cause) => expect(() => read(pair)).toThrow(cause))

  test('reach the policy and the known settings, and leave other rows as they were typed', async () => {
    expect(await result('policy set signUp=yes lockTime=2h')).toMatchObject({ signUp: true, lockTime: 120 })
    const set = async (words) => (await result(`settings set ${words}`)).value
    expect(await set('_system/auth/access_token_validity_seconds 12h')).toBe('43200')
    expect(await set('_system/auth/origins https://a.example,https://b.example')).toBe(
      '["https://a.example","https://b.example"]',
    )
    await set('_system/console/consoleConfig stageName=2024')
    expect(JSON.parse(await set('_system/console/consoleConfig overTime=2h color=#112233'))).toMatchObject({
      stageName: '2024',
      overTime: 120,
    })
    expect(await set('shop/text/wait_seconds 5m')).toBe('5m')
    expect(await run('settings set shop/text/greeting two words')).toMatchObject({ code: 2 })
    expect(await run('settings set _system/console/under_path maybe')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('yes or no'),
    })
  })

  test('reach the flags of a row', async () => {
    expect((await result('webhooks create crm --url https://crm.example/in --events logout,user.*')).events).toEqual([
      'logout',
      'user.*',
    ])
    expect(await result('webhooks delete crm --yes')).toEqual({ deleted: 'crm' })
    expect((await result('apis create notes --resource https://notes.example --open')).open).toBe(true)
    expect((await result('apis update notes --open=no')).open).toBe(false)
  })
})

test('every removal takes --yes, and only three demand it', () => {
  const flags = createProgram().commands.flatMap((group) =>
    group.commands
      .filter((command) => /^(delete|remove|end|lift|go back)/.test(command.description()))
      .map((command) => ({
        name: `${group.name()} ${command.name()}`,
        yes: command.options.find(({ long }) => long === '--yes'),
      })),
  )
  expect(flags.filter(({ yes }) => !yes)).toEqual([])
  expect(flags.filter(({ yes }) => yes.mandatory).map(({ name }) => name)).toEqual([
    'users delete',
    'sessions end-all',
    'policy reset',
  ])
})

describe('a token for another audience', () => {
  const reasons = (token) =>
    Promise.all(
      ['/account', '/admin/users'].map(async (path) => {
        const reply = await service.get(path, { token })
        expect(verdict(reply)).toBe('401 invalid_token')
        return reply.body.error_description
      }),
    )
  const both = () => `The token is for the audience orders, but this needs one for ${service.url}.`
  const PLAIN = 'The token is missing, expired or revoked.'

  test('is told both audiences, but only while it is genuine and live', async () => {
    await service.setSetting('clients/shop', { audience: 'orders' })
    const user = await service.createUser()
    const { access_token: token } = await signIn(service, user, { client_id: 'shop' })
    const forged = token.replace(/[^.]+$/, 'A'.repeat(86))
    const message = (given, more?) =>
      verifyToken(given, { issuer: service.url, audience: ['notes', 'mail'], ...more }).catch(
        (error) => `${error.code}: ${error.message}`,
      )

    expect(await reasons(token)).toEqual([both(), both()])
    expect((await run('users list', token)).stderr).toContain(both())
    expect(await message(token)).toBe(
      'invalid_token: The token is for the audience orders, but this needs one for notes or mail.',
    )

    expect(await reasons(forged)).toEqual([PLAIN, PLAIN])
    expect(await message(forged)).toBe(`invalid_token: ${PLAIN}`)
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * 86_400_000 })
    expect(await message(token).finally(vi.useRealTimers)).toBe(`invalid_token: ${PLAIN}`)
    await service.admin('DELETE', `/admin/users/${user.id}/sessions`)
    expect(await reasons(token)).toEqual([PLAIN, PLAIN])
  })

  test("is told so if it is a service's", async () => {
    const { secret } = await result(
      'clients create job --new-secret --grant client_credentials,refresh_token --audience orders',
    )
    const form = { grant_type: 'client_credentials', client_id: 'job', client_secret: secret }
    const { body } = await service.request('POST', '/oauth/token', { form })
    expect(await reasons(body.access_token)).toEqual([both(), both()])
  })
})
