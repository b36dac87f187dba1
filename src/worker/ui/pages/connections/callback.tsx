import { notFound } from '../../../api/http/errors.ts'
import type { Connection } from '../../../core/connections/kind.ts'
import type { Secrets } from '../../../core/connections/provider.ts'
import { passGate } from '../../../core/lockout/gate.ts'
import { logInBy } from '../../../flows/connections/arrive.ts'
import type { Arrival } from '../../../flows/connections/holders.ts'
import { linkIdentity } from '../../../flows/connections/links.ts'
import { OFFER_MS, offerLink } from '../../../flows/connections/offer.ts'
import { findUsable } from '../../../flows/connections/usable.ts'
import { acceptWithConnection } from '../../../flows/invitations/accept.ts'
import { INVITATION_PAGE, openInvitation } from '../../../flows/invitations/ticket.ts'
import { ApiError } from '../../../platform/errors.ts'
import { SECOND } from '../../../platform/time.ts'
import { writeCookie } from '../../kit/cookies.ts'
import { csrfToken, readFields } from '../../kit/csrf.ts'
import { thisBrowser } from '../../kit/devices.ts'
import { domainToName } from '../../kit/domain.ts'
import { Card } from '../../kit/layouts.tsx'
import { once } from '../../kit/once.ts'
import { attempt, served } from '../../kit/page.tsx'
import { requireSession, whoIsHere } from '../../kit/session.ts'
import { ACCOUNT, isPost, LOGIN, redirect, type Visit, within, withQuery } from '../../kit/visit.ts'
import { advance } from '../login/advance.tsx'
import { FirstScreen } from '../login/first-screen.tsx'
import type { Intent } from './intents.ts'
import { inDomainOf } from './start.tsx'
import { endTrip, resumeTrip, type Trip } from './trips.ts'

async function verify(visit: Visit, connection: Connection, state: string, secrets: Secrets): Promise<Arrival> {
  const { c, ctx } = visit
  const [{ finishAt }] = await Promise.all([import('../../../core/connections/login.ts'), passGate(ctx)])
  return { connection, identity: await finishAt(ctx, connection, new URL(c.req.url).searchParams, { state, secrets }) }
}

async function logIn(visit: Visit, arrival: Arrival, trip: Trip): Promise<Response> {
  const outcome = await logInBy(visit.ctx, arrival, trip, thisBrowser(visit))
  if (outcome.status !== 'link_required') return advance(visit, outcome)
  writeCookie(visit.c, 'link', await offerLink(visit.ctx, arrival), OFFER_MS / SECOND)
  const name = arrival.identity.email
  const domain = await domainToName(visit.ctx, arrival.connection, name)
  return redirect(visit, within(visit, LOGIN, { name, domain }), 'linkAfterLogin')
}

async function link(visit: Visit, arrival: Arrival, intent: Intent): Promise<Response> {
  const { ctx } = visit
  if ('invitation' in intent) {
    return advance(visit, await acceptWithConnection(ctx, await openInvitation(ctx, intent.invitation), arrival))
  }
  const owner = await requireSession(visit)
  if (owner.session.id !== intent.session) throw new ApiError('invalid_receipt')
  await linkIdentity(ctx, owner, arrival, 'account')
  return redirect(visit, ACCOUNT, 'linked')
}

function linkRefused({ t }: Visit, intent: Intent) {
  const back = 'invitation' in intent ? withQuery(INVITATION_PAGE, { token: intent.invitation }) : ACCOUNT
  return (
    <Card title={t('page.failed')}>
      <a class="button" href={back}>
        {t('action.startAgain')}
      </a>
    </Card>
  )
}

/** For a callback that was answered before, or was never this browser's. It reaches no provider and spends nothing. */
async function leadOn(visit: Visit, trip: Trip | undefined): Promise<Response> {
  const signedIn = await whoIsHere(visit)
  if (trip && signedIn && signedIn.session.authTime >= trip.beganAt) return redirect(visit, visit.next ?? ACCOUNT)
  return signedIn && !visit.next ? redirect(visit, ACCOUNT) : redirect(visit, within(visit, LOGIN), 'expired')
}

/** Apple answers by a POST from its own site, which comes without our cookies. The GET that follows has them. */
async function asGet(visit: Visit): Promise<Response> {
  const { code, state, iss, error, user } = await readFields(visit.c)
  const path = `/connections/${encodeURIComponent(visit.c.req.param('id') ?? '')}/callback`
  return redirect(visit, withQuery(path, { code, state, iss, error, user }))
}

/** Takes a provider's answer, once, and always redirects: the code stays in no address bar, and a reload is harmless. */
export async function callback(from: Visit): Promise<Response> {
  if (isPost(from)) return asGet(from)
  const { c, ctx, query } = from
  const connection = (await findUsable(ctx, c.req.param('id') ?? '')) ?? notFound()
  // The provider wrote this query, so none of it goes on to a page.
  const visit = inDomainOf({ ...from, query: {}, next: undefined }, connection)
  const trip = await resumeTrip(visit, connection.id, query.state)
  if (!trip?.secrets) return leadOn(visit, trip)

  const { id, secrets, intent } = trip
  visit.query.next = visit.next
  visit.form = { csrf: csrfToken(c, undefined), submission: `${id}.` }
  const work = async (): Promise<Response> => {
    await endTrip(visit, trip)
    return attempt(visit, intent ? linkRefused(visit, intent) : <FirstScreen />, async () => {
      const arrival = await verify(visit, connection, id, secrets)
      return intent ? link(visit, arrival, intent) : logIn(visit, arrival, trip)
    })
  }
  return once(visit, () => served(visit, work), { shownAt: within(visit, LOGIN), cookiesOnce: true })
}
