import { endReplayed } from '../../core/sessions/end.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { sessionSecret } from '../../core/sessions/start.ts'
import { isRegistered } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { unseal } from '../../platform/data-keys.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { issueTicket, type Ticket } from '../../platform/tickets.ts'
import { SECOND } from '../../platform/time.ts'
import type { AuthorizationRequest } from './authorize.ts'
import { clientWithGrant, type GrantReply, type GrantType, requireGranted, tokenRequest } from './grant-type.ts'
import { meetsChallenge, needsPkce } from './pkce.ts'
import { type Admission, admit, redeemAdmission } from './sign-on.ts'

const LIFETIME_MS = 60 * SECOND

/** A code for an API is sealed apart, so that a version that knows no resources cannot redeem it for another audience. */
const [PURPOSE, API_PURPOSE] = ['code', 'api code']

interface Code extends Ticket, Admission, Pick<AuthorizationRequest, 'redirect_uri' | 'code_challenge' | 'nonce'> {
  /** The secret of the session to be made. */
  secret: string
}

export async function issueCode(ctx: Context, request: AuthorizationRequest, hosted: SignedIn): Promise<string> {
  const { redirect_uri, code_challenge, nonce, resource } = request
  const code = { ...(await admit(ctx, hosted, request)), redirect_uri, code_challenge, nonce, secret: sessionSecret() }
  return issueTicket(ctx, resource ? API_PURPOSE : PURPOSE, code, ctx.now() + LIFETIME_MS)
}

const fields = tokenRequest.required({ code: true, redirect_uri: true })

export const codeGrant: GrantType = async (ctx, request, claim) => {
  const { code: sealed, redirect_uri, code_verifier } = parse(fields, request)
  // Opened even when it has expired, as a late replay must still end the session.
  const code =
    (await unseal<Code>(ctx.config, PURPOSE, sealed)) ?? (await unseal<Code>(ctx.config, API_PURPOSE, sealed))
  const [hosted, client] = await Promise.all([
    code && findSession(ctx, code.hostedSession),
    clientWithGrant(ctx, claim, 'authorization_code'),
  ])
  if (!code_verifier && needsPkce(client)) throw invalidField('code_verifier', 'is missing')
  if (code?.clientId !== client.id || code.redirect_uri !== redirect_uri) throw new ApiError('invalid_grant')
  // A third party has no row. Its consent is checked when the tokens are signed.
  if (!code.stamp && !(await isRegistered(ctx, client.id, code.registration))) throw new ApiError('invalid_grant')
  if (!(await meetsChallenge(code_verifier, code.code_challenge))) throw new ApiError('invalid_grant')
  await requireGranted(ctx, request, code.resource)
  return () => redeem(ctx, code, hosted)
}

async function redeem(ctx: Context, code: Code, hosted: SignedIn | undefined): Promise<GrantReply> {
  const result = hosted && code.expiresAt > ctx.now() ? await redeemAdmission(ctx, hosted, code) : 'used'
  if (typeof result === 'object') return result
  // RFC 6749, section 4.1.2.
  if (result === 'used') await endReplayed(ctx, { id: await fingerprint(code.secret), userId: code.userId })
  throw new ApiError('invalid_grant')
}
