import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { SECOND } from '../../platform/time.ts'

const MAX_WAITING = 256

/** A request that the runtime cancels never gives up its turn, so no turn is waited for longer than this. */
const MAX_WAIT_MS = 25 * SECOND

const waiting = new Map<Promise<void>, number>()
let last: Promise<void> = Promise.resolve()

/**
 * Runs a hash when those before it are done. bcrypt holds the thread, so the event loop gets a turn between any two
 * hashes, in which other requests hear from the stores.
 */
export async function inTurn<T>(ctx: Context, hash: () => T): Promise<T> {
  for (const [turn, since] of waiting) {
    if (since + MAX_WAIT_MS > ctx.now()) break
    waiting.delete(turn)
  }
  if (waiting.size >= MAX_WAITING) throw new ApiError('unavailable', { detail: 'too many hashes are waiting' })

  const previous = waiting.size > 0 ? last : undefined
  const { promise: turn, resolve: done } = Promise.withResolvers<void>()
  last = turn
  waiting.set(turn, ctx.now())
  try {
    if (previous) await within(MAX_WAIT_MS, previous)
    await new Promise((resume) => setTimeout(resume, 0))
    ctx.checkpoint()
    return hash()
  } finally {
    waiting.delete(turn)
    done()
  }
}

/** The timer also tells the runtime that this request is alive while it waits for another's promise. */
const within = (ms: number, promise: Promise<void>): Promise<void> =>
  new Promise((resume) => {
    const timer = setTimeout(resume, ms)
    promise.then(() => {
      clearTimeout(timer)
      resume()
    })
  })
