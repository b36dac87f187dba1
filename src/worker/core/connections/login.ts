// The two halves of a login at a provider. Load this file with `import()`: a password login has no use for it.
import { errors } from 'jose'
import * as oauth from 'oauth4webapi'
import type { Context } from '../../platform/context.ts'
import { badAnswer, refusal } from './failures.ts'
import { admit, type Identity } from './identity.ts'
import { callbackOf } from './issuer.ts'
import type { Connection } from './kind.ts'
import type { Secrets } from './provider.ts'
import { PROVIDERS } from './providers/index.ts'
import { redeem } from './redeem.ts'

/** Where to send the browser, and the secrets that the caller must keep sealed until the callback. */
export async function beginAt(
  ctx: Context,
  connection: Connection,
  { state, loginHint, fresh }: { state: string; loginHint?: string; fresh?: boolean },
): Promise<{ url: string; secrets: Secrets }> {
  const provider = PROVIDERS[connection.type]
  const server = await provider.server({ ctx, connection })
  const [nonce, verifier] = [oauth.generateRandomNonce(), oauth.generateRandomCodeVerifier()]
  const pkce = { code_challenge: await oauth.calculatePKCECodeChallenge(verifier), code_challenge_method: 'S256' }
  const parameters = {
    response_type: 'code',
    client_id: connection.client_id,
    redirect_uri: callbackOf(ctx.config, connection.id),
    state,
    ...provider.parameters,
    ...(server.jwks_uri && { nonce }),
    ...(!provider.withoutPkce && pkce),
    ...(fresh && provider.fresh),
    ...(loginHint && provider.hint && { [provider.hint]: loginHint }),
  }
  const url = new URL(server.authorization_endpoint)
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value)
  // Apple's native sheet does not read + as a space.
  url.search = url.search.replaceAll('+', '%20')
  return { url: url.href, secrets: { nonce, verifier, freshAt: fresh ? ctx.now() : undefined } }
}

/**
 * Verifies a callback's fields in full, and says who logged in. It throws `login_failed` if the user cancelled,
 * `forbidden` if they are not admitted, `invalid_grant` for a bad answer, `unavailable` and `misconfigured`.
 */
export async function finishAt(
  ctx: Context,
  connection: Connection,
  parameters: URLSearchParams,
  { state, secrets }: { state: string; secrets: Secrets },
): Promise<Identity> {
  const [provider, lookup] = [PROVIDERS[connection.type], { ctx, connection }]
  const server = await provider.server(lookup)
  try {
    const callback = oauth.validateAuthResponse(server, { client_id: connection.client_id }, parameters, state)
    const tokens = await redeem(lookup, server, callback, secrets.verifier)
    if (tokens.error) throw refusal(connection, tokens.error, tokens.error_description)
    return admit(connection, await provider.profile({ ...lookup, server, parameters, secrets, tokens }))
  } catch (error) {
    if (error instanceof oauth.AuthorizationResponseError)
      throw refusal(connection, error.error, error.error_description)
    // These messages name the check that failed, and quote no value.
    const checks = [oauth.OperationProcessingError, oauth.UnsupportedOperationError, errors.JOSEError]
    throw checks.some((type) => error instanceof type) ? badAnswer(connection, (error as Error).message) : error
  }
}
