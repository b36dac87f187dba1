import * as oauth from 'oauth4webapi'
import { type Fields, isFields } from '../settings/secrets.ts'
import { call } from './call.ts'
import type { Lookup } from './documents.ts'
import { badAnswer, misconfigured } from './failures.ts'
import { callbackOf, isOnLoopback } from './issuer.ts'
import type { Server } from './provider.ts'
import { PROVIDERS } from './providers/index.ts'

/** Basic is the last choice, because providers disagree on how its text is escaped. */
function authentication({ token_endpoint_auth_methods_supported: methods }: Server, secret: string): oauth.ClientAuth {
  const isBasicOnly = methods?.includes('client_secret_basic') && !methods.includes('client_secret_post')
  return isBasicOnly ? oauth.ClientSecretBasic(secret) : oauth.ClientSecretPost(secret)
}

/**
 * Takes a callback that `validateAuthResponse` has passed to the token endpoint. The reply has an `access_token` or an
 * `error`, whatever its status was: GitHub sends its errors with 200.
 */
export async function redeem(
  { ctx, connection }: Lookup,
  server: Server,
  callback: URLSearchParams,
  verifier: string,
): Promise<Fields> {
  const provider = PROVIDERS[connection.type]
  const secret = (await provider.clientSecret?.(ctx, connection)) ?? connection.client_secret ?? ''
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    { client_id: connection.client_id },
    authentication(server, secret),
    callback,
    callbackOf(ctx.config, connection.id),
    provider.withoutPkce ? oauth.nopkce : verifier,
    {
      [oauth.allowInsecureRequests]: isOnLoopback(server.token_endpoint),
      async [oauth.customFetch](url, request) {
        const { status, json } = await call(connection, url, request)
        if (isFields(json) && json.error) return Response.json(json)
        if (status !== 200) throw misconfigured(connection, `${url} answered ${status}`)
        // The token goes into a header.
        if (isFields(json) && typeof json.access_token === 'string' && /^[\x20-\x7e]+$/.test(json.access_token)) {
          return Response.json(json)
        }
        throw badAnswer(connection, 'there is no access token')
      },
    },
  )
  return response.json()
}
