// The steps that a person or a program takes through the JSON API.
import { setTimeout } from 'node:timers/promises'
import { decodeJwt } from 'jose'
import { Secret, TOTP } from 'otpauth'
import { expect } from 'vitest'

let serial = 0

/** A number that no other account of this test file has, as sending is limited for each number. */
export const freshPhone = () => `+4474001${String(++serial).padStart(5, '0')}`
export const freshEmail = () => `person${++serial}@example.com`
export const freshSecret = () => new Secret().base32

/** The TOTP code of a secret, `steps` of 30 s from the Worker's now. */
export const totpCode = (service, secret, steps = 0) =>
  new TOTP({ secret }).generate({ timestamp: service.now() + steps * 30_000 })

/** A six-digit code other than this one. */
export const otherCode = (code) => String((Number(code) + 1) % 1e6).padStart(6, '0')

export const passwordBlock = (user, password = user.password) => ({
  user: { name: user.name, domain: user.domain && { id: user.domain }, password },
})
export const codeBlock = (passcode, challenge?) => ({ challenge, user: { passcode } })

/** Keystone's `auth`, with the methods in the order of the blocks. */
export const authOf = (blocks) => ({ identity: { methods: Object.keys(blocks), ...blocks } })

/** POST /login. `receipt` and `client_id` go in the body; the rest are request options. */
export const login = (service, blocks, { receipt, client_id, ...options } = {}) =>
  service.post('/login', { auth: authOf(blocks), receipt, client_id }, options)

export const withPassword = (service, user, options?) => login(service, { password: passwordBlock(user) }, options)

export const withWrongPassword = (service, user, options?) =>
  login(service, { password: passwordBlock(user, 'not-the-password') }, options)

/** The body of a reply that must have this status. */
export function bodyOf(reply, status = 200) {
  expect(reply.status, reply.text).toBe(status)
  return reply.body
}

/** A reply in brief, such as `401 login_failed` or `200`. */
export const verdict = ({ status, body }) => `${status} ${body?.error ?? ''}`.trim()

/** How often each verdict came. */
export function tally(replies) {
  const counts = {}
  for (const key of replies.map(verdict)) counts[key] = (counts[key] ?? 0) + 1
  return counts
}

export const atOnce = (count, send) => Promise.all(Array.from({ length: count }, (_, i) => send(i)))

/** Logs in with the password, and with TOTP if the user object has a `totpSecret`. Gives the tokens. */
export async function signIn(service, user, options?) {
  const totp = user.totpSecret && { totp: codeBlock(totpCode(service, user.totpSecret)) }
  const tokens = bodyOf(await login(service, { password: passwordBlock(user), ...totp }, options))
  if (!totp) await confirmation(service, decodeJwt(tokens.access_token).sid)
  return tokens
}

/** A password login confirms its session after the reply. This gives that a moment, so that a test does not race it. */
async function confirmation(service, sid) {
  for (let tries = 0; tries < 25; tries++) {
    if ((await service.sql('SELECT 1 FROM t_session WHERE sid = ? AND expiresAt < authTime', [sid])).length === 0)
      return
    await setTimeout(20)
  }
}

export async function totpUser(service, fields = {}) {
  const totpSecret = freshSecret()
  return { ...(await service.createUser({ totpSecret, ...fields })), totpSecret }
}

/** Asks for an SMS code after a receipt, and gives the block that answers it. */
export async function smsBlock(service, user, receipt) {
  const { challenge } = bodyOf(await service.post('/login/challenge', { method: 'sms', receipt }))
  return codeBlock(await nextCode(service, user.phone), challenge)
}

/** The next code sent to a number or email, past any notices. */
export async function nextCode(service, to) {
  return (await service.nextMessage(to)).code ?? nextCode(service, to)
}

export const refresh = (service, refresh_token, fields = {}) =>
  service.request('POST', '/oauth/token', { form: { grant_type: 'refresh_token', refresh_token, ...fields } })

/** Enrols TOTP with `{ token }` or `{ receipt }`. Gives the secret and the confirmation's reply. */
export async function enrolTotp(service, { token, receipt, address }) {
  const { challenge, secret } = bodyOf(await service.post('/account/factors/totp', { receipt }, { token }))
  const answer = { receipt, challenge, passcode: totpCode(service, secret) }
  return { secret, reply: await service.post('/account/factors/totp/confirm', answer, { token, address }) }
}
