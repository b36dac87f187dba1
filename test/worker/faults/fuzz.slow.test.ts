// Every operation of openapi.json, with well-shaped and malformed input, with and without credentials.

import * as fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
import openapi from '../../../openapi.json' with { type: 'json' }
import {
  bodyOf,
  freshEmail,
  freshPhone,
  freshSecret,
  nextCode,
  signIn,
  totpCode,
  totpUser,
  withPassword,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { logLineOf } from '../../support/situations.ts'
import { DEVICE_GRANT, SECRET, secret_sha256, startDevice } from '../flows/oauth/grants.ts'
import { CALLBACK, NOTES } from '../flows/third-parties/steps.ts'
import { FUZZING, operations, requestsTo } from './arbitraries.ts'
import { BCRYPT_HASH, configuredSecrets, expectCleanLogs } from './secrets.ts'

const service = useService()
const ERROR_CODES = openapi.components.responses.Error.content['application/json'].schema.properties.error.enum
const NEW_PASSWORD = 'a-lantern-by-the-gate'
const MANNERS = [{ tame: true }, {}, { tame: true, malformed: true }, { malformed: true }]
const GRANTS = ['refresh_token', 'authorization_code', 'client_credentials', DEVICE_GRANT]
const secrets = [NEW_PASSWORD]

beforeAll(async () => {
  await service.setSetting('auth/policy', {
    signUp: true,
    firstFactors: ['password', 'email', 'federated'],
    accountErrorTimes: 1e6,
  })
  await service.setSetting('apis/open', NOTES)
  await service.setSetting('clients/job', { secret_sha256, grant_types: GRANTS, resources: [NOTES.resource] })
  await service.setSetting('auth/messages', { addressHourly: 1000 })
})

const cursors = [
  0,
  'a',
  { at: 1, id: 'a' },
  { name: '\ud800', domain: "'" },
  { at: 1, id: 1 },
  { until: 2 ** 52, listed: 2 ** 52 },
]

/** What the service has issued to new accounts, for the fields that could not be guessed. */
async function issued() {
  const user = await totpUser(service, { email: freshEmail(), emailVerified: true, phone: freshPhone() })
  const [unenrolled, expired] = await Promise.all([
    service.createUser({ rules: [['password', 'totp']] }),
    service.createUser({ passwordChangedAt: '2020-01-01' }),
  ])
  const { access_token, refresh_token } = await signIn(service, user)
  const receipts = await Promise.all([user, unenrolled, expired].map((one) => withPassword(service, one)))
  const challenges = await Promise.all([
    service.post('/login/challenge', { method: 'passkey' }),
    service.post('/password/reset', { user: { name: user.name } }),
    service.post('/signup', { email: freshEmail(), password: NEW_PASSWORD }),
    service.post('/account/contact', { email: freshEmail() }, { token: access_token }),
    service.post('/account/factors/totp', {}, { token: access_token }),
    service.post('/account/factors/passkey', {}, { token: access_token }),
  ])
  const passcode = [await nextCode(service, user.email), totpCode(service, user.totpSecret, 1)]
  const factors = bodyOf(await service.get('/account/factors', { token: access_token })).items
  secrets.push(user.password, user.totpSecret, refresh_token)
  const receipt = receipts.map((reply) => reply.body.receipt)
  return {
    user,
    factors,
    access_token,
    refresh_token,
    device_code: (await startDevice(service, 'job', { client_secret: SECRET })).device_code,
    passcode,
    receipt,
    challenge: challenges.map((one) => bodyOf(one).challenge),
  }
}

function genuineValues({ user, factors, access_token, refresh_token, device_code, passcode, receipt, challenge }) {
  const methods = ['password', 'sms', 'totp', 'passkey', 'recovery']
  const record = { name: freshEmail(), phone: freshPhone(), totpSecret: freshSecret() }
  const factor = { id: 'a', label: '', createdAt: '2020-01-01', data: [1] }
  return {
    ...{
      passcode,
      receipt: receipt.flatMap((one) => [one, undefined]),
      challenge,
      refresh_token: [refresh_token],
      token: [access_token, refresh_token],
    },
    ...{
      id: [user.id],
      name: [user.name, freshEmail()],
      'user.name': [user.name],
      email: [user.email, freshEmail()],
      phone: [freshPhone()],
    },
    ...{
      currentPassword: [user.password],
      client_id: ['default', 'job'],
      client_secret: [SECRET],
      passwordHash: [undefined],
      address: ['2001:db8::1'],
    },
    ...{
      method: methods,
      factor: [...methods, factors[0].id],
      methods: [['password', 'totp'], ...methods.map((method) => [method])],
    },
    ...{ nameSpace: ['_system', 'notes'], groupId: ['clients', 'auth', 'console'], dataId: ['passkey', 'a'] },
    ...{ grant_type: GRANTS, code_verifier: ['v'.repeat(43)], device_code: [device_code] },
    ...{ resource: [NOTES.resource, undefined], scope: ['notes:read', undefined], acr_values: ['mfa'] },
    ...{ 'domain.id': ['default'], 'domain.name': ['default'], 'body.id': [undefined] },
    ...{ endpoint: ['webhooks/a', 'clients/a'], delivery: ['msg_a'] },
    ...{ redirect_uris: [[CALLBACK]], grant_types: [undefined], response_types: [undefined] },
    item: factors.map(({ id }) => id),
    cursor: cursors.map((position) => Buffer.from(JSON.stringify(position)).toString('base64url')),
    'users[]': [record, ...methods.map((method) => ({ ...record, factors: [{ ...factor, method }] }))],
  }
}

function expectSoundReply(operation, { status, body, text, headers }) {
  expect(status, text).toBeLessThan(500)
  expect(headers.has('x-injected')).toBe(false)
  if (status >= 400) {
    expect(body.error).toBeOneOf(ERROR_CODES)
    expect(body.error_description).toBeTypeOf('string')
  }
  const isExport = operation.path === '/admin/export' && status === 200
  const hidden = [...configuredSecrets(service), ...(isExport ? [] : secrets.filter((secret) => !secret.includes('.')))]
  expect(hidden.filter((secret) => text.includes(secret))).toEqual([])
  if (!isExport) expect(text).not.toMatch(BCRYPT_HASH)
}

test.for(operations)('$method $path', async (operation) => {
  const have = await issued()
  const isAdmin = operation.path.startsWith('/admin')
  const proper = isAdmin ? service.env.ADMIN_TOKEN : have.access_token
  const genuine = { ...genuineValues(have), 'user.password': [have.user.password], 'body.password': [NEW_PASSWORD] }
  const takesInput = operation.requestBody || operation.parameters.length > 0
  const attempts = fc.record({
    request: fc.oneof(...MANNERS.map((manner) => requestsTo(operation, { genuine, ...manner }))),
    token: fc.constantFrom(
      ...Array(8).fill(proper),
      undefined,
      have.refresh_token,
      isAdmin ? have.access_token : 'a.b.c',
    ),
  })

  async function send({ request: { path, type, body }, token }) {
    const headers = type && { 'content-type': type }
    const reply = await service.request(operation.method, path, { body, headers, token })
    expectSoundReply(operation, reply)
    const needsToken = operation.security.length > 0 && operation.security.every((way) => 'bearer' in way)
    if (needsToken && token !== proper) expect(reply.status).toBeGreaterThanOrEqual(400)
  }

  const numRuns = takesInput ? FUZZING.numRuns * (operation.requestBody ? 2 : 1) : 8
  await fc.assert(fc.asyncProperty(attempts, send), { ...FUZZING, numRuns })
})

test('no secret has reached the log', async () => {
  await logLineOf(service, await service.get('/health'))
  expectCleanLogs(service, secrets)
})
