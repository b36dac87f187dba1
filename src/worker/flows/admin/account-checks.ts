import { and, eq, isNotNull, notLike, type SQL } from 'drizzle-orm'
import { canSend } from '../../core/messages/deliver.ts'
import type { Policy } from '../../core/settings/policy.ts'
import { enrolledMethods, SMS } from '../../core/users/factors.ts'
import { type Account, users } from '../../core/users/table.ts'
import type { CheckName } from '../../core/users/warning-view.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { rulesFor } from '../../login/rules.ts'
import { type Sentence, sentence } from '../../platform/sentences.ts'

interface AccountCheck {
  /** Lets MySQL pass over the accounts that cannot have the fault. */
  candidates: SQL | undefined
  fault(ctx: LoginContext, account: Account, policy: Policy): Sentence | undefined
}

function whyUnusable(ctx: LoginContext, method: string): Sentence | undefined {
  if (!ctx.methods.has(method))
    return sentence(`"${method}" is not a registered method`, `“${method}”不是已注册的验证方式`)
  if (method !== SMS || canSend(ctx, 'sms')) return undefined
  return sentence('"sms" needs SMS_PROVIDER, which is not set', '“sms”需要 SMS_PROVIDER，但它尚未设置')
}

/** A challenge without a receipt is given only for a method that begins one of the policy's rules. */
function whyNotFirst(ctx: LoginContext, method: string, policy: Policy): Sentence | undefined {
  if (!ctx.methods.get(method)?.challenge || policy.rules.some(([first]) => first === method)) return undefined
  return sentence(
    `"${method}" can come first only if one of the policy's rules begins with it`,
    `只有策略中有以“${method}”开头的规则时，它才能排在首位`,
  )
}

function rulesFault(ctx: LoginContext, account: Account, policy: Policy): Sentence | undefined {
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
  const { en, zh } = obstacles[0] ?? sentence('they are empty', '规则为空')
  return sentence(`No login can pass this account's own rules: ${en}.`, `任何登录都无法满足此账号的专属规则：${zh}。`)
}

const resetsByPhone = sentence(
  'This phone can reset the password, though SMS is not enrolled. If it was lost, remove it from the account.',
  '此账号未启用短信验证，但其手机号仍可重置密码。如果手机已丢失，请从账号中移除该号码。',
)

/** What an administrator should know about an account, by name. */
export const accountChecks: Record<CheckName, AccountCheck> = {
  rules: { candidates: isNotNull(users.rules), fault: rulesFault },
  phone: {
    candidates: and(eq(users.phoneVerified, true), notLike(users.factors, `%"method":"${SMS}"%`)),
    fault: (_ctx, account) =>
      account.phone && account.phoneVerified && !enrolledMethods(account).includes(SMS) ? resetsByPhone : undefined,
  },
}
