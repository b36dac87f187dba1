// Accounts with any set of methods, and the proofs that their owners can give.
import { createHash, randomBytes, randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import { bodyOf, freshEmail, freshPhone, freshSecret, nextCode, otherCode, totpCode } from '../../support/flows.ts'
import { softwarePasskey } from './authenticator.ts'

const sha256 = (text) => createHash('sha256').update(text).digest('hex')

/** Imports an account. A method of an unknown name stands for one that is no longer registered. */
export async function importPerson(
  service,
  { methods, rules, enabled, expired, emailVerified = false },
  firstFactors = ['password'],
) {
  const secrets = {
    password: `lantern-${randomUUID()}`,
    totpSecret: freshSecret(),
    passkey: softwarePasskey(service.env.ISSUER),
    recoveryCodes: Array.from({ length: 10 }, () => randomBytes(12).toString('hex')),
  }
  const stored = {
    totp: { secret: secrets.totpSecret },
    passkey: { data: secrets.passkey.data },
    recovery: { data: secrets.recoveryCodes.map(sha256) },
  }
  const record = {
    id: randomUUID(),
    name: `person-${randomUUID()}`,
    password: methods.includes('password') ? secrets.password : undefined,
    passwordChangedAt: expired ? '2020-01-01' : undefined,
    phone: freshPhone(),
    email: freshEmail(),
    emailVerified,
    factors: methods
      .filter((method) => method !== 'password')
      .map((method) => ({ id: method, method, label: '', createdAt: '2020-01-01', ...stored[method] })),
    rules,
    enabled,
  }
  expect(bodyOf(await service.admin('POST', '/admin/import', { users: [record] })).results[0].status).toBe('created')
  const firsts = firstFactors.filter((way) => (way === 'email' ? emailVerified : methods.includes(way)))
  // In the words of the rules, where any first factor is `password`.
  const words = [...(firsts.length > 0 ? ['password'] : []), ...methods.filter((method) => method !== 'password')]
  return { ...record, ...secrets, firsts, methods: words, expired }
}

/** A challenge by the first way that works: with one of these receipts, or anonymously. */
async function challengeFor(service, person, method, receipts) {
  for (const request of [...receipts.map((receipt) => ({ receipt })), { user: { name: person.name } }]) {
    const reply = await service.post('/login/challenge', { method, ...request })
    if (reply.status === 200) return reply.body
  }
  return undefined
}

/** A method's block, and whether it is truly a proof: it may be meant to be wrong, or there may be no right one. */
export async function proofOf(service, person, { method, right, userVerified }, receipts) {
  const isHeld =
    person.enabled && (['password', 'email'].includes(method) ? person.firsts : person.methods).includes(method)
  const isProof = right && isHeld
  if (method === 'password') return { isProof, block: { user: { password: right ? person.password : 'wrong' } } }
  if (method === 'recovery') return { isProof, block: { user: { passcode: right ? person.recoveryCodes.pop() : 'x' } } }
  if (method === 'totp') {
    return { isProof, block: { user: { passcode: totpCode(service, person.totpSecret, right ? 1 : 10) } } }
  }

  const asked = await challengeFor(service, person, method, receipts)
  const challenge = asked?.challenge ?? 'forged'
  if (method === 'passkey') {
    const credential = person.passkey.answer(right ? asked?.options.challenge : 'another', userVerified)
    return { isProof: isProof && asked !== undefined, block: { challenge, credential } }
  }
  const code = asked && isHeld ? await nextCode(service, method === 'sms' ? person.phone : person.email) : '0'
  const passcode = right ? code : otherCode(code)
  return { isProof: isProof && asked !== undefined, block: { challenge, user: { passcode } } }
}
