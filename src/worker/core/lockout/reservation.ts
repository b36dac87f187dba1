import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import type { Policy } from '../settings/policy.ts'
import { networkOf, SHARED_NETWORK } from './address.ts'
import { lockMs } from './gate.ts'
import { keys } from './keys.ts'
import { GIVE_BACK, KNOWN_MS, RESERVE, SPARE_MS } from './script.ts'

/** How long a reservation can stand for a settlement. It holds its place much longer, whatever a hash or a call takes. */
const USABLE_MS = 10 * SECOND

/** One release in so many cuts the known addresses back to 100, which saves the others a command. */
const TRIM_EVERY = 64

/**
 * A place in the counts of an IP address and an account that have no failures. A right password changes neither count,
 * so it needs no settling. A wrong one is settled in that place, which nobody else can take meanwhile.
 */
export interface Reservation {
  /** The value of both keys: when it expires, and a random id. */
  token: string
  subject: string
  at: number
  /** Unless it is refused, this says whether the account has known addresses already. */
  answer: Promise<'refused' | 'first' | 'returning'>
}

const unclaimed = new WeakMap<Context, Reservation>()

/** As long as a lock would have run: the first of an account's, or an IP address's. */
const holdMs = (policy: Policy): number => Math.min(lockMs(policy), 15 * MINUTE)

export const hasRoomToReserve = (policy: Policy): boolean =>
  policy.errorTimes > 1 && policy.accountErrorTimes > 1 && holdMs(policy) >= 3 * USABLE_MS

export const placesOf = (ctx: Context, subject: string): string[] => [
  keys.reservedAddress(networkOf(ctx)),
  keys.reservedAccount(subject),
]

/** Asks for a reservation, without waiting for the answer. The request's next `settle` takes it up. */
export function reserve(ctx: Context, subject: string, policy: Policy): void {
  const [at, ms] = [ctx.now(), holdMs(policy)]
  const token = `${at + ms}:${randomId()}`
  const read = [keys.address(networkOf(ctx)), keys.account(subject), keys.knownAddresses(subject)]
  const answer: Reservation['answer'] = ctx.redis.script(RESERVE, [...placesOf(ctx, subject), ...read], [token, ms])
  const reservation = { token, subject, at, answer }
  // It may have been granted although the reply was lost.
  ctx.background(answer.catch(() => giveBack(ctx, reservation)))
  unclaimed.set(ctx, reservation)
}

/** The request's reservation, if it was granted. It serves once. */
export async function claimReservation(ctx: Context): Promise<Reservation | undefined> {
  const reservation = unclaimed.get(ctx)
  unclaimed.delete(ctx)
  return (await reservation?.answer) === 'refused' ? undefined : reservation
}

/** Frees the place of a request that ended before it had a verdict. */
export async function cancelReservation(ctx: Context): Promise<void> {
  const reservation = await claimReservation(ctx)
  if (reservation) await giveBack(ctx, reservation)
}

export const isUsable = (ctx: Context, { at }: Reservation): boolean => ctx.now() < at + USABLE_MS

/** Frees whichever places are still this reservation's, and forgets its IP address if a reset has replaced `version`. */
async function giveBack(ctx: Context, { token, subject }: Reservation, version?: number): Promise<void> {
  const touched = [...placesOf(ctx, subject), keys.account(subject), keys.knownAddresses(subject)]
  await ctx.redis.script(GIVE_BACK, touched, [token, networkOf(ctx), version ?? ''])
}

/**
 * Ends the usable reservation of a right password. A complete login gives its credential `version`, and its IP address
 * becomes known. These are plain commands, as a script would be billed as one more.
 */
export async function release(ctx: Context, reservation: Reservation, version?: number): Promise<void> {
  const [network, known, now] = [networkOf(ctx), keys.knownAddresses(reservation.subject), ctx.now()]
  const becomesKnown = version !== undefined && network !== SHARED_NETWORK
  const isFirst = (await reservation.answer) === 'first'
  const sent = ctx.redis.pipeline((commands) => {
    if (becomesKnown) {
      const kept = { member: 'kept', score: now - (now % SPARE_MS) + SPARE_MS + KNOWN_MS }
      commands.zadd(known, { ch: true }, { member: network, score: now + KNOWN_MS }, kept)
      if (isFirst) commands.pexpire(known, KNOWN_MS + SPARE_MS)
      else if (Math.random() * TRIM_EVERY < 1) commands.zremrangebyrank(known, 0, -102)
    }
    commands.del(...placesOf(ctx, reservation.subject))
  })
  const replies = await sent.catch(() => [])
  // A reset removes the account's place, so a missing one says that the address may be an intruder's.
  if (replies.at(-1) !== 2) await giveBack(ctx, reservation, version)
  // The address's score changes at every login, and that of `kept` at the first of a week.
  if (becomesKnown && !isFirst && replies[0] !== 1) await ctx.redis.command('PEXPIRE', known, KNOWN_MS + SPARE_MS)
}
