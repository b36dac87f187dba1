import { compactVerify, createLocalJWKSet, decodeJwt, type JWTPayload } from 'jose'
import * as oauth from 'oauth4webapi'
import { MINUTE, SECOND } from '../../platform/time.ts'
import { keysOf } from './discovery.ts'
import { badAnswer } from './failures.ts'
import type { Exchange } from './provider.ts'

const CLOCK_TOLERANCE_MS = MINUTE

/** Apple and Entra may write a boolean as text, and "false" is truthy. */
export const isTrue = (claim: unknown): boolean => [true, 'true', 1, '1'].includes(claim as string)

async function isSigned(exchange: Exchange, token: string, reload: boolean): Promise<boolean> {
  const keys = createLocalJWKSet(await keysOf({ ...exchange, reload }, exchange.server))
  return compactVerify(token, keys).then(Boolean, () => false)
}

/**
 * The ID token's claims, checked as OpenID Connect Core 1.0, section 3.1.3.7, says. `issuerFor` serves a provider that
 * has more than one issuer.
 */
export async function verifyIdToken(
  exchange: Exchange,
  issuerFor = (_claims: JWTPayload): string => exchange.server.issuer,
): Promise<oauth.IDToken> {
  const { connection, server, secrets, tokens } = exchange
  const token = tokens.id_token
  if (typeof token !== 'string') throw badAnswer(connection, 'there is no ID token')
  // The keys may have been rotated. The token came from the provider itself, so no outsider can cause the reload.
  if (!(await isSigned(exchange, token, false)) && !(await isSigned(exchange, token, true))) {
    throw badAnswer(connection, "the ID token is not signed by the provider's keys")
  }
  const result = await oauth.processAuthorizationCodeResponse(
    { ...server, issuer: issuerFor(decodeJwt(token)) },
    { client_id: connection.client_id, [oauth.clockTolerance]: CLOCK_TOLERANCE_MS / SECOND },
    Response.json(tokens),
    { expectedNonce: secrets.nonce },
  )
  return oauth.getValidatedIdTokenClaims(result) as oauth.IDToken
}

/** For a provider that was sent `max_age`, which a user can take out of the URL. */
export function refuseStale({ connection, secrets }: Exchange, { auth_time }: oauth.IDToken): void {
  if (secrets.freshAt && auth_time !== undefined && auth_time * SECOND < secrets.freshAt - CLOCK_TOLERANCE_MS) {
    throw badAnswer(connection, 'the user did not log in again')
  }
}
