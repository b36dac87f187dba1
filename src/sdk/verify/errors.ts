const refusals = {
  invalid_token: [401, 'The token is missing, expired or revoked.'],
  insufficient_user_authentication: [401, 'This needs a stronger or more recent login.'],
  forbidden: [403, 'You are not allowed to do that.'],
  insufficient_scope: [403, 'The token lacks a scope that this needs.'],
  mfa_required: [403, 'This needs a login with two factors.'],
  unavailable: [503, 'The login service could not be reached.'],
} as const

/**
 * Why a token was not accepted. The message is safe to show; `cause` is for a log.
 * @example if (error instanceof TokenError) response.writeHead(error.status, error.headers).end(error.message)
 */
export class TokenError extends Error {
  override readonly name = 'TokenError'
  readonly code: keyof typeof refusals
  readonly status: 401 | 403 | 503
  /** To answer with. It has `www-authenticate` where another token would help. */
  headers: Record<string, string> = {}

  constructor(code: keyof typeof refusals, cause?: unknown, message: string = refusals[code][1]) {
    super(message, { cause })
    this.code = code
    this.status = refusals[code][0]
  }
}
