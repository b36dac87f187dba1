import { type Handler, Hono } from 'hono'
import { notFound } from './errors.ts'
import type { AppEnv } from './operation.ts'

export type Routes = Hono<AppEnv>

/** Serves routes whose modules are loaded by their first request, so that an isolate starts with only what a login needs. */
export function lazily(load: () => Promise<{ routes: Routes }>): Handler<AppEnv> {
  let inner: Hono<{ Bindings: AppEnv['Variables']; Variables: AppEnv['Variables'] }> | undefined
  return async (c) => {
    if (!inner) {
      const { routes } = await load()
      inner = new Hono()
      inner.use((request, next) => {
        request.set('ctx', request.env.ctx)
        request.set('caller', request.env.caller)
        return next()
      })
      inner.route('/', routes).notFound(notFound)
      inner.onError((error) => Promise.reject(error))
    }
    return inner.fetch(c.req.raw, c.var)
  }
}
