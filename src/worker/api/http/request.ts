import type { MiddlewareHandler } from 'hono'
import type { LoginContext } from '../../login/methods/method.ts'
import { createContext, log } from '../../platform/context.ts'
import { toApiError } from '../../platform/failures.ts'
import { signingKeys } from '../../platform/signing-keys.ts'
import { callerOf } from './caller.ts'
import type { AppEnv } from './operation.ts'
import { countToLog } from './sample.ts'

/** Gives every reply its id and its guarding headers, and writes its log line: never a query, header or body. */
export const observe: MiddlewareHandler<AppEnv> = async (c, next) => {
  const [caller, startedAt] = [callerOf(c.req.raw), Date.now()]
  c.set('caller', caller)
  await next()

  const { requestId, address } = caller
  const { headers, status } = c.res
  headers.set('x-request-id', requestId)
  headers.set('x-content-type-options', 'nosniff')
  if (!headers.has('cache-control')) headers.set('cache-control', 'no-store')

  const count = countToLog(c.req.path, status, startedAt)
  if (count === 0) return
  const { code: error, detail } = (c.error ? toApiError(c.error) : c.get('ctx')?.failure) ?? {}
  const [method, path] = [c.req.method, c.req.path.slice(0, 200)]
  log({
    requestId,
    method,
    path,
    status,
    ms: Date.now() - startedAt,
    address,
    error,
    detail,
    ...(count > 1 && { count }),
  })
}

/** Makes the request's context. With a variable missing or malformed, no route runs. */
export const provideContext =
  (options: Pick<LoginContext, 'methods' | 'hooks'>): MiddlewareHandler<AppEnv> =>
  async (c, next) => {
    const ctx = Object.assign(createContext(c.env, c.executionCtx, c.get('caller')), options)
    await signingKeys(ctx.config)
    c.set('ctx', ctx)
    await next()
  }

/** An attempt must be settled, and a write invalidated, even if the client hangs up. */
export const outliveClient: MiddlewareHandler<AppEnv> = (c, next) => {
  const handled = next()
  c.executionCtx.waitUntil(handled)
  return handled
}
