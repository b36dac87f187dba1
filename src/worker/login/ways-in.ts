import { allowsFirstFactor, type Policy, type Rules } from '../core/settings/policy.ts'
import { policyFor } from '../core/settings/settings.ts'
import { PASSWORD, RECOVERY, secondFactors } from '../core/users/factors.ts'
import type { Account } from '../core/users/table.ts'
import type { LoginContext } from './methods/method.ts'

/** What an account can log in with, under its policy. */
export interface WaysIn {
  account: Account
  policy: Policy
  rules: Rules
  /** What meets the word `password` in its rules: any of `password`, `email` and `federated:<id>`. */
  firstFactors: string[]
  /** True if only its providers' own MFA protects it, so that its mailbox must not be a way round them. */
  reliesOnProvider: boolean
}

/** The method of a way in, such as `federated` of `federated:google`. */
export const methodOf = (way: string): string => way.split(':')[0] ?? way

export const isFirstFactor = (ctx: LoginContext, way: string): boolean =>
  ctx.methods.get(methodOf(way))?.firstFactors !== undefined

/** An empty rule can only come from plain SQL, and would be covered by anything. */
export const rulesFor = (account: Account | undefined, policy: Policy): Rules =>
  (account?.rules ?? policy.rules).filter((rule) => rule.length > 0)

export const acceptsRecovery = (account: Account, policy: Policy): boolean =>
  rulesFor(account, policy).some((rule) => rule.includes(RECOVERY))

/** Where everyone must come through a connection, a passkey is no way round it. */
export const takesOnlyConnections = ({ firstFactors }: Policy): boolean =>
  firstFactors.every((way) => methodOf(way) === 'federated')

/** Whether a first factor alone is all that protects the account: it has no other, or none that a rule asks for. */
function lacksSecondFactor(account: Account, rules: Rules): boolean {
  const held = [PASSWORD, ...account.factors.map(({ method }) => method)]
  const met = rules.filter((rule) => rule.includes(PASSWORD) && rule.every((word) => held.includes(word)))
  return secondFactors(account).length === 0 || (met.length > 0 && met.every((rule) => rule.length === 1))
}

/** It reads only the settings, so it costs no round trip. */
export async function waysInOf(ctx: LoginContext, account: Account): Promise<WaysIn> {
  const policy = await policyFor(ctx, account)
  const held = (
    await Promise.all([...ctx.methods.values()].map((one) => one.firstFactors?.(ctx, account) ?? []))
  ).flat()
  const rules = rulesFor(account, policy).filter((rule) => !takesOnlyConnections(policy) || rule.includes(PASSWORD))
  const reliesOnProvider = held.some(({ trustMfa }) => trustMfa) && lacksSecondFactor(account, rules)
  const usable = held.filter(({ way, trustMfa }) => allowsFirstFactor(policy, way) && (trustMfa || !reliesOnProvider))
  return { account, policy, rules, firstFactors: usable.map(({ way }) => way), reliesOnProvider }
}

/** The account's methods in the words of the rules, where any first factor is `password`. */
export const wordsHeld = ({ account, firstFactors }: WaysIn): string[] => [
  ...(firstFactors.length > 0 ? [PASSWORD] : []),
  ...secondFactors(account),
]

/** Whether the account can answer this method. */
export const canUse = (ctx: LoginContext, { account, firstFactors }: WaysIn, method: string): boolean =>
  (isFirstFactor(ctx, method) ? firstFactors.map(methodOf) : secondFactors(account)).includes(method)

/** Whether the account could log in without its recovery codes, which run out. */
export function meetsARule(ways: WaysIn): boolean {
  const lasting = wordsHeld(ways).filter((word) => word !== RECOVERY)
  return ways.rules.some((rule) => rule.every((word) => lasting.includes(word)))
}
