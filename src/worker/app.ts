import { Hono } from 'hono'
import { TrieRouter } from 'hono/router/trie-router'
import { limitBody } from './api/http/body.ts'
import { notFound, replyToError } from './api/http/errors.ts'
import { requireHttps } from './api/http/https.ts'
import { lazily, type Routes } from './api/http/lazily.ts'
import { lockGate } from './api/http/lock-gate.ts'
import { mountable } from './api/http/mount.ts'
import type { AppEnv } from './api/http/operation.ts'
import { anyOrigin, listedOrigins } from './api/http/origins.ts'
import { observe, outliveClient, provideContext } from './api/http/request.ts'
import { DOCUMENTS } from './api/http/sample.ts'
import { loginRoutes } from './api/login.ts'
import { repeatDocuments } from './api/public/repeat.ts'
import { publicRoutes } from './api/public/routes.ts'
import type { AuthMethod } from './login/methods/method.ts'
import { registerMethods } from './login/methods/registry.ts'
import type { Env } from './platform/config.ts'
import { checkHooks, type Hooks } from './platform/hooks.ts'

export interface AppOptions<Bindings = Env> {
  /** Login methods beside the built-in ones. */
  methods?: AuthMethod[]
  /** Code of your own that runs at sign-up, at login, and when tokens are signed. */
  hooks?: Hooks<Bindings>
}

const loginStepPaths = ['/login/challenge', '/password/renew']

/** The routes that a password login does not need, and the paths that load them. */
const lazyRoutes: [paths: string[], load: () => Promise<{ routes: Routes }>][] = [
  [loginStepPaths, () => import('./api/login-steps.ts')],
  [['/account/*', '/signup/*', '/password/reset/*'], () => import('./api/account.ts')],
  [
    ['/oauth/token', '/oauth/device', '/oauth/revoke', '/oauth/introspect', '/userinfo', '/logout'],
    () => import('./api/oauth.ts'),
  ],
  [['/oauth/register'], () => import('./api/register.ts')],
  [['/admin/*'], () => import('./api/admin/routes.ts')],
  [['/', '/ui/*', '/connections/*', '/oauth/authorize', '/oauth/logout'], () => import('./ui/pages/routes.tsx')],
  [['/console/*'], () => import('./ui/console/routes.tsx')],
]

/**
 * The service, as a Hono app. It answers at the path of `ISSUER`, alone or mounted in another app.
 * @example export default { fetch: createApp({ methods: [pin] }).fetch, scheduled }
 */
export function createApp<Bindings = Env>({ methods = [], hooks }: AppOptions<Bindings> = {}): Hono<AppEnv> {
  const options = { methods: registerMethods(methods), hooks: hooks === undefined ? hooks : checkHooks(hooks) }
  // The default router first compiles all routes into regular expressions, which an isolate's first request waits for.
  const app = new Hono<AppEnv>({ router: new TrieRouter() })
    .on('GET', DOCUMENTS, repeatDocuments)
    .use(observe, anyOrigin, provideContext(options), requireHttps, listedOrigins)
    .options('*', (c) => c.body(null, 204))
    .route('/', publicRoutes)
    .on('POST', ['/login', ...loginStepPaths], lockGate)
    // What is answered above reads no body and writes nothing.
    .use(outliveClient, limitBody)
    .route('/', loginRoutes)
  for (const [paths, load] of lazyRoutes) app.on('ALL', paths, lazily(load))
  return mountable(app.notFound(notFound).onError(replyToError))
}
