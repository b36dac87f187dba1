import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import type { Ticket } from '../../platform/tickets.ts'
import { pause } from '../../platform/time.ts'
import { record } from '../audit/record.ts'
import type { AddressPolicy } from '../settings/policy.ts'
import { policyFor, settingsOf } from '../settings/settings.ts'
import { networkOf, SHARED_NETWORK } from './address.ts'
import { addressRefusal, lockMs, passGate, rememberLock } from './gate.ts'
import { keys, subjects } from './keys.ts'
import { claimReservation, isUsable, placesOf, release } from './reservation.ts'
import { SETTLE } from './script.ts'
import { MAX_TRIES, TRIES_MS } from './tries.ts'

/**
 * What a failure counts against, beside the address: the account's lock, its allowance for resets, or nothing. The
 * first two are as long as the domain's policy says.
 */
type Counted = { counts: 'account' | 'reset'; domain: string } | { counts: 'address' }

/** One try at a password or a code. */
export type Attempt = Counted & {
  /** The account that is tried. A failure with neither this nor `unknownName` is never forgiven. */
  userId?: string
  /** The fingerprint of a name that matches no account, which is locked just as an account would be. */
  unknownName?: string
  /** The challenges that are answered. One that has had its wrong tries fails the attempt. */
  challenges?: Ticket[]
  /** The challenge whose answer was wrong. */
  wrong?: Ticket
  /** The credential version that a complete login proved. */
  version?: number
  /** For the audit log. */
  methods: string[]
}

/** `partial` is right so far. Only `complete` forgives. */
export type Verdict = 'failed' | 'partial' | 'complete'

type Outcome = 'passed' | 'failed' | `${'address' | 'account'}_${'locked' | 'reserved'}`

type Settled = [outcome: Outcome, addressTime: string, accountTime: string]

/** The waits of an attempt whose place is reserved. */
const PAUSES_MS = [50, 100, 200, 400, 800, 1600]

export const subjectOf = ({ userId, unknownName }: Pick<Attempt, 'userId' | 'unknownName'>): string =>
  userId ? subjects.user(userId) : unknownName ? subjects.unknown(unknownName) : ''

/** Runs the script, and again while a reservation has the attempt's place. */
async function count(
  ctx: Context,
  attempt: Attempt,
  verdict: Verdict,
  policy: AddressPolicy,
  reservation = '',
): Promise<Settled> {
  const { challenges = [], wrong } = attempt
  const [network, subject] = [networkOf(ctx), subjectOf(attempt)]
  const counts = subject ? attempt.counts : 'address'
  const account = counts === 'reset' ? keys.reset(subject) : keys.account(subject)
  const tries = challenges.map(({ id }) => keys.tries(id))
  const counters = [keys.address(network), account, keys.knownAddresses(subject), keys.locks]
  const argument = {
    verdict,
    subject,
    counts,
    network,
    reservation,
    mayBeKnown: network !== SHARED_NETWORK,
    version: attempt.version ?? 0,
    lockMs: lockMs(policy),
    errorTimes: policy.errorTimes,
    accountErrorTimes: attempt.counts === 'address' ? 0 : (await policyFor(ctx, attempt)).accountErrorTimes,
    wrongKey: wrong ? keys.tries(wrong.id) : '',
    maxTries: MAX_TRIES,
    triesMs: TRIES_MS,
  }
  const run = (): Promise<Settled> =>
    ctx.redis.script(
      SETTLE,
      [...counters, ...placesOf(ctx, subject), ...tries],
      [JSON.stringify({ ...argument, now: ctx.now() })],
    )
  let settled = await run()
  for (const ms of PAUSES_MS) if (settled[0].endsWith('_reserved')) settled = await pause(ms).then(run)
  return settled
}

/**
 * Counts an attempt once its verdict is known, and throws unless it stands. A lock overrules the verdict, so of any
 * number of guesses sent at once, only those settled before the lock learn anything. An attempt that passes with a
 * reservation stands at once.
 */
export async function settle(ctx: Context, attempt: Attempt, verdict: Verdict): Promise<void> {
  const [{ addressPolicy: policy }, reservation] = await Promise.all([settingsOf(ctx), claimReservation(ctx)])
  if (reservation && verdict !== 'failed' && isUsable(ctx, reservation)) {
    return ctx.background(release(ctx, reservation, verdict === 'complete' ? attempt.version : undefined))
  }
  const { userId = null, methods, counts } = attempt
  const network = networkOf(ctx)
  const [outcome, addressTime, accountTime] = await count(ctx, attempt, verdict, policy, reservation?.token)
  if (outcome === 'passed') return

  const left = (until: string): number => Number(until) - ctx.now()
  // The reservation may be a wrong guess that was never settled, so its place is not given away.
  if (outcome === 'address_reserved') throw addressRefusal(policy, left(addressTime))
  if (outcome === 'account_reserved') throw new ApiError('account_locked', { retryAfterMs: left(accountTime) })

  const addressLock = addressTime === '0' ? undefined : rememberLock(ctx, Number(addressTime), policy)
  if (outcome === 'address_locked') throw addressLock
  record(ctx, 'login.failed', userId, { methods, accountLocked: outcome === 'account_locked' || undefined })
  if (addressLock) record(ctx, 'address.locked', null, { network })
  if (outcome === 'account_locked') throw new ApiError('account_locked', { retryAfterMs: left(accountTime) })
  if (accountTime !== '0') record(ctx, 'account.locked', userId, { counts })
  throw new ApiError('login_failed')
}

export async function fail(ctx: Context, attempt: Attempt): Promise<never> {
  await settle(ctx, attempt, 'failed')
  throw new ApiError('login_failed')
}

/** Puts the check of one password or code, outside a login, through the lockout. Gives what `check` found. */
export async function guarded<T>(
  ctx: Context,
  attempt: Attempt,
  check: () => Promise<T | undefined | false>,
): Promise<T> {
  await passGate(ctx)
  const result = await check()
  if (!result) return fail(ctx, { ...attempt, wrong: attempt.challenges?.[0] })
  await settle(ctx, attempt, 'partial')
  return result
}

/** An error that only a right password can reach is a verdict too, so a lock must overrule it like any other. */
export async function settlingErrors<T>(ctx: Context, attempt: Attempt, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof ApiError && error.code === 'address_locked')) await settle(ctx, attempt, 'partial')
    throw error
  }
}
