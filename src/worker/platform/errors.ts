import type * as z from 'zod/mini'
import type { Schema } from './schema.ts'
import { type Sentence, say } from './sentences.ts'

/** Each stable code, with its status and what it says unless told otherwise. */
export const errors = {
  invalid_request: [400, say('error.invalidRequest')],
  unknown_method: [400, say('error.unknownMethod')],
  weak_password: [400, say('error.passwordCommon')],
  invalid_grant: [400, say('error.invalidGrant')],
  unsupported_grant_type: [400, say('error.unsupportedGrantType')],
  unauthorized_client: [400, say('error.unauthorizedClient')],
  invalid_target: [400, say('error.invalidTarget')],
  invalid_scope: [400, say('error.invalidScope')],
  invalid_redirect_uri: [400, say('error.invalidRedirectUri')],
  invalid_client_metadata: [400, say('error.invalidClientMetadata')],
  authorization_pending: [400, say('error.authorizationPending')],
  slow_down: [400, say('error.slowDown')],
  access_denied: [400, say('error.accessDenied')],
  expired_token: [400, say('error.expiredToken')],
  login_failed: [401, say('error.loginFailed')],
  mfa_required: [401, say('error.mfaRequired')],
  invalid_receipt: [401, say('error.invalidReceipt')],
  invalid_token: [401, say('error.invalidToken')],
  invalid_client: [401, say('error.invalidClient')],
  password_expired: [403, say('error.passwordExpired')],
  enrollment_required: [403, say('error.enrollmentRequired')],
  forbidden: [403, say('error.forbidden')],
  not_found: [404, say('error.notFound')],
  conflict: [409, say('error.taken')],
  too_large: [413, say('error.tooLarge')],
  unsupported_media_type: [415, say('error.unsupportedMediaType')],
  address_locked: [429, say('error.rateLimited')],
  account_locked: [429, say('error.accountLocked')],
  rate_limited: [429, say('error.rateLimited')],
  server_error: [500, say('error.serverError')],
  unavailable: [503, say('error.unavailable')],
  misconfigured: [503, say('error.misconfigured')],
} as const

export type ErrorCode = keyof typeof errors

export interface FieldError {
  path: string
  cause: string
}

interface ErrorOptions {
  sentence?: Sentence
  /** Further members of the JSON body. */
  extra?: Record<string, unknown>
  retryAfterMs?: number
  /** For the log alone. It may name a variable or a store, never a value. */
  detail?: string
}

/**
 * A refusal that is safe to show.
 * @example throw new ApiError('unavailable', { detail: 'the directory did not answer' })
 */
export class ApiError extends Error {
  readonly code: ErrorCode
  readonly status: (typeof errors)[ErrorCode][0]
  readonly sentence: Sentence
  readonly extra: Record<string, unknown>
  /** In whole seconds. */
  readonly retryAfter: number | undefined
  readonly detail: string | undefined

  constructor(code: ErrorCode, { sentence, extra = {}, retryAfterMs, detail }: ErrorOptions = {}) {
    // Nothing reads a refusal's stack, and capturing it is the costliest step in turning a locked address away.
    const { stackTraceLimit } = Error
    Error.stackTraceLimit = 0
    super(code)
    Error.stackTraceLimit = stackTraceLimit
    this.code = code
    this.status = errors[code][0]
    this.sentence = sentence ?? errors[code][1]
    this.extra = extra
    this.retryAfter = retryAfterMs === undefined ? undefined : Math.max(1, Math.ceil(retryAfterMs / 1000))
    this.detail = detail
  }
}

export const invalidField = (path: string, cause: string, sentence?: Sentence): ApiError =>
  new ApiError('invalid_request', { sentence, extra: { fields: [{ path, cause }] } })

const fieldErrors = (error: z.core.$ZodError, prefix: string[] = []): FieldError[] =>
  error.issues.slice(0, 20).map((issue) => ({ path: [...prefix, ...issue.path].join('.'), cause: issue.message }))

/** Checks input from outside, and refuses it with the path and cause of each fault. */
export function parse<T>(schema: Schema<T>, value: unknown, prefix: string[] = []): T {
  const result = schema.safeParse(value)
  if (result.success) return result.data
  throw new ApiError('invalid_request', { extra: { fields: fieldErrors(result.error, prefix) } })
}
