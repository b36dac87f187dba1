import { askBeforeLogin } from '../../core/sessions/admission.ts'
import { endReplayed } from '../../core/sessions/end.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { type Grant, saveSession, sessionSecret } from '../../core/sessions/start.ts'
import type { Client } from '../../core/settings/clients.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { unseal } from '../../platform/data-keys.ts'
import { isDuplicateKey } from '../../platform/database.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { issueTicket, type Ticket } from '../../platform/tickets.ts'
import { SECOND } from '../../platform/time.ts'
import type { Access } from './access.ts'
import type { AuthorizationRequest } from './authorize.ts'
import { clientWithGrant, type GrantReply, type GrantType, requireGranted, tokenRequest } from './grant-type.ts'
import { meetsChallenge, needsPkce } from './pkce.ts'
import { draftSignOn, handOver } from './sign-on.ts'

const LIFETIME_MS = 60 * SECOND

/** A code for an API is sealed apart, so that a version that knows no resources cannot redeem it for another audience. */
const [PURPOSE, API_PURPOSE] = ['code', 'api code']

interface Code extends Ticket, Access, Pick<AuthorizationRequest, 'redirect_uri' | 'code_challenge' | 'nonce'> {
  clientId: string
  registration?: string
  userId: string
  hostedSession: string
  /** The secret of the session to be made. It fixes that session's id, so the primary key lets the code work once. */
  secret: string
}

export async function issueCode(ctx: Context, request: AuthorizationRequest, hosted: SignedIn): Promise<string> {
  await askBeforeLogin(ctx, hosted, request.client.id)
  const { session } = hosted
  const { redirect_uri, code_challenge, scope, resource, nonce, client } = request
  const registration = (await settingsOf(ctx)).registration(client.id)
  const asked = { redirect_uri, code_challenge, scope, resource, nonce, registration }
  const origin = { clientId: client.id, userId: session.userId, hostedSession: session.id, secret: sessionSecret() }
  return issueTicket(ctx, resource ? API_PURPOSE : PURPOSE, { ...asked, ...origin }, ctx.now() + LIFETIME_MS)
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
  if (!(await settingsOf(ctx)).isRegistered(client.id, code.registration)) throw new ApiError('invalid_grant')
  if (!(await meetsChallenge(code_verifier, code.code_challenge))) throw new ApiError('invalid_grant')
  requireGranted(request, code.resource)
  return () => redeem(ctx, code, client, hosted)
}

async function redeem(ctx: Context, code: Code, client: Client, hosted: SignedIn | undefined): Promise<GrantReply> {
  if (hosted && code.expiresAt > ctx.now()) {
    const grant = await draftSignOn(ctx, hosted, { ...code, client, asked: true })
    if (await isFirstUse(ctx, grant)) {
      const tokens = await handOver(ctx, grant, hosted, code.nonce)
      if (!tokens) throw new ApiError('invalid_grant')
      return client.grant_types.includes('refresh_token') ? tokens : { ...tokens, refresh_token: undefined }
    }
  }
  // RFC 6749, section 4.1.2.
  await endReplayed(ctx, { id: await fingerprint(code.secret), userId: code.userId })
  throw new ApiError('invalid_grant')
}

async function isFirstUse(ctx: Context, { session }: Grant): Promise<boolean> {
  try {
    await saveSession(ctx, session)
    return true
  } catch (error) {
    if (isDuplicateKey(error)) return false
    throw error
  }
}
