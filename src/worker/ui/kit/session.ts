import { logOut, retireSession } from '../../core/sessions/end.ts'
import { findSession, findSignOn, type SignedIn } from '../../core/sessions/find.ts'
import { touchSession } from '../../core/sessions/refresh.ts'
import type { Grant } from '../../core/sessions/start.ts'
import type { Session } from '../../core/sessions/table.ts'
import { HOSTED_CLIENT } from '../../core/settings/clients.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import { readCookie, writeCookie } from './cookies.ts'
import { keepDevice } from './devices.ts'
import type { Visit } from './visit.ts'

async function idInCookie({ c }: Visit): Promise<string | undefined> {
  const secret = readCookie(c, 'session')
  return secret && fingerprint(secret)
}

/** The browser's session. A refresh token holds such a secret too, but its session belongs to another client. */
export async function whoIsHere(visit: Visit): Promise<SignedIn | undefined> {
  const id = await idInCookie(visit)
  const found = id ? await findSession(visit.ctx, id) : undefined
  visit.signedIn = found?.session.clientId === HOSTED_CLIENT ? found : undefined
  return visit.signedIn
}

/** What this browser is logged in to. The cookie names the sign-on even after its own session has ended. */
export async function signOnHere(visit: Visit): Promise<SignedIn[]> {
  const id = await idInCookie(visit)
  return id ? findSignOn(visit.ctx, id) : []
}

/** Notes that the session is in use: once a minute, or every time if idle sessions end. */
export async function noteUse({ ctx }: Visit, { session }: SignedIn): Promise<void> {
  const endsWhenIdle = (await settingsOf(ctx)).get('auth/session_idle_seconds') > 0
  if (endsWhenIdle || ctx.now() - session.seenAt > MINUTE) ctx.background(touchSession(ctx, session))
}

export async function requireSession(visit: Visit): Promise<SignedIn> {
  const signedIn = await whoIsHere(visit)
  if (!signedIn) throw new ApiError('invalid_token')
  visit.domain = signedIn.account.domain
  await noteUse(visit, signedIn)
  return signedIn
}

/**
 * A login ends the session that the browser had. Another person's applications are logged out with it, and the same
 * person's pass to the new one. Gives the sessions that were passed on.
 */
async function endEarlier(visit: Visit, successor: Session): Promise<Session[]> {
  const signOn = (await signOnHere(visit)).map(({ session }) => session)
  const [earlier] = signOn
  if (earlier?.userId === successor.userId) {
    await retireSession(visit.ctx, earlier.family, successor)
    return signOn.filter(({ id }) => id !== earlier.family)
  }
  if (earlier) await logOut(visit.ctx, earlier)
  return []
}

/** Links the identity that was waiting for a login in this browser. If that fails, the login stands. */
async function linkOffered({ c, ctx }: Visit, grant: Grant): Promise<void> {
  const offer = readCookie(c, 'link')
  if (!offer) return
  writeCookie(c, 'link', '', 0)
  const linking = import('../../flows/connections/offer.ts').then(({ takeOffer }) => takeOffer(ctx, grant, offer))
  ctx.background(linking)
  await linking.catch(() => {})
}

/** Never fails: by now a code is spent, and recovery codes may be waiting for their one showing. */
export async function signIn(visit: Visit, grant: Grant): Promise<void> {
  const { c, ctx } = visit
  const ending = endEarlier(visit, grant.session)
  ctx.background(ending)
  // The cookie lasts while there is anything for it to log out.
  const sessions = [grant.session, ...(await ending.catch(() => []))]
  const lastEnd = Math.max(...sessions.map(({ expiresAt }) => expiresAt))
  writeCookie(c, 'session', grant.secret, Math.ceil((lastEnd - ctx.now()) / SECOND))
  keepDevice(visit, grant)
  visit.signedIn = grant
  visit.domain = grant.account.domain
  await linkOffered(visit, grant)
}

export async function signOut(visit: Visit): Promise<void> {
  const signOn = await signOnHere(visit)
  const leaving = signOn.find(({ session }) => session.clientId === HOSTED_CLIENT) ?? signOn[0]
  if (leaving) await logOut(visit.ctx, leaving.session)
  writeCookie(visit.c, 'session', '', 0)
  // Hides every screen that is kept for this browser, so that Back shows none of them.
  writeCookie(visit.c, 'logout', randomId())
  visit.signedIn = undefined
}
