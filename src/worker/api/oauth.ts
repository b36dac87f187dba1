import { Hono } from 'hono'
import * as z from 'zod'
import { addedClaimsNow } from '../core/sessions/admission.ts'
import { endSession, logOut } from '../core/sessions/end.ts'
import { userClaims } from '../core/sessions/tokens.ts'
import { authenticateClient } from '../core/settings/clients.ts'
import { isThirdParty } from '../core/third-parties/id.ts'
import { deviceReply, deviceRequest, grantReply, tokenRequest } from '../flows/oauth/grant-type.ts'
import { grantTokens } from '../flows/oauth/token.ts'
import { clientFields } from '../login/requester.ts'
import { ApiError } from '../platform/errors.ts'
import { opaque } from '../platform/text.ts'
import { bearer, bearerToken, clientClaim, hasAdminToken } from './http/credentials.ts'
import { type AppEnv, type Exchange, operation } from './http/operation.ts'

const inspection = () => import('../flows/oauth/inspect.ts')

const aboutToken = z.object({ token: opaque, ...clientFields.shape })

/** RFC 7662, section 2.1, wants the caller authorised: as the token's own bearer, the operator or a confidential client. */
async function authoriseIntrospection(c: Exchange, body: z.output<typeof aboutToken>): Promise<void> {
  if (bearerToken(c) === body.token || (await hasAdminToken(c))) return
  const client = await authenticateClient(c.var.ctx, clientClaim(c, body))
  if (!client.secret_sha256) throw new ApiError('invalid_client')
}

export const routes = new Hono<AppEnv>()
  .post(
    '/oauth/token',
    operation(
      { summary: 'Redeem a grant for tokens', body: tokenRequest, format: 'form', reply: grantReply },
      (ctx, { body, c }) => grantTokens(ctx, body, clientClaim(c, body)),
    ),
  )
  .post(
    '/oauth/device',
    operation(
      { summary: 'Get the codes for a login on a device', body: deviceRequest, format: 'form', reply: deviceReply },
      async (ctx, { body, c }) =>
        (await import('../flows/oauth/device.ts')).authorizeDevice(ctx, body, clientClaim(c, body)),
    ),
  )
  .post(
    '/oauth/revoke',
    operation(
      { summary: "End a token's session", body: aboutToken, format: 'form', status: 200 },
      async (ctx, { body, c }) => (await inspection()).revoke(ctx, body.token, clientClaim(c, body)),
    ),
  )
  .post(
    '/oauth/introspect',
    operation(
      {
        summary: 'Ask whether a token is live',
        body: aboutToken,
        format: 'form',
        reply: z.looseObject({ active: z.boolean() }),
      },
      async (ctx, { body, c }) => {
        await authoriseIntrospection(c, body)
        return (await inspection()).introspect(ctx, body.token)
      },
    ),
  )
  .on(
    ['GET', 'POST'],
    '/userinfo',
    operation({ summary: "The token's user", auth: 'user', reply: z.looseObject({}) }, async (_ctx, { c }) => {
      const holder = await bearer(c)
      return { ...(await addedClaimsNow(holder)), ...userClaims(holder, holder.client) }
    }),
  )
  .post(
    '/logout',
    operation({ summary: 'End the session, and any that share its sign-on', auth: 'user' }, async (ctx, { c }) => {
      const { session } = await bearer(c)
      await (isThirdParty(session.clientId) ? endSession(ctx, session.userId, session.id) : logOut(ctx, session))
    }),
  )
