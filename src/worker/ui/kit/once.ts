import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import { claim, type Entry, keep, type Slot, slotOf } from './kept.ts'
import { screenAddress, screenEntry, screenSlots } from './screens.ts'
import { flowOf } from './submission.ts'
import { addressOf, type Visit } from './visit.ts'

/** Where a submission led, and the cookies that it set. A browser drops both if the button is clicked again. */
interface Result {
  location: string
  cookies: string[]
}

/** For work that is not a form's. */
interface Options {
  /** The page that shows its screen, in place of its own address. */
  shownAt?: string
  /** A repeat gets the cookies only if it came while the work ran. A later one is a replay. */
  cookiesOnce?: boolean
}

/** The platform ends a request this long after its client has hung up. */
const WORK_MS = 30 * SECOND
const REPEAT_MS = MINUTE

/** Some 20 seconds in all, in few enough calls for the free plan's limit on subrequests. */
const PAUSES_MS = Array.from({ length: 20 }, (_, index) => 100 * (index + 1))

function replyOf({ location, cookies }: Result): Response {
  const headers = new Headers({ location })
  for (const cookie of cookies) headers.append('set-cookie', cookie)
  return new Response(null, { status: 303, headers })
}

/** Logs why Redis did not serve, and goes on without it: logging out, for one, must work during an outage. */
async function unlessDown<T>(ctx: Context, call: Promise<T>): Promise<T | undefined> {
  ctx.background(call)
  return call.catch(() => undefined)
}

/** Waits while an earlier request works on the same submission. Undefined if nothing can be kept. */
async function takeTurn(ctx: Context, slot: Slot, cookiesOnce?: boolean): Promise<Result | 'claimed' | undefined> {
  for (const pause of PAUSES_MS) {
    const turn = await unlessDown(ctx, claim<Result>(ctx, slot, WORK_MS))
    if (typeof turn === 'object' && cookiesOnce && pause === PAUSES_MS[0]) return { ...turn, cookies: [] }
    if (turn !== 'busy') return turn === 'full' ? undefined : turn
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
  throw new ApiError('unavailable', { detail: 'an earlier post of this form has not finished' })
}

/**
 * Does a form's work once, however often it is sent, and answers with a redirect: a screen is kept for the GET that
 * follows, so it can be reloaded and gone back to. If nothing can be kept, the work's own reply goes out.
 */
export async function once(visit: Visit, work: () => Promise<Response>, options: Options = {}): Promise<Response> {
  const { ctx, form } = visit
  const [flow, token] = [flowOf(visit), form.csrf]
  if (!flow || !token) return work()
  const slot = await slotOf(token, `result ${JSON.stringify([addressOf(visit), form])}`)
  const turn = await takeTurn(ctx, slot, options.cookiesOnce)
  if (turn !== 'claimed') return turn ? replyOf(turn) : work()

  const reply = await work()
  const [location, cookies] = [reply.headers.get('location'), reply.headers.getSetCookie()]
  const [latest, refusal] = await screenSlots(token, flow)
  if (location) {
    // The flow is over. Only a repeat needs this write, and a repeat waits for it.
    ctx.background(keep(ctx, [[slot, { location, cookies }, REPEAT_MS]], [latest, refusal]))
    return reply
  }
  const isRefusal = !reply.ok
  const result = { location: screenAddress(visit, flow, isRefusal, options.shownAt), cookies }
  const entries: Entry[] = [await screenEntry(visit, isRefusal ? refusal : latest, reply), [slot, result, REPEAT_MS]]
  return (await unlessDown(ctx, keep(ctx, entries, [refusal]))) ? replyOf(result) : reply
}
