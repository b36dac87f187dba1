import type { HonoRequest, MiddlewareHandler } from 'hono'
import { clientAddress } from '../../core/lockout/address.ts'
import type { Config } from '../../platform/config.ts'
import { ApiError } from '../../platform/errors.ts'
import { issuerParts } from '../../platform/issuer.ts'
import { say } from '../../platform/sentences.ts'
import type { AppEnv } from './operation.ts'

const USE_HTTPS = say('error.useHttps')

/** The runtime gives a request's URL in its normal form. */
const HTTP_HOST = /^http:\/\/(\[.*?\]|[^:/]*)/

/**
 * Whether a request to an https issuer came over plain HTTP.
 *
 * An `http:` URL alone proves nothing, as a TLS proxy, `wrangler dev` and a service binding give one too. Cloudflare
 * states the visitor's scheme in CF-Visitor, and other proxies in X-Forwarded-Proto. Without either, that URL counts
 * only if it came from another machine for the issuer's own host.
 */
export function cameUnencrypted(req: HonoRequest, config: Config): boolean {
  if (!config.ISSUER.startsWith('https:')) return false
  const stated = /\bhttps?\b/i.exec(req.header('cf-visitor') ?? req.header('x-forwarded-proto') ?? '')?.[0]
  if (stated) return stated.toLowerCase() === 'http'
  if (HTTP_HOST.exec(req.url)?.[1] !== issuerParts(config).hostname) return false
  return !/^(127\.|::1$)/.test(clientAddress(req.raw.headers)?.address ?? '')
}

/** Under an https issuer, nothing that came over plain HTTP is read or counted. */
export const requireHttps: MiddlewareHandler<AppEnv> = async (c, next) => {
  const { config } = c.get('ctx')
  const { ISSUER } = config
  if (!cameUnencrypted(c.req, config)) {
    await next()
    // HSTS binds the whole host, and would replace the policy of a site that shares it.
    if (!ISSUER.startsWith('https:') || issuerParts(config).path) return
    return c.res.headers.set('strict-transport-security', 'max-age=31536000')
  }
  // A client would follow a redirect unnoticed, and go on sending its secrets in the clear.
  if (!['GET', 'HEAD'].includes(c.req.method) || c.req.header('authorization')) {
    throw new ApiError('forbidden', { sentence: USE_HTTPS, detail: 'plain HTTP' })
  }
  const { pathname, search } = new URL(c.req.url)
  return c.redirect(ISSUER + pathname + search, 308)
}
