// Draws accounts, rules and sequences of requests. The test keeps its own book of what was truly proved, and judges
// every token and receipt by the rules as the docs state them.
import { randomUUID } from 'node:crypto'
import * as fc from 'fast-check'
import { decodeJwt } from 'jose'
import { expect, test } from 'vitest'
import { bodyOf, login, totpCode, verdict } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { MINUTE, SECOND } from '../../support/situations.ts'
import { importPerson, proofOf } from './people.ts'

const service = useService()

const METHODS = ['password', 'sms', 'totp', 'passkey', 'recovery']
const DEFAULT_RULES = [['password'], ...METHODS.slice(1).map((method) => ['password', method]), ['passkey']]

/** An email code stands where a rule says `password`. */
const wordOf = (way) => (way === 'email' ? 'password' : way)

const includesAll = (have, rule) => rule.every((method) => have.includes(method))
const isLonePasskey = (rule) => rule.join() === 'passkey'

/** The rules that count for this person. None does if recovery codes are all that is left, and more can be enrolled. */
function rulesOf({ methods }, rules) {
  const canMeet = rules.filter((rule) => includesAll(methods, rule))
  const isOutgrown = (rule) => canMeet.some((other) => other.length > rule.length && includesAll(other, rule))
  const counting = canMeet.filter((rule) => isLonePasskey(rule) || !isOutgrown(rule))
  const canAdd = rules.flat().some((name) => ['sms', 'totp', 'passkey'].includes(name) && !methods.includes(name))
  return canAdd && counting.every((rule) => includesAll(rule, ['password', 'recovery'])) ? [] : counting
}

/** Whether these proofs are enough by the rules. */
const meetsARule = ({ person, passed, userVerified }, rules) =>
  rulesOf(person, rules).some((rule) => includesAll(passed, rule) && (userVerified || !isLonePasskey(rule)))

const isMfa = ({ passed, userVerified }) => passed.length > 1 || userVerified

/** Whether the rules are met, and only the client's demand for a second factor is not. */
const lacksMfa = (proved, rules) => proved.needsMfa && !isMfa(proved) && meetsARule(proved, rules)

const holdsAnother = ({ person, passed }, rules) =>
  person.methods.some((method) => !passed.includes(method) && (method !== 'recovery' || rules.flat().includes(method)))

function mayEnrol(proved, rules) {
  if (lacksMfa(proved, rules)) return !holdsAnother(proved, rules)
  const { person, passed } = proved
  const others = person.methods.filter((method) => method !== 'password')
  if (rulesOf(person, rules).length > 0 || !passed.includes('password')) return false
  return others.length === 0 || others.some((method) => passed.includes(method))
}

/** The answers that a request may get, if `proved` is all that it and its receipt truly proved. */
function allowed(proved, policyRules) {
  const refusals = ['401 login_failed', '401 invalid_receipt', '400 invalid_request']
  if (!proved) return refusals
  const { person, passed } = proved
  const rules = person.rules ?? policyRules
  if (lacksMfa(proved, rules)) return [mayEnrol(proved, rules) ? '403 enrollment_required' : '401 mfa_required']
  if (meetsARule(proved, rules)) {
    return person.expired && proved.ways.includes('password') ? ['403 password_expired'] : ['200', '201']
  }
  if (mayEnrol(proved, rules)) return ['403 enrollment_required']
  const canEnrol = rulesOf(person, rules).length === 0
  const hasBegun = canEnrol ? passed.includes('password') : rules.some(([first]) => passed.includes(first))
  return hasBegun ? ['401 mfa_required', '401 login_failed'] : ['401 login_failed']
}

const mostly = (usual, rare, odds = 9) => fc.nat(odds).map((draw) => (draw === odds ? rare : usual))
const aRule = fc.oneof(
  fc.shuffledSubarray(METHODS.slice(1), { maxLength: 2 }).map((others) => ['password', ...others]),
  fc.shuffledSubarray([...METHODS, 'retired'], { minLength: 1, maxLength: 3 }),
)
const someRules = fc.array(aRule, { minLength: 1, maxLength: 4 })
const aPerson = fc.record({
  methods: fc
    .tuple(mostly(['password'], []), fc.subarray(METHODS.slice(1)), mostly([], ['retired']))
    .map((parts) => parts.flat()),
  rules: fc.option(someRules, { freq: 2 }),
  enabled: mostly(true, false, 19),
  expired: mostly(false, true, 4),
  emailVerified: mostly(true, false, 4),
})
const aBlock = fc.record({
  pick: fc.nat(),
  // Mostly one of the methods that the last answer asked for, as other requests seldom get far.
  asked: mostly(true, false, 3),
  right: mostly(true, false),
  byEmail: mostly(false, true, 2),
  userVerified: mostly(false, true, 2),
  whose: mostly('own', 'other'),
  names: fc.constantFrom('own', 'own', 'own', 'own', 'own', 'own', 'nobody', 'other'),
})
const aRequest = fc.record({
  who: mostly(0, 1, 5),
  client_id: mostly(undefined, 'bank', 2),
  receipt: fc.constantFrom('latest', 'latest', 'latest', 'latest', 'latest', 'none', 'first', 'other'),
  task: fc.constantFrom('due', 'due', 'due', 'due', 'due', 'login', 'enrol', 'renew'),
  blocks: fc.oneof(fc.tuple(aBlock), fc.tuple(aBlock), fc.array(aBlock, { minLength: 1, maxLength: 3 })),
})
const aScene = fc.record({
  policyRules: fc.oneof(fc.constant(DEFAULT_RULES), someRules),
  firstFactors: fc.constantFrom(['password'], ['email'], ...Array(4).fill(['password', 'email'])),
  people: fc.tuple(aPerson, aPerson),
  requests: fc.array(aRequest, { minLength: 4, maxLength: 5 }),
})

/** The methods to begin with, the likeliest to lead somewhere more than once. */
const openersOf = ({ methods }) => [
  ...Array(6).fill('password'),
  ...(methods.includes('passkey') ? Array(4).fill('passkey') : []),
  ...methods,
]

const isLive = (held, task) => held?.error === task && !held.spent && held.password === held.person.password

/** Each gives the reply, and what was truly proved, or undefined if the request must be refused. */
const tasks = {
  async login({ own, other, held, receipts, blocks, client_id }) {
    const sent = {}
    let proved = held ? isLive(held, 'mfa_required') && held : { passed: [], ways: [], userVerified: false }
    for (const { pick, asked, whose, names, byEmail, ...wish } of blocks) {
      const likely = held?.methods ?? (Object.keys(sent).length === 0 ? openersOf(own) : own.methods)
      const choice = asked ? likely.map(wordOf).filter((name) => METHODS.includes(name)) : METHODS
      const word = choice[pick % choice.length] ?? 'password'
      const method = word === 'password' && (byEmail || own.firsts.join() === 'email') ? 'email' : word
      if (sent[method]) continue
      const person = { own, other }[whose]
      const theirs = receipts.filter((one) => one.person === person && one.methods.includes(method))
      const tickets = theirs.map((one) => one.receipt)
      const { block, isProof } = await proofOf(service, person, { method, ...wish }, tickets)
      // A challenge names its user, and so does a receipt. The first block of any other request has to.
      const named = { own, other }[names] ?? (held || Object.keys(sent).length > 0 ? undefined : own)
      sent[method] = { ...block, user: { ...block.user, name: named?.name } }
      proved = proved &&
        isProof &&
        [named, proved.person].every((one) => !one || one === person) && {
          person,
          passed: [...new Set([...proved.passed, word])],
          ways: [...new Set([...proved.ways, method])],
          userVerified: proved.userVerified || (method === 'passkey' && wish.userVerified),
        }
    }
    return { reply: await login(service, sent, { receipt: held?.receipt, client_id }), proved }
  },

  async enrol({ held, policyRules, client_id }) {
    const receipt = held.receipt
    const begun = await service.post('/account/factors/totp', { receipt })
    if (begun.status !== 200) return { reply: begun }
    const { person } = held
    expect(isLive(held, 'enrollment_required') && mayEnrol(held, person.rules ?? policyRules)).toBe(true)
    const { challenge, secret } = begun.body
    const answer = { receipt, client_id, challenge, passcode: totpCode(service, secret) }
    const reply = await service.post('/account/factors/totp/confirm', answer)
    if (!reply.body.factor) return { reply }
    const recoveryCodes = reply.body.recovery_codes ?? person.recoveryCodes
    const methods = [...person.methods, 'totp', ...(reply.body.recovery_codes ? ['recovery'] : [])]
    Object.assign(person, { totpSecret: secret, recoveryCodes, methods })
    return { reply, proved: { ...held, passed: [...held.passed, 'totp'], ways: [...held.ways, 'totp'] } }
  },

  async renew({ held, client_id }) {
    const password = `renewed-${randomUUID()}`
    const reply = await service.post('/password/renew', { receipt: held.receipt, password, client_id })
    if (!isLive(held, 'password_expired')) return { reply }
    Object.assign(held.person, { password, expired: false })
    return { reply, proved: held }
  },
}

const DUE = { enrollment_required: 'enrol', password_expired: 'renew' }

test('no token is issued without a rule met, and none is withheld when one is', { timeout: 10 * MINUTE }, async () => {
  await service.setSetting('auth/messages', { addressHourly: 1000 })
  await service.setSetting('clients/bank', { require_mfa: true })
  const seen = new Set()

  async function play({ policyRules, firstFactors, people: drawn, requests }) {
    await service.setSetting('auth/policy', { rules: policyRules, firstFactors })
    const people = await Promise.all(drawn.map((person) => importPerson(service, person, firstFactors)))
    const receipts = []
    for (const request of requests) {
      // A new TOTP step, and another message allowed.
      await service.advanceClock(30 * SECOND)
      const [own, other] = [people[request.who], people[1 - request.who]]
      const held = {
        latest: receipts.findLast((one) => one.person === own && !one.spent),
        first: receipts[0],
        other: receipts.findLast((one) => one.person === other),
      }[request.receipt]
      const task = request.task === 'due' || !held ? (DUE[held?.error] ?? 'login') : request.task
      const { reply, ...step } = await tasks[task]({ ...request, own, other, held, receipts, policyRules })
      // The demand stays with a login from the first step that names the client.
      const proved = step.proved && { ...step.proved, needsMfa: request.client_id === 'bank' || held?.needsMfa }

      expect(verdict(reply)).toBeOneOf(allowed(proved, policyRules))
      seen.add(`${task} ${verdict(reply)}`)
      if (proved?.ways?.includes('email')) seen.add(`email ${verdict(reply)}`)
      if (proved && lacksMfa(proved, proved.person.rules ?? policyRules)) seen.add(`demand ${verdict(reply)}`)
      const { access_token, receipt, error, methods } = reply.body
      // A step that proves nothing new may leave its receipt as it was, so the book stops using it.
      if (held && (access_token || receipt)) {
        if (access_token || proved.ways.length > held.ways.length) held.spent = true
        else receipts.splice(receipts.indexOf(held), 1)
      }
      if (receipt) receipts.push({ ...proved, receipt, error, methods, password: proved.person.password, spent: false })
      if (!access_token) continue
      const { sub, amr, acr } = decodeJwt(access_token)
      expect(sub).toBe(proved.person.id)
      expect([amr.includes('mfa'), acr]).toEqual([isMfa(proved), isMfa(proved) ? 'mfa' : 'sfa'])
      bodyOf(await service.get('/userinfo', { token: access_token }))
    }
  }

  await fc.assert(fc.asyncProperty(aScene, play), { seed: 3, numRuns: 200, unbiased: true, endOnFailure: true })
  expect([...seen]).toEqual(
    expect.arrayContaining([
      ...['login 200', 'login 401 mfa_required', 'login 401 login_failed', 'login 401 invalid_receipt'],
      ...['login 403 enrollment_required', 'login 403 password_expired'],
      ...['email 200', 'email 401 mfa_required', 'email 403 enrollment_required'],
      ...['demand 401 mfa_required', 'demand 403 enrollment_required'],
      ...['enrol 201', 'enrol 401 invalid_receipt', 'renew 200', 'renew 401 invalid_receipt'],
    ]),
  )
})
