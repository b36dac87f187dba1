import { networkOf } from '../core/lockout/address.ts'
import { cancelReservation, hasRoomToReserve, reserve } from '../core/lockout/reservation.ts'
import { subjectOf } from '../core/lockout/settle.ts'
import { requiredAcr } from '../core/sessions/assurance.ts'
import { type EarlySession, saveEarly, saveNothing } from '../core/sessions/early.ts'
import { findClient } from '../core/settings/clients.ts'
import type { Policy } from '../core/settings/policy.ts'
import { PASSWORD } from '../core/users/factors.ts'
import { MINUTE } from '../platform/time.ts'
import type { Claimant } from './identify.ts'
import type { LoginContext } from './methods/method.ts'
import { amrOf, decide } from './rules.ts'
import type { Step } from './steps.ts'
import { waysInOf } from './ways-in.ts'

interface Opening {
  steps: Step[]
  claimant: Claimant
  policy: Policy
  /** Undefined for the hosted pages. */
  clientId: string | undefined
}

/**
 * When each IP address's head start began. One at a time, so that a burst of guesses is no burst of rows. A request that
 * the runtime cancels never removes its entry.
 */
const running = new Map<string, number>()

/** Writes the session that a right password would earn, and does like work where it would earn none. */
async function startSession(ctx: LoginContext, { claimant, clientId }: Opening): Promise<EarlySession | undefined> {
  const client = clientId === undefined ? undefined : await findClient(ctx, clientId)
  // Hooks have their say before anything is written, and an unconfirmed session would miss its logout token.
  if (!client || ctx.hooks || client.backchannel_logout_uri) return undefined
  const { account } = claimant
  const progress = { passed: [PASSWORD], multiFactor: false }
  const decision = account?.enabled
    ? decide(ctx, await waysInOf(ctx, account), progress, requiredAcr(client))
    : undefined
  if (!account || decision?.status !== 'complete') return saveNothing(ctx)
  return saveEarly(ctx, account, { clientId: client.id, amr: amrOf(ctx, progress), passed: progress.passed })
}

/**
 * Runs the rest of a login. For a password by itself, it first sends the second round trip, which then overlaps the
 * hash. Whether it does so never depends on the account.
 */
export async function withHeadStart<T>(
  ctx: LoginContext,
  opening: Opening,
  rest: (early?: EarlySession) => Promise<T>,
): Promise<T> {
  const { steps, claimant, policy } = opening
  const network = networkOf(ctx)
  for (const [other, since] of running) {
    if (since + MINUTE > ctx.now()) break
    running.delete(other)
  }
  const isPasswordAlone = !claimant.receipt && steps.every(({ method }) => method.name === PASSWORD)
  if (!isPasswordAlone || !hasRoomToReserve(policy) || running.has(network)) return rest()

  running.set(network, ctx.now())
  reserve(ctx, subjectOf({ userId: claimant.account?.id, unknownName: claimant.unknownName }), policy)
  // An error here would tell of the account. A right password meets it again, once its attempt stands.
  const early = await startSession(ctx, opening).catch(() => undefined)
  try {
    return await rest(early)
  } finally {
    running.delete(network)
    ctx.background(cancelReservation(ctx))
    early?.close()
  }
}
