import { type Context, log } from '../../platform/context.ts'
import { hex, utf8 } from '../../platform/crypto.ts'
import { fetchWithin } from '../../platform/deadline.ts'
import { SECOND } from '../../platform/time.ts'

const TIMEOUT_MS = 2 * SECOND

/** Padding keeps the size of the answer from telling which range was asked for. */
const HEADERS = { 'user-agent': 'Postern', 'add-padding': 'true' }

async function fetchRange(ctx: Context, prefix: string): Promise<string> {
  const url = `${ctx.config.PWNED_PASSWORDS_URL.replace(/(\/range)?\/*$/, '')}/range/${prefix}`
  const reply = await fetchWithin(TIMEOUT_MS, url, { headers: HEADERS }).catch((error: Error) => error)
  const isReply = 'status' in reply
  if (isReply && reply.status === 200 && /^\s*([\da-f]{35}:\d|$)/i.test(reply.text)) return reply.text
  const cause = isReply ? `HTTP ${reply.status} without a range` : reply.name
  log({ requestId: ctx.requestId, error: 'unavailable', detail: `pwned passwords: ${cause}` })
  return ''
}

/** Asks Pwned Passwords, which sees only five hex digits of the SHA-1. An outage is logged, and counts as no. */
export async function isBreached(ctx: Context, password: string): Promise<boolean> {
  const digest = hex(new Uint8Array(await crypto.subtle.digest('SHA-1', utf8(password)))).toUpperCase()
  // The lines of the padding have a count of 0.
  return new RegExp(`^${digest.slice(5)}:0*[1-9]`, 'im').test(await fetchRange(ctx, digest.slice(0, 5)))
}
