import { jwtVerify } from 'jose'
import { headersOf } from './challenge.ts'
import { TokenError } from './errors.ts'
import { type Settled, settle } from './options.ts'
import { isService, isUser, unmet } from './requirements.ts'
import { introspect, keysOf } from './service.ts'
import type { Claims, ServiceClaims, ServiceOptions, VerifyOptions } from './types.ts'

async function check(token: string, options: Settled): Promise<Claims | ServiceClaims> {
  const { issuer, audience, leeway, allowServices } = options
  // RFC 9068, section 4.
  const { payload } = await jwtVerify<Claims | ServiceClaims>(token, keysOf(options), {
    issuer,
    audience,
    typ: 'at+jwt',
    algorithms: ['ES256'],
    clockTolerance: leeway,
    requiredClaims: ['exp', 'sub'],
  }).catch((error) => {
    throw error instanceof TokenError ? error : new TokenError('invalid_token', error)
  })
  if (!isUser(payload) && !(allowServices && isService(payload))) {
    throw new TokenError('invalid_token', new Error("The token is not a user's."))
  }

  const current = options.introspect && (await introspect(options, token))
  const claims = isUser(payload) ? { ...payload, ...current } : payload
  const refusal = unmet(claims, options)
  if (refusal) throw new TokenError(refusal)
  return claims
}

/** As for a user's token, but a service's passes too. */
export function verifyToken(given: string | null | undefined, options: ServiceOptions): Promise<Claims | ServiceClaims>
/**
 * Checks an access token, bare or as the value of an `Authorization` header. Gives its claims, or throws a
 * `TokenError`. Without `introspect`, a token passes until it expires, even after a logout.
 * @example const { sub } = await verifyToken(request.headers.authorization, { issuer, audience: 'orders' })
 */
export function verifyToken(given: string | null | undefined, options: VerifyOptions): Promise<Claims>
export async function verifyToken(
  given: string | null | undefined,
  options: VerifyOptions,
): Promise<Claims | ServiceClaims> {
  const settled = settle(options)
  const token = given?.replace(/^Bearer +/i, '') ?? ''
  return check(token, settled).catch((error) => {
    // A header of another scheme has a space, and counts as no token.
    if (error instanceof TokenError) error.headers = headersOf(error, settled, /^\S+$/.test(token))
    throw error
  })
}
