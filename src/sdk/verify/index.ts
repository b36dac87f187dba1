import type { Context, MiddlewareHandler } from 'hono'
import { jwtVerify } from 'jose'
import { TokenError } from './errors.ts'
import { introspect, keysOf } from './service.ts'
import type { Claims, VerifyOptions } from './types.ts'

export { type Claims, TokenError, type VerifyOptions }

/** A variable that was never set must stop the API, not switch a check off. */
function checked(options: VerifyOptions): VerifyOptions {
  const { issuer, audience, leeway = 5 } = options
  if (!/^https?:\/\//.test(issuer)) throw new TypeError('issuer must be the URL of the login service.')
  if (!audience?.length) throw new TypeError('audience must name this API.')
  if (!Number.isFinite(leeway) || leeway < 0) throw new TypeError('leeway must be a number of seconds.')
  for (const name of ['role', 'domain'] as const) {
    if (name in options && !options[name]) throw new TypeError(`${name} must not be empty.`)
  }
  return { ...options, issuer: new URL(issuer).origin, leeway }
}

/**
 * Checks an access token, bare or as the value of an `Authorization` header. Gives its claims, or throws a
 * `TokenError`. Without `introspect`, a token passes until it expires, even after a logout.
 * @example const { sub } = await verifyToken(request.headers.authorization, { issuer, audience: 'orders' })
 */
export async function verifyToken(given: string | null | undefined, options: VerifyOptions): Promise<Claims> {
  const settled = checked(options)
  const { issuer, audience, leeway, role, domain, mfa } = settled
  const token = given?.replace(/^Bearer +/i, '') ?? ''
  // RFC 9068, section 4.
  const { payload } = await jwtVerify<Claims>(token, keysOf(settled), {
    issuer,
    audience,
    typ: 'at+jwt',
    algorithms: ['ES256'],
    clockTolerance: leeway,
    requiredClaims: ['exp', 'sub', 'amr', 'roles'],
  }).catch((error) => {
    throw error instanceof TokenError ? error : new TokenError('invalid_token', error)
  })

  const claims: Claims = { ...payload, ...(options.introspect && (await introspect(settled, token))) }
  if ((role && !claims.roles.includes(role)) || (domain && claims.domain !== domain)) throw new TokenError('forbidden')
  if (mfa && !claims.amr.includes('mfa')) throw new TokenError('mfa_required')
  return claims
}

/**
 * Hono middleware that refuses a request without a good bearer token, and sets `c.var.claims`. Give a function to
 * read the options from a Worker's bindings.
 * @example app.get('/orders', requireToken({ issuer, audience: 'orders' }), (c) => c.json(ordersOf(c.var.claims.sub)))
 */
export function requireToken(
  options: VerifyOptions | ((c: Context) => VerifyOptions),
): MiddlewareHandler<{ Variables: { claims: Claims } }> {
  if (typeof options !== 'function') checked(options)
  return async (c, next) => {
    const bearer = /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1]
    try {
      c.set('claims', await verifyToken(bearer, typeof options === 'function' ? options(c) : options))
    } catch (error) {
      if (!(error instanceof TokenError)) throw error
      // RFC 6750, section 3.1: a request that brought no token is told of no error.
      if (error.status === 401) c.header('www-authenticate', bearer ? 'Bearer error="invalid_token"' : 'Bearer')
      return c.json({ error: error.code, error_description: error.message }, error.status)
    }
    return next()
  }
}
