import type { MiddlewareHandler } from 'hono'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { issuerParts } from '../../platform/issuer.ts'
import { say } from '../../platform/sentences.ts'
import type { AppEnv, Exchange } from './operation.ts'

const USE_HTTPS = say('error.useHttps')

/**
 * An `http:` URL alone proves nothing, as a TLS proxy, `wrangler dev` and a service binding give one too. Cloudflare
 * states the visitor's scheme in CF-Visitor, and other proxies in X-Forwarded-Proto. Without either, that URL counts
 * only if it came from another machine for the issuer's own host.
 */
function cameUnencrypted({ req }: Exchange, ctx: Context): boolean {
  const stated = /\bhttps?\b/i.exec(req.header('cf-visitor') ?? req.header('x-forwarded-proto') ?? '')?.[0]
  if (stated) return stated.toLowerCase() === 'http'
  if (!req.url.startsWith('http:')) return false
  const isLocal = /^(127\.|::1$)/.test(ctx.address ?? '')
  return !isLocal && new URL(req.url).hostname === issuerParts(ctx.config).hostname
}

/** Under an https issuer, nothing that came over plain HTTP is read or counted. */
export const requireHttps: MiddlewareHandler<AppEnv> = async (c, next) => {
  const ctx = c.get('ctx')
  const { ISSUER } = ctx.config
  if (!ISSUER.startsWith('https:')) return next()
  if (!cameUnencrypted(c, ctx)) {
    await next()
    // HSTS binds the whole host, and would replace the policy of a site that shares it.
    if (issuerParts(ctx.config).path) return
    return c.res.headers.set('strict-transport-security', 'max-age=31536000')
  }
  // A client would follow a redirect unnoticed, and go on sending its secrets in the clear.
  if (!['GET', 'HEAD'].includes(c.req.method) || c.req.header('authorization')) {
    throw new ApiError('forbidden', { sentence: USE_HTTPS, detail: 'plain HTTP' })
  }
  const { pathname, search } = new URL(c.req.url)
  return c.redirect(ISSUER + pathname + search, 308)
}
