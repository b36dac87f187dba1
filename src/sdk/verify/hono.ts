import type { Context, MiddlewareHandler } from 'hono'
import { TokenError } from './errors.ts'
import { resourceMetadata } from './metadata.ts'
import { settle } from './options.ts'
import { verifyToken } from './token.ts'
import type { Claims, MetadataOptions, ServiceClaims, ServiceOptions, VerifyOptions } from './types.ts'

/** A function can read the options from a Worker's bindings. */
type Given<Options> = Options | ((c: Context) => Options)

type Sets<Value> = MiddlewareHandler<{ Variables: { claims: Value } }>

/** As for a user's token, but a service's passes too. */
export function requireToken(options: Given<ServiceOptions>): Sets<Claims | ServiceClaims>
/**
 * Hono middleware that refuses a request without a good bearer token, and sets `c.var.claims`.
 * @example app.get('/orders', requireToken({ issuer, audience: 'orders' }), (c) => c.json(ordersOf(c.var.claims.sub)))
 */
export function requireToken(options: Given<VerifyOptions>): Sets<Claims>
export function requireToken(options: Given<VerifyOptions>): MiddlewareHandler {
  if (typeof options !== 'function') settle(options)
  return async (c, next) => {
    const bearer = /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1]
    try {
      c.set('claims', await verifyToken(bearer, typeof options === 'function' ? options(c) : options))
    } catch (error) {
      if (!(error instanceof TokenError)) throw error
      return c.json({ error: error.code, error_description: error.message }, error.status, error.headers)
    }
    return next()
  }
}

/**
 * Hono middleware that serves the API's metadata (RFC 9728) to every origin, and passes other requests on.
 * @example app.use(serveMetadata({ issuer, audience: 'https://api.example.com/mcp', scope: 'notes:read' }))
 */
export function serveMetadata(options: Given<MetadataOptions>): MiddlewareHandler {
  if (typeof options !== 'function') resourceMetadata(options)
  return async (c, next) => {
    if (!c.req.path.startsWith('/.well-known/')) return next()
    const { path, body } = resourceMetadata(typeof options === 'function' ? options(c) : options)
    if (new URL(c.req.url).pathname !== path) return next()
    // MCP clients in a browser send a header of their own, and so a preflight.
    const headers = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' }
    if (c.req.method === 'OPTIONS') return c.body(null, 204, headers)
    return ['GET', 'HEAD'].includes(c.req.method) ? c.json(body, 200, headers) : next()
  }
}
