import type { MiddlewareHandler } from 'hono'
import { requireListedOrigin } from '../../core/settings/origins.ts'
import { lastSettings, unlessCorrupt } from '../../core/settings/settings.ts'
import type { Context } from '../../platform/context.ts'
import { issuerParts } from '../../platform/issuer.ts'
import { replyToError } from './errors.ts'
import type { AppEnv, Exchange } from './operation.ts'

const PUBLIC = /^\/(policy|\.well-known\/.*|client\.js|openapi\.json|health)$/

/** These call `requireListedOrigin` themselves, beside their first read, which saves them a round trip. */
const GUARD_THEMSELVES = new Set(['/login', '/oauth/token'])

/**
 * Any site may send a browser to a page, and may post a form to the two OpenID endpoints and to a callback. Our own
 * forms refuse every foreign origin, listed or not, in `readOwnForm`.
 */
const PAGES = /^\/(ui\/|console\/|oauth\/(authorize|logout)$|connections\/[^/]+\/(start|callback)$)/

/** Third parties may run on any site. A token request itself passes only if it names one, in `grantTokens`. */
const FOR_THIRD_PARTIES = new Set(['OPTIONS /oauth/register', 'POST /oauth/register', 'OPTIONS /oauth/token'])

export const takesThirdParties = async (ctx: Context): Promise<boolean> =>
  (await (await import('../../core/third-parties/clients.ts')).openResources(ctx)).length > 0

function allow({ req, res: { headers } }: Exchange, origin: string): void {
  headers.set('access-control-allow-origin', origin)
  headers.set('access-control-expose-headers', 'ETag, Retry-After, WWW-Authenticate, X-Request-Id')
  if (req.method !== 'OPTIONS') return
  headers.set('access-control-allow-methods', 'GET, POST, PUT, PATCH, DELETE')
  headers.set(
    'access-control-allow-headers',
    req.header('access-control-request-headers') ?? 'authorization, content-type',
  )
  headers.set('access-control-max-age', '7200')
}

/** By the last settings read, however old, so that a page can read a 503 or a remembered lock. */
const wasListed = (origin: string): boolean =>
  unlessCorrupt(() => lastSettings()?.get('auth/origins').includes(origin)) ?? false

/** Lets every origin read the public routes, even when the service is misconfigured. */
export const anyOrigin: MiddlewareHandler<AppEnv> = async (c, next) => {
  await next()
  if (PUBLIC.test(c.req.path)) allow(c, '*')
  else c.res.headers.append('vary', 'Origin')
}

/** Elsewhere a browser may call from the service's own origin and the listed ones, and may read errors too. */
export const listedOrigins: MiddlewareHandler<AppEnv> = async (c, next) => {
  const ctx = c.get('ctx')
  const origin = c.req.header('origin')
  if (origin === undefined || origin === issuerParts(ctx.config).origin || PUBLIC.test(c.req.path)) return next()
  ctx.foreignOrigin = origin

  const { method, path } = c.req
  const isPage = (method === 'GET' || method === 'POST') && PAGES.test(path)
  const guardsItself = method === 'POST' && GUARD_THEMSELVES.has(path)
  try {
    if (FOR_THIRD_PARTIES.has(`${method} ${path}`) && (await takesThirdParties(ctx))) ctx.foreignOrigin = undefined
    if (!isPage && !guardsItself) await requireListedOrigin(ctx)
    await next()
    // The route may have refused the request before it came to the guard.
    if (guardsItself && !wasListed(origin)) await requireListedOrigin(ctx)
  } catch (error) {
    c.error = error as Error
    c.res = await replyToError(c.error, c)
  }
  if (wasListed(origin)) allow(c, origin)
  else if (ctx.foreignOrigin === undefined) allow(c, '*')
}
