import { and, eq, isNotNull, notLike, type SQL } from 'drizzle-orm'
import { canSend } from '../../core/messages/deliver.ts'
import type { Policy } from '../../core/settings/policy.ts'
import { enrolledMethods, SMS } from '../../core/users/factors.ts'
import { type Account, users } from '../../core/users/table.ts'
import type { CheckName } from '../../core/users/warning-view.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { rulesFor } from '../../login/ways-in.ts'
import { type Sentence, say } from '../../platform/sentences.ts'

interface AccountCheck {
  /** Lets MySQL pass over the accounts that cannot have the fault. */
  candidates: SQL | undefined
  /** `policy` is undefined if it is corrupt. */
  fault(ctx: LoginContext, account: Account, policy: Policy | undefined): Sentence | undefined
}

function whyUnusable(ctx: LoginContext, method: string): Sentence | undefined {
  if (!ctx.methods.has(method)) return say('warning.unregistered', { method })
  if (method !== SMS || canSend(ctx, 'sms')) return undefined
  return say('warning.noSms')
}

/** A challenge without a receipt is given only for a method that begins one of the policy's rules. */
function whyNotFirst(ctx: LoginContext, method: string, policy: Policy): Sentence | undefined {
  if (!ctx.methods.get(method)?.challenge || policy.rules.some(([first]) => first === method)) return undefined
  return say('warning.notFirst', { method })
}

function rulesFault(ctx: LoginContext, account: Account, policy: Policy | undefined): Sentence | undefined {
  if (!policy) return say('warning.corruptPolicy', { domain: account.domain })
  if (!account.rules) return undefined
  const [rules, enrolled] = [rulesFor(account, policy), enrolledMethods(account)]
  // The first method of any rule earns a receipt, and with that every challenge is given.
  const earnsReceipt = rules.some(
    ([first = '']) => enrolled.includes(first) && !whyUnusable(ctx, first) && !whyNotFirst(ctx, first, policy),
  )
  const obstacleIn = (rule: string[]): Sentence | undefined =>
    rule.map((method) => whyUnusable(ctx, method)).find(Boolean) ??
    (earnsReceipt ? undefined : whyNotFirst(ctx, rule[0] ?? '', policy))
  // An account that meets no rule yet is led to enrol for any of them.
  const met = rules.filter((rule) => rule.every((method) => enrolled.includes(method)))
  const obstacles = (met.length > 0 ? met : rules).map(obstacleIn)
  if (obstacles.includes(undefined)) return undefined
  return obstacles[0] ?? say('warning.noRules')
}

const resetsByPhone = say('warning.resetsByPhone')

/** What an administrator should know about an account, by name. */
export const accountChecks: Record<CheckName, AccountCheck> = {
  rules: { candidates: isNotNull(users.rules), fault: rulesFault },
  phone: {
    candidates: and(eq(users.phoneVerified, true), notLike(users.factors, `%"method":"${SMS}"%`)),
    fault: (_ctx, account) =>
      account.phone && account.phoneVerified && !enrolledMethods(account).includes(SMS) ? resetsByPhone : undefined,
  },
}
