import { databaseFailure } from './database.ts'
import { ApiError } from './errors.ts'

/** Turns anything thrown into an error that may be shown and logged. A foreign message can quote secrets, so none is kept. */
export function toApiError(error: unknown): ApiError {
  const known = error instanceof ApiError ? error : databaseFailure(error)
  if (known) return known
  if (!(error instanceof Error)) return new ApiError('server_error')
  const frames = (error.stack ?? '').replace(error.message, '').match(/^\s+at .+$/gm) ?? []
  return new ApiError('server_error', { detail: error.name + frames.slice(0, 4).join('') })
}
