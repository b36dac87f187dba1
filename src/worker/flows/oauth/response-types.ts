import { Refusal } from '../../core/hooks/refusal.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import type { ResponseType } from '../../core/settings/rows.ts'
import type { Context } from '../../platform/context.ts'
import type { AuthorizationRequest } from './authorize.ts'
import { issueCode } from './codes.ts'
import { type AuthorizationResponse, responseTo } from './response.ts'
import { admit, redeemAdmission } from './sign-on.ts'

/** Gives nothing if the hosted session has ended meanwhile. */
type Issue = (ctx: Context, request: AuthorizationRequest, hosted: SignedIn) => Promise<string | undefined>

/** Its session is stored so that a logout can name it. The ID token is the only one that leaves the service. */
const issueIdToken: Issue = async (ctx, request, hosted) => {
  const result = await redeemAdmission(ctx, hosted, { ...(await admit(ctx, hosted, request)), nonce: request.nonce })
  return typeof result === 'object' ? result.id_token : undefined
}

const issuers: Record<ResponseType, Issue> = { code: issueCode, id_token: issueIdToken }

/** Answers a request for the user who is signed on, unless a logout overtakes it. */
export async function grantAuthorization(
  ctx: Context,
  request: AuthorizationRequest,
  hosted: SignedIn,
): Promise<AuthorizationResponse | undefined> {
  try {
    const issued = await issuers[request.response_type](ctx, request, hosted)
    return issued === undefined ? undefined : responseTo(ctx, request, { [request.response_type]: issued })
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return responseTo(ctx, request, { error: 'access_denied', error_description: error.reason })
  }
}
