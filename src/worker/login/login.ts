import * as z from 'zod/mini'
import { fail } from '../core/lockout/settle.ts'
import { requireListedOrigin } from '../core/settings/origins.ts'
import { policyFor } from '../core/settings/settings.ts'
import type { Account } from '../core/users/table.ts'
import { opaque } from '../platform/text.ts'
import { runChain } from './chain.ts'
import { type Browser, conclude, type Outcome } from './conclude.ts'
import { withHeadStart } from './head-start.ts'
import { identify } from './identify.ts'
import type { LoginContext } from './methods/method.ts'
import { clientFields, clientIdOf, type Requester } from './requester.ts'
import type { Progress } from './rules.ts'
import { auth, expectDomain, readSteps } from './steps.ts'
import { methodOf, rulesFor } from './ways-in.ts'

export const loginRequest = z.object({ auth, receipt: z.nullish(opaque), ...clientFields.shape })

/** Only a single proof is spared the rest. With two, the session would claim MFA for a rule that it has not met. */
async function isSpared(ctx: LoginContext, account: Account, progress: Progress, browser: Browser): Promise<boolean> {
  const isSingle = progress.passed.length === 1 && !progress.multiFactor && !progress.providerMfa
  if (!isSingle || !browser.maySpare || !account.devices || browser.secrets.length === 0) return false
  return (await import('../core/users/devices.ts')).isRemembered(ctx, account, browser.secrets)
}

/** One step of a login, from its first read to its session or its next receipt. */
export async function login(
  ctx: LoginContext,
  request: z.output<typeof loginRequest>,
  requester: Requester,
  browser?: Browser,
): Promise<Outcome> {
  // A named client is about to be read, and the domain can share that command.
  if (requester !== 'hosted' && requester.id) expectDomain(ctx, request.auth)
  const steps = await readSteps(ctx, request.auth, Boolean(request.receipt))

  // First round trip: the lock and any settings from Redis, the account from MySQL.
  const [claimant] = await Promise.all([
    identify(ctx, steps, request.receipt, 'mfa_required'),
    requireListedOrigin(ctx),
  ])
  const { receipt } = claimant
  const policy = await policyFor(ctx, claimant)
  const clientId = await clientIdOf(ctx, requester, receipt)

  // Second round trip: the attempt is settled, and any session written. Spending a code takes a third.
  // A password by itself sends that trip ahead, so that it overlaps the hash.
  return withHeadStart(ctx, { steps, claimant, policy, clientId }, async (early) => {
    const { attempt, proved } = await runChain(ctx, steps, claimant, rulesFor(claimant.account, policy))
    if (!proved) return fail(ctx, attempt)
    const { account, proofs, spend } = proved
    const wayOf = (method: string): string => proofs.find(({ way = '' }) => methodOf(way) === method)?.way ?? method
    const progress = {
      passed: [...new Set([...(receipt?.passed ?? []), ...attempt.methods.map(wayOf)])],
      providerMfa: receipt?.providerMfa || proofs.some((proof) => proof.providerMfa) || undefined,
      multiFactor: Boolean(receipt?.multiFactor) || proofs.some((proof) => proof.multiFactor),
    }
    const remembered = browser && !receipt && (await isSpared(ctx, account, progress, browser))
    const step = { account, progress: remembered ? { ...progress, remembered } : progress, attempt, clientId, receipt }
    const outcome = await conclude(ctx, { ...step, browser, change: spend, early })

    for (const { afterwards } of proofs) if (afterwards) ctx.background(afterwards())
    return outcome
  })
}
