import * as oauth from 'oauth4webapi'
import type { Context } from '../../platform/context.ts'
import { keysOf } from './discovery.ts'
import { refusal } from './failures.ts'
import type { Connection } from './kind.ts'
import { PROVIDERS } from './providers/index.ts'
import { redeem } from './redeem.ts'

const CLIENT_REFUSED = ['invalid_client', 'unauthorized_client', 'incorrect_client_credentials']

/**
 * Tries as much of a login as needs no user, and throws what a login would. The credentials are sent with a code that
 * was never issued, so a provider that looks at the code first lets wrong ones pass.
 */
export async function tryConnection(ctx: Context, connection: Connection): Promise<void> {
  const lookup = { ctx, connection, reload: true }
  const server = await PROVIDERS[connection.type].server(lookup)
  const fields = new URLSearchParams({ code: 'postern-doctor', iss: server.issuer })
  const callback = oauth.validateAuthResponse(server, { client_id: connection.client_id }, fields)
  const [{ error, error_description }] = await Promise.all([
    redeem(lookup, server, callback, oauth.generateRandomCodeVerifier()),
    server.jwks_uri && keysOf(lookup, server),
  ])
  if (CLIENT_REFUSED.includes(String(error))) throw refusal(connection, error, error_description)
}
