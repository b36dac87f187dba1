import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { DAY, MINUTE, SECOND } from '../../platform/time.ts'
import type { Policy } from '../settings/policy.ts'
import { networkOf, SHARED_NETWORK } from './address.ts'
import { lockMs } from './gate.ts'
import { keys } from './keys.ts'
import { GIVE_BACK, RESERVE } from './script.ts'

/** How long a reservation can stand for a settlement. It holds its place much longer, whatever a hash or a call takes. */
const USABLE_MS = 10 * SECOND

const KNOWN_MS = 30 * DAY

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
  granted: Promise<boolean>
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
  const counts = [keys.address(networkOf(ctx)), keys.account(subject)]
  const granted = ctx.redis.script<number>(RESERVE, [...placesOf(ctx, subject), ...counts], [token, ms]).then(Boolean)
  const reservation = { token, subject, at, granted }
  // It may have been granted although the reply was lost.
  ctx.background(granted.catch(() => giveBack(ctx, reservation)))
  unclaimed.set(ctx, reservation)
}

/** The request's reservation, if it was granted. It serves once. */
export async function claimReservation(ctx: Context): Promise<Reservation | undefined> {
  const reservation = unclaimed.get(ctx)
  unclaimed.delete(ctx)
  return (await reservation?.granted) ? reservation : undefined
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
  const [network, known] = [networkOf(ctx), keys.knownAddresses(reservation.subject)]
  const sent = ctx.redis.pipeline((commands) => {
    if (version !== undefined && network !== SHARED_NETWORK) {
      commands.zadd(known, { score: ctx.now() + KNOWN_MS, member: network }).pexpire(known, KNOWN_MS)
      if (Math.random() * TRIM_EVERY < 1) commands.zremrangebyrank(known, 0, -101)
    }
    commands.del(...placesOf(ctx, reservation.subject))
  })
  const freed = (await sent.catch(() => [])).at(-1)
  // A reset removes the account's place, so a missing one says that the address may be an intruder's.
  if (freed !== 2) await giveBack(ctx, reservation, version)
}
