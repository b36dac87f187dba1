import { base64url } from 'jose'
import { endReplayed } from '../../core/sessions/end.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { discardSession, draftSession, type Grant, saveSession, sessionSecret } from '../../core/sessions/start.ts'
import { issueTokens, type Tokens } from '../../core/sessions/tokens.ts'
import { authenticateClient, type ClientClaim } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint, sameSecret, sha256 } from '../../platform/crypto.ts'
import { unseal } from '../../platform/data-keys.ts'
import { isDuplicateKey } from '../../platform/database.ts'
import { ApiError } from '../../platform/errors.ts'
import { issueTicket, type Ticket } from '../../platform/tickets.ts'
import { SECOND } from '../../platform/time.ts'
import type { AuthorizationRequest } from './authorize.ts'

const LIFETIME_MS = 60 * SECOND

interface Code extends Ticket, Pick<AuthorizationRequest, 'redirect_uri' | 'code_challenge' | 'scope' | 'nonce'> {
  clientId: string
  userId: string
  hostedSession: string
  /** The secret of the session to be made. It fixes that session's id, so the primary key lets the code work once. */
  secret: string
}

export function issueCode(ctx: Context, request: AuthorizationRequest, { session }: SignedIn): Promise<string> {
  const { redirect_uri, code_challenge, scope, nonce, client } = request
  const origin = { clientId: client.id, userId: session.userId, hostedSession: session.id, secret: sessionSecret() }
  return issueTicket(ctx, 'code', { redirect_uri, code_challenge, scope, nonce, ...origin }, ctx.now() + LIFETIME_MS)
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

/** The tokens of a session that was just saved. If they cannot be given it is removed, so that a retry is no replay. */
async function handOver(ctx: Context, grant: Grant, code: Code): Promise<Tokens> {
  try {
    // A logout that came between the first read and the write has missed this session.
    if (!(await findSession(ctx, code.hostedSession))) throw new ApiError('invalid_grant')
    return await issueTokens(ctx, grant, code.nonce)
  } catch (error) {
    await discardSession(ctx, grant.session).catch(() => {})
    throw error
  }
}

export async function exchangeCode(
  ctx: Context,
  request: { code: string; redirect_uri: string; code_verifier: string },
  claim: ClientClaim,
): Promise<Tokens> {
  // Opened even when it has expired, as a late replay must still end the session.
  const code = await unseal<Code>(ctx.config, 'code', request.code)
  const [hosted, client] = await Promise.all([
    code && findSession(ctx, code.hostedSession),
    authenticateClient(ctx, claim),
  ])
  // RFC 7636, section 4.6.
  const challenge = base64url.encode(await sha256(request.code_verifier))
  const isItsClient = code?.clientId === client.id && code.redirect_uri === request.redirect_uri
  if (!code || !isItsClient || !(await sameSecret(challenge, code.code_challenge))) throw new ApiError('invalid_grant')

  if (hosted && code.expiresAt > ctx.now()) {
    const { family, amr, authTime, expiresAt, address, country, userAgent } = hosted.session
    const inherited = { family, amr, authTime, expiresAt, address, country, userAgent }
    const fields = { ...inherited, clientId: client.id, scope: code.scope }
    const grant = await draftSession(ctx, hosted.account, fields, code.secret)
    if (await isFirstUse(ctx, grant)) return handOver(ctx, grant, code)
  }
  // RFC 6749, section 4.1.2.
  await endReplayed(ctx, { id: await fingerprint(code.secret), userId: code.userId })
  throw new ApiError('invalid_grant')
}
