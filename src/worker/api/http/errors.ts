import type { ErrorHandler } from 'hono'
import { ApiError } from '../../platform/errors.ts'
import { toApiError } from '../../platform/failures.ts'
import type { AppEnv } from './operation.ts'

export const replyToError: ErrorHandler<AppEnv> = (thrown, c) => {
  const { code, status, sentence, extra, retryAfter } = toApiError(thrown)
  const headers: Record<string, string> = {}
  if (retryAfter) headers['retry-after'] = String(retryAfter)
  // RFC 6750, section 3, and RFC 6749, section 5.2.
  if (code === 'invalid_token') headers['www-authenticate'] = 'Bearer error="invalid_token"'
  if (code === 'invalid_client' && c.req.header('authorization')) headers['www-authenticate'] = 'Basic realm="postern"'
  return c.json({ error: code, error_description: sentence[c.var.caller.language], ...extra }, status, headers)
}

export function notFound(): never {
  throw new ApiError('not_found')
}
