import { type Context, log } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { withDeadline } from '../../platform/deadline.ts'
import { toApiError } from '../../platform/failures.ts'
import { signJwt } from '../../platform/signing-keys.ts'
import { MINUTE, SECOND, unixSeconds } from '../../platform/time.ts'
import { signedHeaders } from '../messages/providers/webhook.ts'
import { findClient } from '../settings/clients.ts'
import { findRow } from '../settings/kind.ts'
import { SECRET_PREFIX, webhooks } from './kind.ts'
import type { Outcome } from './queue.ts'
import type { Delivery } from './table.ts'

const TIMEOUT_MS = 10 * SECOND

/** Until then, a row that seems to be gone may be one that this isolate has not yet seen. */
const ROW_SEEN_MS = 10 * MINUTE

interface Post {
  url: string
  headers: Record<string, string>
  body: string
  /** Whether this status, which is no success, would come again. */
  isFinal(status: number): boolean
}

async function eventPost(ctx: Context, webhookId: string, { id, body }: Delivery): Promise<Post | undefined> {
  const row = await findRow(ctx, webhooks, webhookId)
  if (!row) return undefined
  const headers = await signedHeaders(row.secret.slice(SECRET_PREFIX.length), id, ctx.now(), body)
  return { url: row.url, headers, body, isFinal: () => false }
}

/** Back-Channel Logout 1.0, sections 2.4 and 2.5. A token lasts two minutes, so each attempt has its own. */
async function logoutPost(ctx: Context, clientId: string, delivery: Delivery): Promise<Post | undefined> {
  const { sub, sid, uri }: { sub: string; sid: string; uri: string } = JSON.parse(delivery.body)
  const client = await findClient(ctx, clientId)
  // Deleting a client ends its sessions, and it is told so at the URI that it had.
  const url = client ? client.backchannel_logout_uri : uri
  if (!url) return undefined
  const iat = unixSeconds(ctx.now())
  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} }
  const claims = { aud: clientId, iat, exp: iat + 120, jti: randomId(), sub, sid, events }
  return {
    url,
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: `logout_token=${await signJwt(ctx.config, 'logout', claims)}`,
    isFinal: (status) => status < 500 && status !== 408 && status !== 429,
  }
}

/** No redirect is followed, and no reply is read: it could be endless. */
async function post({ url, headers, body, isFinal }: Post): Promise<Outcome> {
  try {
    const { ok, status } = await withDeadline(TIMEOUT_MS, async (signal) => {
      const response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'manual' })
      await response.body?.cancel().catch(() => {})
      return response
    })
    return { verdict: ok ? 'delivered' : isFinal(status) ? 'refused' : 'failed', result: `HTTP ${status}` }
  } catch (error) {
    if ((error as Error).name === 'TimeoutError') return { verdict: 'silent', result: 'timeout' }
    return { verdict: 'failed', result: 'unreachable' }
  }
}

/** Posts a delivery to where its endpoint's row points at this moment. It never throws. */
export async function attempt(ctx: Context, delivery: Delivery): Promise<Outcome> {
  const [group, id = ''] = delivery.endpoint.split(/\/(.*)/s)
  try {
    const prepared = await (group === webhooks.group ? eventPost : logoutPost)(ctx, id, delivery)
    if (prepared) return await post(prepared)
    return { verdict: ctx.now() - delivery.createdAt > ROW_SEEN_MS ? 'refused' : 'failed', result: 'removed' }
  } catch (error) {
    const { code, detail } = toApiError(error)
    log({ requestId: ctx.requestId, background: true, error: code, detail })
    return { verdict: 'failed', result: code }
  }
}
