import { type Acr, isFresh, isRecent, wasSpared } from '../core/sessions/assurance.ts'
import type { SignedIn } from '../core/sessions/find.ts'
import { PASSWORD } from '../core/users/factors.ts'
import type { LoginContext } from './methods/method.ts'
import { issueReceipt, type Pending } from './receipts.ts'
import { decide } from './rules.ts'
import { waysInOf } from './ways-in.ts'

/**
 * Takes up the login of a session that falls short of `acr`, so that its user proves only what is missing. Undefined if
 * they must log in anew: the rules have changed since, or the login is too old to enrol a factor with.
 */
export async function stepUp(
  ctx: LoginContext,
  { account, session }: SignedIn,
  acr: Acr,
): Promise<Pending | undefined> {
  const passed = session.passed ?? (session.amr.includes('pwd') ? [PASSWORD] : [])
  const progress = { passed, multiFactor: false }
  const decision = decide(ctx, await waysInOf(ctx, account), progress, acr)
  if (decision.status === 'refused' || decision.status === 'complete') return undefined
  const { status: task, methods } = decision
  if (task === 'enrollment_required' && methods.length > 0 && !isFresh(ctx, session)) return undefined
  return issueReceipt(ctx, account, { ...progress, task, methods, acr, signOn: session.id })
}

/** The factor that a remembered device spared this login, if the login is so recent that a change needs nothing else. */
export async function sparedFactor(ctx: LoginContext, signedIn: SignedIn): Promise<Pending | undefined> {
  if (!wasSpared(signedIn.session) || !isRecent(ctx, signedIn.session)) return undefined
  const pending = await stepUp(ctx, signedIn, 'mfa')
  return pending?.status === 'mfa_required' ? pending : undefined
}
