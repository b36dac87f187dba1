import { Hono } from 'hono'
import { cloneRawRequest } from 'hono/request'
import { basePath } from 'hono/route'
import type { Env } from '../../platform/config.ts'
import { pathBelow, pathOfIssuer } from '../../platform/issuer.ts'
import { oncePer } from '../../platform/memo.ts'
import { notFound, replyToError } from './errors.ts'
import type { Routes } from './lazily.ts'
import type { AppEnv, Exchange } from './operation.ts'
import { prefixed, shortened } from './prefix.ts'
import { observe } from './request.ts'

/** Read apart from the other variables, so that a fault in one of those stays below this path. */
const readPrefix = oncePer((env: Env) => pathOfIssuer(env.ISSUER))
const prefixOf = ({ env }: { env?: Env }): string | undefined => readPrefix(env ?? {})

const segmentsIn = (path: string): number => path.split('/').length - 1

/** RFC 8414, section 3.1: the issuer's path comes after the document's. */
const DISCOVERY = /^\/\.well-known\/(?:oauth-authorization-server|openid-configuration)(\/.+?)\/?$/

const elsewhere = new Hono<AppEnv>().use(observe).notFound(notFound).onError(replyToError)

/** Middleware, which is registered for every path, does not count. */
function hasRoute({ router }: Routes, method: string, path: string): boolean {
  return [method, 'GET', 'POST'].some((each) => router.match(each, path)[0].some(([[, route]]) => route.path !== '/*'))
}

/** The path that the operator's `app.route()` named. The helper cannot read a context of another copy of Hono. */
function routedAt(c: Exchange): string {
  try {
    return basePath(c).replace(/\/$/, '')
  } catch {
    return ''
  }
}

/** `mount()` takes its path off, and passes on a copy. Only the request that came from the network has frozen headers. */
function isCopy({ headers }: Request): boolean {
  try {
    headers.delete('x-postern')
    return true
  } catch {
    return false
  }
}

type Cut = Parameters<typeof shortened>[1]

/** What to take off the path of a request that is certainly the service's. Undefined for any other. */
function cutOf(service: Routes, c: Exchange, prefix: string): Cut | undefined {
  const { method, path, raw } = c.req
  if (prefix) {
    if (DISCOVERY.exec(path)?.[1] === prefix) return { end: segmentsIn(prefix) }
    const own = pathBelow(prefix, path)
    if (own) {
      // Mounted at /oauth, our /oauth/token begins with the prefix although that is already off.
      const isOff = hasRoute(service, method, path) && (own === '/' || !hasRoute(service, method, own)) && isCopy(raw)
      return isOff ? {} : { start: segmentsIn(prefix) }
    }
  }
  // At the root, or where something in front has taken the first segments of the prefix off.
  const base = routedAt(c)
  const own = !prefix || (base && prefix.endsWith(base)) ? pathBelow(base, path) : undefined
  return own && hasRoute(service, method, own) ? { start: segmentsIn(base) } : undefined
}

/** Without a usable `ISSUER`, the path can only be guessed: it is what stands before one of our routes. */
function guessedCut(service: Routes, { req: { method, path } }: Exchange): Cut | undefined {
  const segments = path.split('/', 16).slice(1)
  const start = segments.findIndex(
    (name, index) => name && hasRoute(service, method, `/${segments.slice(index).join('/')}`),
  )
  return start < 0 ? undefined : { start }
}

async function answer(service: Routes, c: Exchange, cut: Cut): Promise<Response> {
  // The operator's middleware may have read the body.
  const request = c.req.raw.bodyUsed ? await cloneRawRequest(c.req) : c.req.raw
  const reply = await service.fetch(shortened(request, cut), c.env, c.executionCtx)
  const prefix = prefixOf(c)
  return prefix ? prefixed(reply, prefix) : reply
}

/**
 * Puts the service at its issuer's path. `app.route()` copies only the one handler, which passes on whatever is not
 * the service's, so the service's middleware never sees another app's requests.
 */
export function mountable(service: Routes): Routes {
  const app = new Hono<AppEnv>()
  let isFirst = true
  function prepare(env: Env | undefined): string | undefined {
    const prefix = prefixOf({ env })
    // At the root, routes that a program adds to this app run behind the service's middleware.
    if (isFirst && !prefix)
      for (const { method, path, handler } of app.routes.slice(1)) service.on(method, path, handler)
    isFirst = false
    return prefix
  }

  // Alone at the root, every request is the service's, and needs no second routing.
  const { fetch } = app
  app.fetch = (request, env, lifetime) => (prepare(env as Env) === '' ? service.fetch : fetch)(request, env, lifetime)

  app.use(async (c, next) => {
    const prefix = prepare(c.env)
    const cut = prefix === undefined ? undefined : cutOf(service, c, prefix)
    if (cut) return answer(service, c, cut)
    await next()
    const guess = prefix === undefined && c.res.status === 404 && guessedCut(service, c)
    if (guess) c.res = await answer(service, c, guess)
  })
  // Reached only through `fetch`: the service runs alone, or was handed this request.
  app.notFound((c) => {
    const prefix = prefixOf(c)
    if (prefix === undefined) return answer(service, c, guessedCut(service, c) ?? {})
    // Browsers look for the origins of passkeys at the root of the host.
    const isOurs = !prefix || isCopy(c.req.raw) || c.req.path === '/.well-known/webauthn'
    return isOurs ? answer(service, c, {}) : elsewhere.fetch(c.req.raw)
  })
  // A program's own handlers are for the service's requests.
  app.notFound = (handler) => service.notFound(handler) && app
  app.onError = (handler) => service.onError(handler) && app
  return app
}
