import type { ErrorHandler } from 'hono'
import { wordsFor } from '../../core/settings/words.ts'
import { ApiError } from '../../platform/errors.ts'
import { toApiError } from '../../platform/failures.ts'
import type { AppEnv } from './operation.ts'

export const replyToError: ErrorHandler<AppEnv> = async (thrown, c) => {
  const { code, status, sentence, extra, retryAfter } = toApiError(thrown)
  const headers: Record<string, string> = {}
  if (retryAfter) headers['retry-after'] = String(retryAfter)
  // RFC 6750, section 3, and RFC 6749, section 5.2.
  if (code === 'invalid_token') headers['www-authenticate'] = 'Bearer error="invalid_token"'
  if (code === 'invalid_client' && c.req.header('authorization')) headers['www-authenticate'] = 'Basic realm="postern"'
  const { tell } = await wordsFor(c.var.caller.languages)
  return c.json({ error: code, error_description: tell(sentence), ...extra }, status, headers)
}

export function notFound(): never {
  throw new ApiError('not_found')
}
