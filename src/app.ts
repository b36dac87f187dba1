import { Hono } from 'hono'
import { limitBody } from './http/body.ts'
import { notFound, replyToError } from './http/errors.ts'
import { lazily, type Routes } from './http/lazily.ts'
import { lockGate } from './http/lock-gate.ts'
import type { AppEnv } from './http/operation.ts'
import { anyOrigin, listedOrigins } from './http/origins.ts'
import { observe, outliveClient, provideContext } from './http/request.ts'
import { loginRoutes } from './login/routes.ts'
import type { AuthMethod } from './methods/method.ts'
import { registerMethods } from './methods/registry.ts'
import { oauthRoutes } from './oauth/routes.ts'
import { publicRoutes } from './public/routes.ts'

export interface AppOptions {
  /** Login methods beside the built-in ones. */
  methods?: AuthMethod[]
}

const loginPaths = loginRoutes.routes.map(({ path }) => path)

/** The routes that a login does not need, and the paths that load them. */
const lazyRoutes: [paths: string[], load: () => Promise<{ routes: Routes }>][] = [
  [['/account/*', '/signup/*', '/password/reset/*'], () => import('./account/routes.ts')],
  [['/admin/*'], () => import('./admin/routes.ts')],
  [['/', '/ui/*', '/oauth/authorize', '/oauth/logout'], () => import('./pages/routes.tsx')],
  [['/console/*'], () => import('./console/routes.tsx')],
]

/**
 * The service, as a Hono app.
 * @example export default { fetch: createApp({ methods: [pin] }).fetch, scheduled }
 */
export function createApp({ methods = [] }: AppOptions = {}): Hono<AppEnv> {
  const app = new Hono<AppEnv>()
    .use(observe, anyOrigin, provideContext(registerMethods(methods)), listedOrigins)
    .options('*', (c) => c.body(null, 204))
    .route('/', publicRoutes)
    .on('POST', loginPaths, lockGate)
    // What is answered above reads no body and writes nothing.
    .use(outliveClient, limitBody)
    .route('/', loginRoutes)
    .route('/', oauthRoutes)
  for (const [paths, load] of lazyRoutes) app.on('ALL', paths, lazily(load))
  return app.notFound(notFound).onError(replyToError)
}
