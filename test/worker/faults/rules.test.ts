// Puts every way in, set of enrolments and set of proofs to the rules as functions, and compares each with a password's.
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { policy as policySchema } from '../../../src/worker/core/settings/policy.ts'
import { TEMPORARY } from '../../../src/worker/core/users/password-age.ts'
import { registerMethods } from '../../../src/worker/login/methods/registry.ts'
import { amrOf, decide } from '../../../src/worker/login/rules.ts'

const FIRSTS = ['password', 'email', 'federated:google', 'federated:corp']
const SECONDS = ['sms', 'totp', 'passkey', 'recovery']

const connection = { name: 'federated', amr: 'fed', unguessable: true, firstFactors: () => [] }
const ctx = { now: () => 0, methods: new Map([['federated', connection], ...registerMethods([])]) }
const policy = policySchema.parse({})

const subsets = (list) => list.reduce((all, one) => all.flatMap((set) => [set, [...set, one]]), [[]])
const covers = (words, rule) => rule.every((word) => words.includes(word))

const aRule = fc.oneof(
  fc.shuffledSubarray(SECONDS, { maxLength: 2 }).map((others) => ['password', ...others]),
  fc.shuffledSubarray(['password', ...SECONDS, 'email', 'federated', 'retired'], { minLength: 1, maxLength: 3 }),
)
const RULES = [
  policy.rules,
  ...(await fc.sample(fc.array(aRule, { minLength: 1, maxLength: 4 }), { seed: 1, numRuns: 24 })),
]

/** `firstFactors` is what the policy leaves of the account's own, which may be any set of them. */
function* logins() {
  const firstSets = subsets(FIRSTS).filter((set) => set.length <= 2)
  for (const rules of RULES) {
    for (const enrolled of subsets(SECONDS)) {
      const account = { passwordChangedAt: 0, rules, factors: enrolled.map((method) => ({ method, data: ['code'] })) }
      for (const firsts of firstSets) {
        for (const firstFactors of firsts.length > 0 ? [firsts, FIRSTS, firsts.slice(1)] : [[], ['email']]) {
          for (const seconds of subsets(enrolled)) {
            for (const multiFactor of seconds.includes('passkey') ? [false, true] : [false]) {
              const words = [...(firsts.length > 0 ? ['password'] : []), ...seconds]
              const progress = { passed: [...firsts, ...seconds], multiFactor }
              yield { ways: { account, policy, rules, firstFactors }, enrolled, firsts, words, progress }
            }
          }
        }
      }
    }
  }
}

/** The logins for which `holds` does not. Few, so that a failure can be read. */
const breaking = (holds) =>
  logins()
    .filter((login) => !holds(login))
    .take(3)
    .toArray()

const statusOf = ({ ways, progress }, required = 'sfa', more = {}) =>
  decide(ctx, ways, { ...progress, ...more }, required).status
const isAllowed = ({ ways, firsts }) => covers(ways.firstFactors, firsts)
const isTwo = ({ words, progress }) => words.length > 1 || progress.multiFactor

/** The same account and proofs, with one password in the place of all first factors. */
const byPassword = ({ ways, words, progress }) => ({
  ways: { ...ways, firstFactors: ways.firstFactors.length > 0 ? ['password'] : [] },
  progress: { ...progress, passed: words },
})

/** As the docs have it: a rule is covered, and the account can meet no longer one that contains it. */
function meetsARule({ ways: { rules }, enrolled, words, progress }) {
  const held = [...words, ...enrolled]
  const isOutgrown = (rule) => rules.some((one) => one.length > rule.length && covers(one, rule) && covers(held, one))
  return rules.some(
    (rule) => covers(words, rule) && (rule.join() === 'passkey' ? progress.multiFactor : !isOutgrown(rule)),
  )
}

test('every way in gets as far as a password would, and no further', () => {
  const seen = new Set()
  // A connection cannot be guessed at, so it may also begin a rule in which the password comes later.
  const stage = (status) => (status === 'mfa_required' ? 'refused' : status)
  const holds = (login) =>
    ['sfa', 'mfa'].every((required) => {
      const status = statusOf(login, required)
      seen.add(`${login.firsts} ${status}`)
      if (!isAllowed(login)) return status === 'refused'
      if (stage(status) !== stage(statusOf(byPassword(login), required))) return false
      return status !== 'complete' || (meetsARule(login) && (required === 'sfa' || isTwo(login)))
    })
  expect(breaking(holds)).toEqual([])
  const statuses = ['complete', 'mfa_required', 'enrollment_required', 'refused']
  expect([...seen]).toEqual(expect.arrayContaining(FIRSTS.flatMap((way) => statuses.map((one) => `${way} ${one}`))))
})

test('two first factors are never mfa, and a remembered browser never is', () => {
  const hasMfa = (progress) => amrOf(ctx, progress).includes('mfa')
  const holds = (login) =>
    hasMfa(login.progress) === isTwo(login) && hasMfa({ ...login.progress, remembered: true }) === isTwo(login)
  expect(breaking(holds)).toEqual([])
})

test('the first exception: a trusted provider stands for one further factor of a rule, and no more', () => {
  let spared = 0
  const holds = (login) => {
    if (!login.firsts.includes('federated:corp')) return true
    if (statusOf(login, 'mfa', { providerMfa: true }) !== 'complete' || statusOf(login) === 'complete') return true
    spared++
    const lacks = (rule) => rule.filter((word) => !login.words.includes(word)).length
    return isAllowed(login) && login.ways.rules.some((rule) => rule.includes('password') && lacks(rule) <= 1)
  }
  expect(breaking(holds)).toEqual([])
  expect(spared).toBeGreaterThan(0)
})

test('the second exception: a remembered browser needs a first factor, and meets no demand for mfa', () => {
  let spared = 0
  const holds = (login) => {
    if (statusOf(login, 'sfa', { remembered: true }) !== 'complete' || statusOf(login) === 'complete') return true
    spared++
    return login.firsts.length > 0 && isAllowed(login) && statusOf(login, 'mfa', { remembered: true }) !== 'complete'
  }
  expect(breaking(holds)).toEqual([])
  expect(spared).toBeGreaterThan(0)
})

test('a remembered browser is not spared its factor where the password must be renewed', () => {
  const account = { passwordChangedAt: TEMPORARY, factors: [{ method: 'totp' }] }
  const ways = { account, policy, rules: policy.rules, firstFactors: ['password'] }
  expect(statusOf({ ways, progress: { passed: ['password'] } }, 'sfa', { remembered: true })).toBe('mfa_required')
})

test("a program's own method named email stays a second factor", () => {
  const own = { name: 'email', amr: 'otp', input: {}, check() {} }
  const progress = { passed: ['password', 'email'], multiFactor: false }
  expect(amrOf({ methods: registerMethods([own]) }, progress)).toEqual(['pwd', 'otp', 'mfa'])
  expect(amrOf(ctx, progress)).toEqual(['pwd', 'otp'])
})
