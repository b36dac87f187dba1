import { guarded } from '../../core/lockout/settle.ts'
import type { Account } from '../../core/users/table.ts'
import { isAnswerable, type OpenChallenge } from '../../login/challenges.ts'
import type { Context } from '../../platform/context.ts'

/**
 * Checks the answer to a challenge outside a login, through the address lock and within the challenge's tries. Gives
 * the challenge and what `check` found, or throws `login_failed`.
 */
export function answerChallenge<State, T>(
  ctx: Context,
  method: string,
  { account, challenge }: { account: Account | undefined; challenge: OpenChallenge<State> | undefined },
  check: (state: State, account: Account) => Promise<T | undefined | false>,
): Promise<{ account: Account; challenge: OpenChallenge<State>; found: T }> {
  const attempt = { userId: account?.id, challenges: challenge && [challenge], methods: [method] }
  return guarded(ctx, { ...attempt, counts: 'address' }, async () => {
    if (!challenge || !account?.enabled || !(await isAnswerable(challenge, account))) return undefined
    const found = await check(challenge.state, account)
    return found ? { account, challenge, found } : undefined
  })
}
