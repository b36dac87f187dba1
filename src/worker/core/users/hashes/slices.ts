import type { Context } from '../../../platform/context.ts'
import { ApiError } from '../../../platform/errors.ts'
import { SECOND } from '../../../platform/time.ts'

const MAX_WAITING = 128
const POLL_MS = 25
const MAX_POLLS = (60 * SECOND) / POLL_MS

/** A request that the runtime cancels never leaves the line. It is known by showing no life for this many polls. */
const DEAD_AFTER_POLLS = 200

interface Place {
  beats: number
}

const line = new Set<Place>()

const busy = (): ApiError => new ApiError('unavailable', { detail: 'too many foreign hashes are waiting' })

async function pause(ctx: Context, place: Place, ms: number): Promise<void> {
  await new Promise((resume) => setTimeout(resume, ms))
  place.beats++
  if (!line.has(place)) throw busy()
  ctx.checkpoint()
}

async function reachFront(ctx: Context, place: Place): Promise<void> {
  let seen = { front: place, beats: 0, poll: 0 }
  for (let poll = 0; poll < MAX_POLLS; poll++) {
    const [front = place] = line
    if (front === place) return
    if (front !== seen.front || front.beats !== seen.beats) seen = { front, beats: front.beats, poll }
    else if (poll - seen.poll >= DEAD_AFTER_POLLS) line.delete(front)
    await pause(ctx, place, POLL_MS)
  }
  throw busy()
}

/** Makes the async functions of `@noble/hashes` await `scheduler.yield()` after each step, whatever the clock says. */
export const EVERY_STEP = { asyncTick: 0 }

/**
 * Runs a long hash, one at a time so that their memory never adds up, and beside the queue of bcrypt so that no
 * ordinary login waits for it. `hash` awaits `step` as it goes, and other requests get a turn after each slice.
 *
 * A deployed Worker's clock stands still while it computes, so a library that yields by the clock never would. A slice
 * is therefore a count of steps, about 10 ms of them, and `step` stands in as `scheduler.yield`, which Workers lack.
 */
export async function inSlices<T>(
  ctx: Context,
  stepsPerSlice: number,
  hash: (step: () => Promise<void>) => Promise<T>,
): Promise<T> {
  if (line.size >= MAX_WAITING) throw busy()
  const { scheduler } = globalThis as unknown as { scheduler: { yield?: unknown } }
  const [place, ready] = [{ beats: 0 }, Promise.resolve()]
  let steps = 0
  const step = (): Promise<void> => (++steps % Math.ceil(stepsPerSlice) ? ready : pause(ctx, place, 0))
  line.add(place)
  try {
    await reachFront(ctx, place)
    scheduler.yield = step
    return await hash(step)
  } finally {
    if (scheduler.yield === step) delete scheduler.yield
    line.delete(place)
  }
}
