import { logOut, retireSession } from '../../core/sessions/end.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { touchSession } from '../../core/sessions/refresh.ts'
import type { Grant } from '../../core/sessions/start.ts'
import type { Session } from '../../core/sessions/table.ts'
import { HOSTED_CLIENT } from '../../core/settings/clients.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { MINUTE, SECOND } from '../../platform/time.ts'
import { readCookie, writeCookie } from './cookies.ts'
import type { Visit } from './visit.ts'

/** The browser's session. A refresh token holds such a secret too, but its session belongs to another client. */
export async function whoIsHere(visit: Visit): Promise<SignedIn | undefined> {
  const secret = readCookie(visit.c, 'session')
  const found = secret ? await findSession(visit.ctx, await fingerprint(secret)) : undefined
  visit.signedIn = found?.session.clientId === HOSTED_CLIENT ? found : undefined
  return visit.signedIn
}

/** Notes that the session is in use: once a minute, or every time if idle sessions end. */
export async function noteUse({ ctx }: Visit, { session }: SignedIn): Promise<void> {
  const endsWhenIdle = (await settingsOf(ctx)).get('auth/session_idle_seconds') > 0
  if (endsWhenIdle || ctx.now() - session.seenAt > MINUTE) ctx.background(touchSession(ctx, session))
}

export async function requireSession(visit: Visit): Promise<SignedIn> {
  const signedIn = await whoIsHere(visit)
  if (!signedIn) throw new ApiError('invalid_token')
  await noteUse(visit, signedIn)
  return signedIn
}

/** A login ends the session that the browser had. Another person's applications are logged out with it. */
async function endEarlier(visit: Visit, successor: Session): Promise<void> {
  const earlier = (await whoIsHere(visit))?.session
  if (earlier?.userId === successor.userId) await retireSession(visit.ctx, earlier, successor)
  else if (earlier) await logOut(visit.ctx, earlier)
}

/** Never fails: by now a code is spent, and recovery codes may be waiting for their one showing. */
export async function signIn(visit: Visit, grant: Grant): Promise<void> {
  const { c, ctx } = visit
  const ending = endEarlier(visit, grant.session)
  ctx.background(ending)
  await ending.catch(() => {})
  writeCookie(c, 'session', grant.secret, Math.ceil((grant.session.expiresAt - ctx.now()) / SECOND))
  visit.signedIn = grant
}

export async function signOut(visit: Visit): Promise<void> {
  if (visit.signedIn) await logOut(visit.ctx, visit.signedIn.session)
  writeCookie(visit.c, 'session', '', 0)
  visit.signedIn = undefined
}
