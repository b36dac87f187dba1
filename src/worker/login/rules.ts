import type { Acr } from '../core/sessions/assurance.ts'
import type { Rules } from '../core/settings/policy.ts'
import { factorsOf, PASSWORD, RECOVERY } from '../core/users/factors.ts'
import { isPasswordExpired } from '../core/users/password-age.ts'
import type { LoginContext } from './methods/method.ts'
import { acceptsRecovery, isFirstFactor, methodOf, type WaysIn, wordsHeld } from './ways-in.ts'

/** What a login has proved so far. */
export interface Progress {
  /** The methods. A connection is named with its id, as in `federated:google`. */
  passed: string[]
  /** One of the proofs was of two factors by itself. */
  multiFactor: boolean
  /** A provider whose word is trusted says that it checked a second factor. */
  providerMfa?: boolean
  /** The browser passed MFA before, and was asked to remember that. */
  remembered?: boolean
}

/** A step that is left, and the methods that may be proved, or enrolled, for it. */
export interface Remaining {
  status: 'mfa_required' | 'enrollment_required' | 'password_expired'
  methods: string[]
}

export type Decision = { status: 'complete' } | { status: 'refused' } | Remaining

const REFUSED: Decision = { status: 'refused' }

const covers = (words: string[], rule: string[]): boolean => rule.every((word) => words.includes(word))

const missing = (rules: Rules, have: string[]): string[] =>
  [...new Set(rules.flat())].filter((one) => !have.includes(one))

/** The proofs in the words of the rules. Every first factor is `password`, so two of them are never two factors. */
const wordsProved = (ctx: LoginContext, { passed }: Progress): string[] => [
  ...new Set(passed.map((way) => (isFirstFactor(ctx, way) ? PASSWORD : way))),
]

const isMfa = (ctx: LoginContext, progress: Progress): boolean =>
  progress.multiFactor || progress.providerMfa === true || wordsProved(ctx, progress).length > 1

const standsAlone = (ctx: LoginContext, [first = '', ...rest]: string[]): boolean =>
  rest.length === 0 && ctx.methods.get(first)?.standalone === true

/** The rules that are not part of a longer one that the account can meet. */
function notOutgrown(ctx: LoginContext, { account, rules }: WaysIn, held: string[]): Rules {
  // Codes that have run out meet no rule, but must not bring back the password alone.
  const hadCodes = factorsOf(account, RECOVERY).length > 0
  const isOutgrown = (rule: string[]): boolean => {
    const words = hadCodes && rule.length === 1 ? [...held, RECOVERY] : held
    return rules.some((longer) => longer.length > rule.length && covers(longer, rule) && covers(words, longer))
  }
  return rules.filter((rule) => standsAlone(ctx, rule) || !isOutgrown(rule))
}

/** The one place that decides whether the proofs are enough, for every way in, by the rules and by what is `required`. */
export function decide(ctx: LoginContext, ways: WaysIn, progress: Progress, required: Acr): Decision {
  const { account, policy, rules, firstFactors } = ways
  const { passed, multiFactor, providerMfa, remembered } = progress
  if (passed.some((way) => isFirstFactor(ctx, way) && !firstFactors.includes(way))) return REFUSED

  const proved = wordsProved(ctx, progress)
  // The last recovery code still counts in the login that spends it.
  const held = [...new Set([...wordsHeld(ways), ...proved.filter((word) => word === RECOVERY)])]
  const standing = notOutgrown(ctx, ways, held)
  const counting = standing.filter((rule) => covers(held, rule))
  const enrollable = missing(rules, held).filter((word) => ctx.methods.get(word)?.enrolment)
  const afterFirstFactor = (rule: string[]): boolean => rule.includes(PASSWORD) && proved.includes(PASSWORD)
  const ask = (words: string[]): Decision => ({
    status: 'mfa_required',
    methods: [...new Set(words.flatMap((word) => (word === PASSWORD ? firstFactors.map(methodOf) : word)))],
  })
  /** Only an account that holds no factor beyond those it has proved may enrol another without proving more. */
  const askOrEnrol = (unproved: string[]): Decision =>
    unproved.length > 0 ? ask(unproved) : { status: 'enrollment_required', methods: enrollable }
  const expired = passed.includes(PASSWORD) && isPasswordExpired(account, policy, ctx.now())
  const finished: Decision = expired ? { status: 'password_expired', methods: [] } : { status: 'complete' }

  // The first exception: a trusted provider's second factor stands for one of ours.
  if (providerMfa && standing.some((rule) => afterFirstFactor(rule) && missing([rule], proved).length <= 1)) {
    return finished
  }

  // Recovery codes run out, so an account that has only them to go with its first factor is led to enrol.
  const livesOnCodes = enrollable.length > 0 && counting.every((rule) => covers(rule, [PASSWORD, RECOVERY]))
  if (counting.length === 0 || livesOnCodes) {
    if (!proved.includes(PASSWORD)) return REFUSED
    return askOrEnrol(proved.length > 1 ? [] : missing([held], proved))
  }

  // A passkey without user verification is only something that one has. It meets and begins no rule of its own.
  const applies = (rule: string[]): boolean => multiFactor || !standsAlone(ctx, rule)
  if (counting.some((rule) => applies(rule) && covers(proved, rule))) {
    if (required !== 'mfa' || isMfa(ctx, progress)) return finished
    return askOrEnrol(missing([held], proved).filter((word) => word !== RECOVERY || acceptsRecovery(account, policy)))
  }

  // The second exception: a remembered browser is spared the rest of its rule, and so has no MFA. A new password
  // is a change of credentials, for which it is not spared.
  if (remembered && !expired && required !== 'mfa' && counting.some(afterFirstFactor)) return finished

  // A rule's order keeps its password from being guessed at, which a proof that cannot be guessed has no need of.
  const inAnyOrder = passed.some((way) => isFirstFactor(ctx, way) && ctx.methods.get(methodOf(way))?.unguessable)
  const begun = rules.some(
    (rule) => applies(rule) && (proved.includes(rule[0] ?? '') || (inAnyOrder && afterFirstFactor(rule))),
  )
  // A refusal spends nothing, so a recovery code that no rule accepts is not lost.
  const wastesCode = proved.includes(RECOVERY) && !acceptsRecovery(account, policy)
  const rest = missing(counting, proved)
  return begun && rest.length > 0 && !wastesCode ? ask(rest) : REFUSED
}

/** The RFC 8176 values of a complete login. `rba` marks one that may have relied on a remembered browser. */
export function amrOf(ctx: LoginContext, progress: Progress): string[] {
  const values = progress.passed.flatMap((way) => ctx.methods.get(methodOf(way))?.amr ?? [])
  return [...new Set([...values, ...(isMfa(ctx, progress) ? ['mfa'] : progress.remembered ? ['rba'] : [])])]
}
