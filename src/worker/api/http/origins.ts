import type { MiddlewareHandler } from 'hono'
import { lastSettings, settingsOf, unlessCorrupt } from '../../core/settings/settings.ts'
import { replyToError } from './errors.ts'
import type { AppEnv, Exchange } from './operation.ts'

const PUBLIC = /^\/(policy|\.well-known\/.*|client\.js|openapi\.json|health)$/

/**
 * These routes read the settings beside their own first store call, which saves a round trip. They do nothing before
 * `settingsOf` has answered, and that is where an origin is refused. Every other route waits here.
 */
const CHECKED_IN_PASSING = new Set(['/login', '/oauth/token'])

/** The pages' forms refuse every foreign origin themselves, listed or not, and say so on a page. */
const FORMS = /^\/(ui|console)\//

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
  const { ctx } = c.var
  const origin = c.req.header('origin')
  if (origin === undefined || origin === ctx.config.ISSUER || PUBLIC.test(c.req.path)) return next()
  ctx.foreignOrigin = origin
  if (c.req.method === 'POST' && FORMS.test(c.req.path)) return next()

  const inPassing = c.req.method === 'POST' && CHECKED_IN_PASSING.has(c.req.path)
  try {
    if (!inPassing) await settingsOf(ctx)
    await next()
    // The route may have refused the request before it came to the settings.
    if (!wasListed(origin)) await settingsOf(ctx)
  } catch (error) {
    c.error = error as Error
    c.res = await replyToError(c.error, c)
  }
  if (wasListed(origin)) allow(c, origin)
}
