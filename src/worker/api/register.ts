import { Hono, type MiddlewareHandler } from 'hono'
import { isAnyOpen } from '../core/third-parties/clients.ts'
import { register, registered, registration } from '../flows/third-parties/register.ts'
import { ApiError, type FieldError } from '../platform/errors.ts'
import { say } from '../platform/sentences.ts'
import { type AppEnv, operation } from './http/operation.ts'

const requireOpenApi: MiddlewareHandler<AppEnv> = async (c, next) => {
  if (await isAnyOpen(c.var.ctx)) return next()
  throw new ApiError('forbidden', { sentence: say('error.noOpenApi') })
}

/** RFC 7591, section 3.2.2, has its own codes for malformed input. */
function inItsOwnCodes(error: Error): never {
  if (!(error instanceof ApiError) || error.code !== 'invalid_request') throw error
  const isAboutUris = (error.extra.fields as FieldError[]).some(({ path }) => path.startsWith('redirect_uris'))
  throw new ApiError(isAboutUris ? 'invalid_redirect_uri' : 'invalid_client_metadata', { extra: error.extra })
}

export const routes = new Hono<AppEnv>()
  .post(
    '/oauth/register',
    requireOpenApi,
    operation(
      { summary: 'Register a third party', body: registration, reply: registered, status: 201 },
      (ctx, { body }) => register(ctx, body),
    ),
  )
  .onError(inItsOwnCodes)
