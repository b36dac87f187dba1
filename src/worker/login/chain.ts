import { type Attempt, settlingErrors } from '../core/lockout/settle.ts'
import type { Rules } from '../core/settings/policy.ts'
import { withSpent } from '../core/users/account.ts'
import { factorsOf, PASSWORD } from '../core/users/factors.ts'
import type { Account } from '../core/users/table.ts'
import { isAnswerable } from './challenges.ts'
import type { Claimant } from './identify.ts'
import type { LoginContext, Proof } from './methods/method.ts'
import type { Step } from './steps.ts'
import { canUse, type WaysIn, waysInOf } from './ways-in.ts'

/** What a request proved. Nothing has been written. */
export interface Proved {
  account: Account
  proofs: Proof[]
  /** The account with the codes and challenges used up, or undefined if one already is. */
  spend(current: Account): Account | undefined
}

export interface ChainResult {
  attempt: Attempt
  proved?: Proved
}

/** The server's order, whatever the client's: by how early a method stands in any rule, then by name. */
function inOrder(steps: Step[], rules: Rules): Step[] {
  const place = ({ method }: Step): number =>
    Math.min(
      99,
      ...rules.map((rule) => rule.indexOf(method.firstFactors ? PASSWORD : method.name)).filter((index) => index >= 0),
    )
  return steps.toSorted((a, b) => place(a) - place(b) || (a.method.name < b.method.name ? -1 : 1))
}

async function isCheckable(ctx: LoginContext, { method, challenge }: Step, ways: WaysIn): Promise<boolean> {
  const { account } = ways
  if (!account.enabled || !canUse(ctx, ways, method.name)) return false
  return !method.challenge || (challenge !== undefined && (await isAnswerable(challenge, account)))
}

function useFactor(account: Account | undefined, { spend }: Proof): Account | undefined {
  if (!account || !spend) return account
  const used = account.factors.find(({ id }) => id === spend.factorId)
  const data = used && spend.use(used.data)
  if (data === undefined) return undefined
  return { ...account, factors: account.factors.map((factor) => (factor === used ? { ...factor, data } : factor)) }
}

/** Runs the methods in turn. The first failure ends the chain, and decoys then do the work that was skipped. */
export async function runChain(
  ctx: LoginContext,
  steps: Step[],
  claimant: Claimant,
  rules: Rules,
): Promise<ChainResult> {
  const { account, unknownName, domain } = claimant
  const challenges = steps.flatMap((step) => step.challenge ?? [])
  const attempt: Attempt = {
    userId: account?.id,
    unknownName,
    domain,
    counts: steps.every(({ method }) => method.unguessable ?? method.standalone) ? 'address' : 'account',
    challenges,
    methods: steps.map((step) => step.method.name),
  }
  const ways = account && (await waysInOf(ctx, account))
  const proofs: Proof[] = []
  let failed = false
  for (const step of inOrder(steps, rules)) {
    const { method, input, challenge } = step
    if (failed || !account || !ways || !(await isCheckable(ctx, step, ways))) {
      failed = true
      await settlingErrors(ctx, attempt, () => method.decoy?.(ctx, input))
      continue
    }
    const factors = factorsOf(account, method.name)
    const check = () => method.check(ctx, { account, factors, input, state: challenge?.state })
    const proof = await settlingErrors(ctx, attempt, check)
    if (proof?.userId === account.id) proofs.push(proof)
    else [failed, attempt.wrong] = [true, challenge]
  }
  if (failed || !account) return { attempt }

  const tickets = [...challenges, ...proofs.flatMap((proof) => proof.ticket ?? [])]
  const spend = (current: Account) => proofs.reduce(useFactor, withSpent(ctx, current, tickets))
  return { attempt, proved: spend(account) && { account, proofs, spend } }
}
