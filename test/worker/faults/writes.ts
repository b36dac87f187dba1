// The requests that write. Each `prepare` makes an account of its own and gives:
//
//   send(options)  the request, the same every time
//   done(reply)    checks that what a success promised is so
//   recover()      checks the way on for someone whose request took effect although its answer was an error
//
// A request with `spentBy` works once: after that statement, a repeat is answered with `repeat`.
// One with `isPage` is answered with a page, and not with JSON.

import { createHash, randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import {
  authOf,
  bodyOf,
  codeBlock,
  enrolTotp,
  freshEmail,
  freshPhone,
  login,
  nextCode,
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
import {
  answerDevice,
  askAsService,
  DEVICE_GRANT,
  introspect,
  postForm,
  secret_sha256,
  startDevice,
} from '../flows/oauth/grants.ts'
import { NOTES } from '../flows/third-parties/steps.ts'
import { authorization, visitor } from '../ui/pages/visitor.ts'
import { allowConnection, pageWrites } from './page-writes.ts'
import { passwordlessWrites } from './passwordless-writes.ts'
import { thirdPartyWrites } from './third-party-writes.ts'

const NEW_PASSWORD = 'a-lantern-by-the-gate'
const CALLBACK = 'https://shop.example/callback'
const ACCOUNT_WRITE = 'update t_user'

const receiptOf = async (service, user, status = 401) => bodyOf(await withPassword(service, user), status).receipt

const sessionsOf = async (service, user) => bodyOf(await service.admin('GET', `/admin/users/${user.id}/sessions`)).items

const methodsOf = async (service, user) => bodyOf(await service.admin('GET', `/admin/users/${user.id}`)).methods

async function isSignedIn(service, user, { body }) {
  expect(bodyOf(await service.get('/userinfo', { token: body.access_token })).preferred_username).toBe(user.name)
}

async function hasNewPassword(service, user, outcome = '200') {
  expect(verdict(await withPassword(service, user))).toBe('401 login_failed')
  expect(verdict(await withPassword(service, { ...user, password: NEW_PASSWORD }))).toBe(outcome)
}

async function resetAnswer(service, user) {
  const { challenge } = bodyOf(await service.post('/password/reset', { user: { name: user.name } }))
  return { challenge, passcode: await nextCode(service, user.email), password: NEW_PASSWORD }
}

/** The step after the password. A failure must leave no session, and a success exactly one. */
const secondStep = (service, user, receipt, blocks) => ({
  send: (options) => login(service, blocks, { receipt, ...options }),
  async done(reply) {
    await isSignedIn(service, user, reply)
    expect(await sessionsOf(service, user)).toHaveLength(1)
  },
  async recover() {
    expect(await sessionsOf(service, user)).toEqual([])
    const again = await login(service, blocks, { receipt: await receiptOf(service, user) })
    expect(verdict(again)).toBe('401 login_failed')
  },
})

const spendsReceipt = { spentBy: ACCOUNT_WRITE, repeat: '401 invalid_receipt' }
const spendsCode = { spentBy: ACCOUNT_WRITE, repeat: '401 login_failed' }

/** The settings that the requests need. Gives the function that cleans up. */
export async function allowWrites(service) {
  await service.setSetting('auth/policy', { signUp: true, firstFactors: ['password', 'email', 'federated'] })
  await service.setSetting('auth/refresh_token_grace_seconds', 600)
  await service.setSetting('apis/open', NOTES)
  await service.setSetting('clients/job', { secret_sha256, grant_types: ['client_credentials'] })
  await service.setSetting('clients/tv', { grant_types: [DEVICE_GRANT] })
  await service.setSetting('clients/shop', { redirect_uris: [CALLBACK] })
  return allowConnection(service)
}

async function approvedDevice(service, browser) {
  const device = await startDevice(service, 'tv', { scope: 'profile' })
  await answerDevice(browser, await browser.open(device.path))
  return device
}

export const writes = [
  {
    name: 'a password login',
    success: '200',
    async prepare(service) {
      const user = await service.createUser()
      const send = (options) => withPassword(service, user, options)
      let successes = 0
      async function done(reply) {
        await isSignedIn(service, user, reply)
        expect(await sessionsOf(service, user)).toHaveLength(++successes)
      }
      return { send, done }
    },
  },
  {
    name: 'a wrong password',
    success: '401 login_failed',
    async prepare(service) {
      const user = await service.createUser()
      let verdicts = 0
      async function done() {
        const failures = Number(await service.redis('HGET', `auth:account:user:${user.id}`, 'failures'))
        // A failure whose reply was lost is counted without a verdict. No verdict goes uncounted.
        expect(failures - ++verdicts).toBeOneOf([0, 1])
        expect(await sessionsOf(service, user)).toEqual([])
      }
      return { send: (options) => withWrongPassword(service, user, options), done }
    },
  },
  {
    name: 'a login with a receipt and a TOTP code',
    success: '200',
    ...spendsReceipt,
    async prepare(service) {
      const user = await totpUser(service)
      const totp = codeBlock(totpCode(service, user.totpSecret, 1))
      return secondStep(service, user, await receiptOf(service, user), { totp })
    },
  },
  {
    name: 'a login with a receipt and an SMS code',
    success: '200',
    ...spendsReceipt,
    async prepare(service) {
      const user = await service.createUser({ phone: freshPhone() })
      const receipt = await receiptOf(service, user)
      return secondStep(service, user, receipt, { sms: await smsBlock(service, user, receipt) })
    },
  },
  {
    name: 'a login with a password and a recovery code',
    success: '200',
    ...spendsCode,
    async prepare(service) {
      const user = await service.createUser()
      const token = (await signIn(service, user)).access_token
      const [code] = bodyOf((await enrolTotp(service, { token })).reply, 201).recovery_codes
      bodyOf(await service.post('/logout', undefined, { token }), 204)
      return secondStep(service, user, undefined, { password: passwordBlock(user), recovery: codeBlock(code) })
    },
  },
  {
    name: 'sending an SMS code',
    success: '200',
    repeat: '429 rate_limited',
    async prepare(service) {
      const user = await service.createUser({ phone: freshPhone() })
      const receipt = await receiptOf(service, user)
      return {
        send: (options) => service.post('/login/challenge', { method: 'sms', receipt }, options),
        async done({ body }) {
          const sms = codeBlock(await nextCode(service, user.phone), body.challenge)
          await isSignedIn(service, user, await login(service, { sms }, { receipt: await receiptOf(service, user) }))
        },
      }
    },
  },
  {
    name: 'renewing an expired password',
    success: '200',
    ...spendsReceipt,
    async prepare(service) {
      const user = await service.createUser({ passwordChangedAt: '2020-01-01' })
      const request = { receipt: await receiptOf(service, user, 403), password: NEW_PASSWORD }
      const recover = () => hasNewPassword(service, user)
      const done = (reply) => isSignedIn(service, user, reply).then(recover)
      return { send: (options) => service.post('/password/renew', request, options), done, recover }
    },
  },
  {
    name: 'a refresh',
    success: '200',
    async prepare(service) {
      const user = await service.createUser()
      const form = { grant_type: 'refresh_token', refresh_token: (await signIn(service, user)).refresh_token }
      return {
        send: (options) => service.request('POST', '/oauth/token', { form, ...options }),
        async done({ body }) {
          expect(body.refresh_token).not.toBe(form.refresh_token)
          await isSignedIn(service, user, await refresh(service, body.refresh_token))
        },
      }
    },
  },
  {
    name: 'a code exchange',
    success: '200',
    spentBy: 'insert t_session',
    repeat: '400 invalid_grant',
    async prepare(service) {
      const [user, browser, code_verifier] = [await service.createUser(), visitor(service), 'v'.repeat(43)]
      const code_challenge = createHash('sha256').update(code_verifier).digest('base64url')
      const ask = (more) => authorization(service, 'shop', CALLBACK, { scope: 'openid profile', ...more })
      const { location } = await browser.logIn(user, ask({ code_challenge }).path)
      const code = new URL(location).searchParams.get('code')
      const form = { grant_type: 'authorization_code', client_id: 'shop', redirect_uri: CALLBACK, code, code_verifier }
      return {
        send: (options) => service.request('POST', '/oauth/token', { form, ...options }),
        done: (reply) => isSignedIn(service, user, reply),
        // The sign-on has survived, so a new code takes no password.
        async recover() {
          const { path, exchange } = ask()
          await isSignedIn(service, user, { body: await exchange((await browser.open(path)).location) })
        },
      }
    },
  },
  {
    name: "a device's request",
    onlyInserts: true,
    success: '200',
    async prepare(service) {
      async function done({ body: { device_code } }) {
        const poll = await postForm(service, '/oauth/token', { grant_type: DEVICE_GRANT, client_id: 'tv', device_code })
        expect(verdict(poll)).toBe('400 authorization_pending')
      }
      return { send: (options) => postForm(service, '/oauth/device', { client_id: 'tv' }, options), done }
    },
  },
  {
    name: "a device's poll",
    success: '200',
    spentBy: 'insert t_session',
    repeat: '400 invalid_grant',
    async prepare(service) {
      const [user, browser] = [await service.createUser(), visitor(service)]
      await browser.logIn(user)
      const { poll } = await approvedDevice(service, browser)
      return {
        send: (options) => poll({}, options),
        done: (reply) => isSignedIn(service, user, reply),
        recover: async () => isSignedIn(service, user, await (await approvedDevice(service, browser)).poll()),
      }
    },
  },
  {
    name: "a service's grant",
    success: '200',
    prepare: async (service) => ({
      send: (options) => askAsService(service, 'job', {}, options),
      done: async ({ body }) => expect((await introspect(service, body.access_token)).active).toBe(true),
    }),
  },
  {
    name: 'a logout',
    success: '204',
    spentBy: 'update t_session',
    repeat: '401 invalid_token',
    async prepare(service) {
      const { access_token: token, refresh_token } = await signIn(service, await service.createUser())
      const done = async () => expect(verdict(await refresh(service, refresh_token))).toBe('400 invalid_grant')
      return { send: (options) => service.post('/logout', undefined, { token, ...options }), done, recover: done }
    },
  },
  {
    name: 'an enrolment by the owner',
    success: '201',
    ...spendsCode,
    async prepare(service) {
      const user = await service.createUser()
      const token = (await signIn(service, user)).access_token
      const { challenge, secret } = bodyOf(await service.post('/account/factors/totp', {}, { token }))
      const answer = { challenge, passcode: totpCode(service, secret, 1) }
      async function done({ body }) {
        expect(await methodsOf(service, user)).toEqual(['password', 'totp', 'recovery'])
        bodyOf(await login(service, { password: passwordBlock(user), recovery: codeBlock(body.recovery_codes[0]) }))
      }
      return {
        send: (options) => service.post('/account/factors/totp/confirm', answer, { token, ...options }),
        done,
        recover: async () => done(await service.post('/account/recovery-codes', undefined, { token })),
      }
    },
  },
  {
    name: 'an enrolment that finishes a login',
    success: '201',
    ...spendsReceipt,
    async prepare(service) {
      const user = await service.createUser({ rules: [['password', 'totp']] })
      const receipt = await receiptOf(service, user, 403)
      const { challenge, secret } = bodyOf(await service.post('/account/factors/totp', { receipt }))
      const answer = { receipt, challenge, passcode: totpCode(service, secret, 1) }
      return {
        ...secondStep(service, user, receipt, { totp: codeBlock(answer.passcode) }),
        send: (options) => service.post('/account/factors/totp/confirm', answer, options),
      }
    },
  },
  {
    name: 'a change of the profile',
    success: '200',
    async prepare(service) {
      const user = await service.createUser()
      const { access_token: token } = await signIn(service, user)
      const json = { displayName: 'Mara', locale: 'de' }
      const done = async () => expect(bodyOf(await service.get('/account', { token }))).toMatchObject(json)
      return { send: (options) => service.request('PATCH', '/account', { json, token, ...options }), done }
    },
  },
  {
    name: 'a password change',
    success: '204',
    ...spendsCode,
    async prepare(service) {
      const user = await service.createUser()
      const [own, other] = [await signIn(service, user), await signIn(service, user)]
      const change = { currentPassword: user.password, password: NEW_PASSWORD }
      async function done() {
        await hasNewPassword(service, user)
        await isSignedIn(service, user, { body: own })
        expect(verdict(await refresh(service, other.refresh_token))).toBe('400 invalid_grant')
      }
      const send = (options) => service.post('/account/password', change, { token: own.access_token, ...options })
      return { send, done, recover: done }
    },
  },
  {
    name: 'a reset',
    success: '204',
    ...spendsCode,
    async prepare(service) {
      const user = await service.createUser({ email: freshEmail(), emailVerified: true })
      const { refresh_token } = await signIn(service, user)
      const answer = await resetAnswer(service, user)
      async function done() {
        await hasNewPassword(service, user)
        expect(verdict(await refresh(service, refresh_token))).toBe('400 invalid_grant')
      }
      return { send: (options) => service.post('/password/reset/confirm', answer, options), done, recover: done }
    },
  },
  {
    name: "a reset's second factor",
    success: '204',
    ...spendsReceipt,
    async prepare(service) {
      const user = await totpUser(service, { email: freshEmail(), emailVerified: true })
      const { receipt } = bodyOf(await service.post('/password/reset/confirm', await resetAnswer(service, user)), 401)
      const request = { receipt, auth: authOf({ totp: codeBlock(totpCode(service, user.totpSecret, 1)) }) }
      const done = () => hasNewPassword(service, user, '401 mfa_required')
      return { send: (options) => service.post('/password/reset/factor', request, options), done, recover: done }
    },
  },
  {
    name: 'a sign-up',
    success: '201',
    ...spendsCode,
    async prepare(service) {
      const user = { name: freshEmail(), password: NEW_PASSWORD }
      const { challenge } = bodyOf(await service.post('/signup', { email: user.name, password: user.password }))
      const answer = { challenge, passcode: await nextCode(service, user.name) }
      const recover = async () => isSignedIn(service, user, await withPassword(service, user))
      const done = (reply) => isSignedIn(service, user, reply).then(recover)
      return { send: (options) => service.post('/signup/confirm', answer, options), done, recover }
    },
  },
  ...pageWrites,
  ...passwordlessWrites,
  ...thirdPartyWrites,
  {
    name: 'a settings write',
    success: '204',
    async prepare(service) {
      const path = `/admin/storage/_system/notes/${randomUUID()}`
      const token = service.env.ADMIN_TOKEN
      // The absence is cached first, so that a write which does not invalidate would show.
      bodyOf(await service.get(path, { token }), 404)
      return {
        send: (options) => service.request('PUT', path, { body: 'written', token, ...options }),
        done: async () => expect(bodyOf(await service.get(path, { token }))).toBe('written'),
      }
    },
  },
  {
    name: 'sending a delivery again',
    success: '204',
    async prepare(service) {
      const id = randomUUID().slice(0, 8)
      const row = [id, `webhooks/${id}`, 'logout', '{}', 'failed', 1, service.now()]
      await service.sql('INSERT INTO t_delivery (id, endpoint, type, body, state, attempts, createdAt) VALUES (?)', [
        row,
      ])
      const token = service.env.ADMIN_TOKEN
      return {
        send: (options) => service.post(`/admin/deliveries/${id}/resend`, undefined, { token, ...options }),
        async done() {
          const { items } = bodyOf(await service.get(`/admin/deliveries?endpoint=webhooks/${id}`, { token }))
          expect(items).toMatchObject([{ id, state: 'pending' }])
        },
      }
    },
  },
  {
    name: 'an import',
    success: '200',
    async prepare(service) {
      const users = [1, 2].map(() => ({ name: randomUUID(), email: freshEmail(), password: NEW_PASSWORD }))
      return {
        send: (options) => service.post('/admin/import', { users }, { token: service.env.ADMIN_TOKEN, ...options }),
        async done({ body }) {
          for (const [index, user] of users.entries()) {
            const { id } = (await signIn(service, { ...user, name: user.email })).user
            expect(body.results[index]).toEqual({ status: expect.toBeOneOf(['created', 'exists']), id })
          }
        },
      }
    },
  },
]
