const refusals = {
  invalid_token: [401, 'The token is missing, expired or revoked.'],
  forbidden: [403, 'You are not allowed to do that.'],
  mfa_required: [403, 'This needs a login with two factors.'],
  unavailable: [503, 'The login service could not be reached.'],
} as const

/**
 * Why a token was not accepted. The message is safe to show; `cause` is for a log.
 * @example if (error instanceof TokenError) response.writeHead(error.status).end(error.message)
 */
export class TokenError extends Error {
  override readonly name = 'TokenError'
  readonly code: keyof typeof refusals
  readonly status: 401 | 403 | 503

  constructor(code: keyof typeof refusals, cause?: unknown) {
    super(refusals[code][1], { cause })
    this.code = code
    this.status = refusals[code][0]
  }
}
