import { notFound } from '../../../api/http/errors.ts'
import type { Connection } from '../../../core/connections/kind.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import { findUsable } from '../../../flows/connections/usable.ts'
import { randomId } from '../../../platform/crypto.ts'
import { attempt } from '../../kit/page.tsx'
import { whoIsHere } from '../../kit/session.ts'
import { redirect, type Visit } from '../../kit/visit.ts'
import { FirstScreen } from '../login/first-screen.tsx'
import { type Intent, openIntent } from './intents.ts'
import { beginTrip, TRIP_MS } from './trips.ts'

/** In the authorization request that a login leads back to, it says that the client asked for a fresh one. */
export const FRESH = 'fresh_login'

/** Someone who is logged in and logs in again must not be waved through by the provider's own session. */
async function needsFresh(visit: Visit): Promise<boolean> {
  const isAsked = URL.parse(visit.next ?? '', visit.ctx.config.ISSUER)?.searchParams.has(FRESH)
  return isAsked || (await whoIsHere(visit)) !== undefined
}

async function leave(visit: Visit, connection: Connection, intent?: Intent): Promise<Response> {
  const { ctx, query } = visit
  const { beginAt } = await import('../../../core/connections/login.ts')
  const [id, fresh] = [randomId(), await needsFresh(visit)]
  const { url, secrets } = await beginAt(ctx, connection, { state: id, fresh, loginHint: query.name?.slice(0, 254) })
  const beganAt = ctx.now()
  await beginTrip(visit, { id, connection: connection.id, secrets, intent, beganAt, expiresAt: beganAt + TRIP_MS })
  return redirect(visit, url)
}

/** Sends the browser to the provider. If that is down, the login page offers the other ways in. */
export async function start(visit: Visit): Promise<Response> {
  const { c, ctx, query } = visit
  const connection = (await findUsable(ctx, c.req.param('id') ?? '')) ?? notFound()
  if (query.intent) return leave(visit, connection, await openIntent(visit, query.intent))
  return attempt(inDomainOf(visit, connection), <FirstScreen />, () => leave(visit, connection))
}

/** The visit, as one of the connection's domain. */
export function inDomainOf(visit: Visit, { domain }: Connection): Visit {
  return { ...visit, domain, query: { ...visit.query, domain: domain === DEFAULT_DOMAIN ? undefined : domain } }
}
