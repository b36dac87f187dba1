import { familyOf, findSession, findSignOn, type SignedIn } from '../../core/sessions/find.ts'
import type { Session } from '../../core/sessions/table.ts'
import { findClient } from '../../core/settings/clients.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import { verifyJwt } from '../../platform/signing-keys.ts'
import { unixSeconds } from '../../platform/time.ts'
import { requireRegistered } from './redirect-uris.ts'

interface Hint {
  sub: string
  aud: string
  sid: string
  auth_time: number
}

/** An ID token of ours, however long ago it expired. */
export const readIdTokenHint = (ctx: Context, token: string): Promise<Hint | undefined> =>
  verifyJwt<Hint>(ctx.config, 'id', token, ctx.now(), Number.MAX_SAFE_INTEGER)

export interface LogoutRequest {
  clientId?: string
  /** A URI that the client has registered. */
  returnTo?: string
  hint?: Hint
  /** The session that the hint was issued for, if it is still live. */
  hinted?: Session
}

/** RP-Initiated Logout, section 2. A hint that is not ours counts as none; with no client there is no way back. */
export async function readLogout(ctx: Context, query: Record<string, string>): Promise<LogoutRequest> {
  const { id_token_hint = '', client_id, post_logout_redirect_uri: uri } = query
  const hint = await readIdTokenHint(ctx, id_token_hint)
  if (hint && client_id && hint.aud !== client_id) throw invalidField('client_id', 'is not that of id_token_hint')
  const clientId = client_id ?? hint?.aud
  // A third party's hint counts as none, or it could end the whole sign-on unasked.
  if (!clientId || isThirdParty(clientId)) return {}
  const [client, found] = await Promise.all([findClient(ctx, clientId), hint && findSession(ctx, hint.sid)])
  if (uri) {
    if (!client) throw invalidField('client_id', 'is not registered')
    requireRegistered(client, 'post_logout_redirect_uri', uri)
  }
  return { clientId, returnTo: uri, hint, hinted: found?.session }
}

/** Whether the hint came from this very sign-on. Any other could be an attacker's own, or an old one that leaked. */
export const isHintFor = ({ hint, hinted }: LogoutRequest, signOn: SignedIn[]): boolean =>
  signOn.some(({ session }) =>
    hinted
      ? hinted.family === session.family
      : hint?.sub === session.userId && hint.auth_time === unixSeconds(session.authTime),
  )

/** A live session of the sign-on that the hint came from. The hint's own may have ended before the others. */
export async function hintedSession(ctx: Context, request: LogoutRequest): Promise<Session | undefined> {
  const { hint, hinted } = request
  if (hinted || !hint) return hinted
  const family = await familyOf(ctx, hint.sid)
  const signOn = family ? await findSignOn(ctx, family) : []
  return isHintFor(request, signOn) ? signOn[0]?.session : undefined
}
