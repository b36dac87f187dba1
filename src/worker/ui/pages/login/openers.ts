import { allowsFirstFactor, type Policy } from '../../../core/settings/policy.ts'
import { EMAIL, PASSKEY, PASSWORD } from '../../../core/users/factors.ts'
import type { Account } from '../../../core/users/table.ts'
import type { LoginContext } from '../../../login/methods/method.ts'
import { isFirstFactor } from '../../../login/ways-in.ts'
import { offered } from './answers.ts'

/** The methods that begin with a typed name, the usual one first. `known` is an account that logs in again. */
export function typedOpeners(ctx: LoginContext, policy: Policy, known?: Account): string[] {
  const firstFactors = (known && !known.passwordHash ? [EMAIL, PASSWORD] : [PASSWORD, EMAIL]).filter(
    (way) => isFirstFactor(ctx, way) && allowsFirstFactor(policy, way),
  )
  const first = offered(
    ctx,
    policy.rules.flatMap(([method]) => method ?? []),
  )
  // A first factor is always on offer: it leads to enrolment, and an account may have rules of its own.
  const words = [...first, PASSWORD].filter((word) => word !== PASSKEY)
  return [...new Set(words.flatMap((word) => (isFirstFactor(ctx, word) ? firstFactors : word)))]
}
