import { issueTokens, type Tokens } from '../core/sessions/tokens.ts'
import type { Outcome } from '../login/conclude.ts'
import type { Pending } from '../login/receipts.ts'
import type { Context } from '../platform/context.ts'
import { ApiError } from '../platform/errors.ts'

export const pendingError = ({ status, receipt, expiresIn, methods }: Pending, extra: object = {}): ApiError =>
  new ApiError(status, { extra: { receipt, expires_in: expiresIn, methods, ...extra } })

/** An outcome as JSON: the tokens, or the error that names the next step. `extra` goes with either. */
export async function replyWith<Extra extends object>(
  ctx: Context,
  outcome: Outcome,
  extra?: Extra,
): Promise<Tokens & Extra> {
  if (outcome.status !== 'complete') throw pendingError(outcome, extra)
  return { ...(await issueTokens(ctx, outcome)), ...(extra as Extra) }
}
