import { type JWTVerifyOptions, jwtVerify } from 'jose'
import { headersOf } from './challenge.ts'
import { TokenError } from './errors.ts'
import { type Settled, settle } from './options.ts'
import { isService, isUser, unmet } from './requirements.ts'
import { introspect, keysOf } from './service.ts'
import type { Claims, ServiceClaims, ServiceOptions, VerifyOptions } from './types.ts'

/** RFC 9068, section 4. */
async function open(token: string, options: Settled): Promise<Claims | ServiceClaims> {
  const { issuer, audience, leeway } = options
  const checks = {
    issuer,
    typ: 'at+jwt',
    algorithms: ['ES256'],
    clockTolerance: leeway,
    requiredClaims: ['exp', 'sub', 'aud'],
  }
  const verify = (more?: JWTVerifyOptions) =>
    jwtVerify<Claims | ServiceClaims>(token, keysOf(options), { ...checks, ...more })
  try {
    return (await verify({ audience })).payload
  } catch (error) {
    if (error instanceof TokenError) throw error
    // jose stops at the audience, which is named only if nothing else is wrong.
    const other = (error as { claim?: string }).claim === 'aud' && (await verify().catch(() => undefined))
    if (!other) throw new TokenError('invalid_token', error)
    const [given, expected] = [other.payload.aud, [audience].flat().join(' or ')]
    throw new TokenError(
      'invalid_token',
      error,
      `The token is for the audience ${given}, but this needs one for ${expected}.`,
    )
  }
}

async function check(token: string, options: Settled): Promise<Claims | ServiceClaims> {
  const payload = await open(token, options)
  if (!isUser(payload) && !(options.allowServices && isService(payload))) {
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
