// A trip is one visit to a provider. Each is sealed in a cookie of its own, named after its `state`, so it is bound to
// one browser, tabs do not disturb each other, and beginning one writes to no store.
import type { Secrets } from '../../../core/connections/provider.ts'
import { ApiError } from '../../../platform/errors.ts'
import { issueTicket, openTicket, type Ticket } from '../../../platform/tickets.ts'
import { MINUTE, SECOND } from '../../../platform/time.ts'
import { readCookie, readCookies, writeCookie } from '../../kit/cookies.ts'
import { csrfToken } from '../../kit/csrf.ts'
import { find, KEPT_MS, keep, type Slot, slotOf } from '../../kit/kept.ts'
import type { Visit } from '../../kit/visit.ts'
import type { Intent } from './intents.ts'

export interface Trip extends Ticket {
  connection: string
  beganAt: number
  /** Gone once the provider has answered. The rest stays, so that Back leads somewhere. */
  secrets?: Secrets
  /** Absent for a login. */
  intent?: Intent
  next?: string
  /** Set in place of a `next` that is too long for a cookie, and so waits in Redis. */
  nextSlot?: string
}

const PURPOSE = 'connection trip'
const MAX_NEXT = 1500

/** For all of a browser's trips. The oldest go first. */
const MAX_BYTES = 8000

export const TRIP_MS = 15 * MINUTE

const slotFor = (token: string, id: string): Promise<Slot> => slotOf(token, `trip ${id}`)

async function write({ c, ctx }: Visit, trip: Trip): Promise<number> {
  const sealed = await issueTicket(ctx, PURPOSE, trip, trip.expiresAt, trip.id)
  writeCookie(c, `trip_${trip.id}`, sealed, Math.ceil((trip.expiresAt - ctx.now()) / SECOND))
  return sealed.length
}

export async function beginTrip(visit: Visit, trip: Trip): Promise<void> {
  const { c, ctx, next } = visit
  const token = csrfToken(c, undefined)
  const isLong = next !== undefined && next.length > MAX_NEXT
  if (isLong && !(await keep(ctx, [[await slotFor(token, trip.id), { next }, KEPT_MS]], []))) {
    throw new ApiError('rate_limited', { retryAfterMs: KEPT_MS })
  }
  let bytes = await write(visit, { ...trip, ...(isLong ? { nextSlot: token } : { next }) })
  for (const sealed of readCookies(c, 'trip_').reverse()) {
    bytes += sealed.length
    const old = bytes > MAX_BYTES && (await openTicket<Trip>(ctx, PURPOSE, sealed))
    if (old) writeCookie(c, `trip_${old.id}`, '', 0)
  }
}

/** The trip that this browser began at this connection, with this `state`. Sets the visit's `next` to the trip's. */
export async function resumeTrip(visit: Visit, connection: string, state = ''): Promise<Trip | undefined> {
  const { c, ctx } = visit
  const sealed = /^[\w-]{22}$/.test(state) && readCookie(c, `trip_${state}`)
  const trip = sealed ? await openTicket<Trip>(ctx, PURPOSE, sealed) : undefined
  if (trip?.id !== state || trip.connection !== connection) return undefined
  const kept = trip.nextSlot ? await find<Pick<Trip, 'next'>>(ctx, [await slotFor(trip.nextSlot, state)]) : trip
  visit.next = kept?.next
  return trip
}

export const endTrip = (visit: Visit, trip: Trip): Promise<unknown> =>
  write(visit, { ...trip, secrets: undefined, intent: undefined })
