import type { Acr } from '../core/sessions/assurance.ts'
import type { Policy, Rules } from '../core/settings/policy.ts'
import { enrolledMethods, factorsOf, PASSWORD, RECOVERY } from '../core/users/factors.ts'
import { isPasswordExpired } from '../core/users/password-age.ts'
import type { Account } from '../core/users/table.ts'
import type { LoginContext } from './methods/method.ts'

/** What a login has proved so far. */
export interface Progress {
  passed: string[]
  /** One of the proofs was of two factors by itself. */
  multiFactor: boolean
}

/** A step that is left, and the methods that may be proved, or enrolled, for it. */
export interface Remaining {
  status: 'mfa_required' | 'enrollment_required' | 'password_expired'
  methods: string[]
}

export type Decision = { status: 'complete' } | { status: 'refused' } | Remaining

const covers = (methods: string[], rule: string[]): boolean => rule.every((method) => methods.includes(method))

const missing = (rules: Rules, have: string[]): string[] =>
  [...new Set(rules.flat())].filter((method) => !have.includes(method))

/** An empty rule can only come from plain SQL, and would be covered by anything. */
export const rulesFor = (account: Account | undefined, policy: Policy): Rules =>
  (account?.rules ?? policy.rules).filter((rule) => rule.length > 0)

/** Whether the account could log in without its recovery codes, which run out. */
export function meetsARule(account: Account, policy: Policy): boolean {
  const lasting = enrolledMethods(account).filter((method) => method !== RECOVERY)
  return rulesFor(account, policy).some((rule) => covers(lasting, rule))
}

export const acceptsRecovery = (account: Account, policy: Policy): boolean =>
  rulesFor(account, policy).some((rule) => rule.includes(RECOVERY))

const isMfa = ({ passed, multiFactor }: Progress): boolean => multiFactor || passed.length > 1

/** The one place that decides whether the proofs are enough, for every way in, by the rules and by what is `required`. */
export function decide(
  ctx: LoginContext,
  policy: Policy,
  account: Account,
  progress: Progress,
  required: Acr,
): Decision {
  const { passed, multiFactor } = progress
  const rules = rulesFor(account, policy)
  // The last recovery code still counts in the login that spends it.
  const enrolled = [...new Set([...enrolledMethods(account), ...passed.filter((method) => method === RECOVERY)])]

  const standsAlone = ([first = '', ...rest]: string[]): boolean =>
    rest.length === 0 && ctx.methods.get(first)?.standalone === true
  // Codes that have run out meet no rule, but must not bring back the password alone.
  const hadCodes = factorsOf(account, RECOVERY).length > 0
  const outgrown = (rule: string[]): boolean => {
    const held = hadCodes && rule.length === 1 ? [...enrolled, RECOVERY] : enrolled
    return rules.some((longer) => longer.length > rule.length && covers(longer, rule) && covers(held, longer))
  }
  const counting = rules.filter((rule) => covers(enrolled, rule) && (standsAlone(rule) || !outgrown(rule)))

  const enrollable = missing(rules, enrolled).filter((method) => ctx.methods.get(method)?.enrolment)
  // Recovery codes run out, so an account that has only them to go with its password is led to enrol.
  const livesOnCodes = enrollable.length > 0 && counting.every((rule) => covers(rule, [PASSWORD, RECOVERY]))
  if (counting.length === 0 || livesOnCodes) return towardsEnrolment(enrollable, enrolled, passed)

  // A passkey without user verification is only something that one has. It meets and begins no rule of its own.
  const applies = (rule: string[]): boolean => multiFactor || !standsAlone(rule)

  if (counting.some((rule) => applies(rule) && covers(passed, rule))) {
    if (required === 'mfa' && !isMfa(progress)) {
      const usable = enrolled.filter((method) => method !== RECOVERY || acceptsRecovery(account, policy))
      return towardsSecondFactor(enrollable, missing([usable], passed))
    }
    const expired = passed.includes(PASSWORD) && isPasswordExpired(account, policy, ctx.now())
    return expired ? { status: 'password_expired', methods: [] } : { status: 'complete' }
  }
  const begun = rules.some((rule) => applies(rule) && passed.includes(rule[0] ?? ''))
  const methods = missing(counting, passed)
  // A refusal spends nothing, so a recovery code that no rule accepts is not lost.
  const wastesCode = passed.includes(RECOVERY) && !acceptsRecovery(account, policy)
  return begun && methods.length > 0 && !wastesCode ? { status: 'mfa_required', methods } : { status: 'refused' }
}

/** An account that can meet no rule may enrol, once it has proved its password and one other factor if it has any. */
function towardsEnrolment(methods: string[], enrolled: string[], passed: string[]): Decision {
  if (!passed.includes(PASSWORD)) return { status: 'refused' }
  const others = enrolled.filter((method) => method !== PASSWORD)
  if (others.length > 0 && !others.some((method) => passed.includes(method))) {
    return { status: 'mfa_required', methods: others }
  }
  return { status: 'enrollment_required', methods }
}

/** One factor has met a rule, and two are required. Only an account that holds no other may enrol one. */
const towardsSecondFactor = (enrollable: string[], held: string[]): Decision =>
  held.length > 0 ? { status: 'mfa_required', methods: held } : { status: 'enrollment_required', methods: enrollable }

/** The RFC 8176 values of a complete login. */
export function amrOf(ctx: LoginContext, progress: Progress): string[] {
  const values = progress.passed.flatMap((method) => ctx.methods.get(method)?.amr ?? [])
  return [...new Set(isMfa(progress) ? [...values, 'mfa'] : values)]
}
