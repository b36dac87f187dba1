import { askBeforeLogin } from '../../core/sessions/admission.ts'
import { type Acr, meetsAcr } from '../../core/sessions/assurance.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { findAnyClient } from '../../core/sessions/party.ts'
import { saltFor } from '../../core/sessions/registration.ts'
import { discardSession, draftSession, type Grant, saveSession } from '../../core/sessions/start.ts'
import type { Session } from '../../core/sessions/table.ts'
import { issueTokens, signTokens } from '../../core/sessions/tokens.ts'
import { type Client, registrationOf } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { isDuplicateKey } from '../../platform/database.ts'
import { ApiError } from '../../platform/errors.ts'
import type { Access } from './access.ts'
import type { GrantReply } from './grant-type.ts'

/** What a client asks of a user who is signed on. */
export interface SignOnRequest extends Access {
  client: Client
  acr: Acr
}

/** Leave for a client to have a session from a hosted one. It may travel in a code, or wait for a device. */
export interface Admission extends Access {
  clientId: string
  registration?: string
  userId: string
  hostedSession: string
}

/** Every way from a hosted session to a client's begins here, while the user is there to read a refusal. */
export async function admit(ctx: Context, hosted: SignedIn, request: SignOnRequest): Promise<Admission> {
  const { client, acr, scope, resource, stamp } = request
  const { session } = hosted
  if (!meetsAcr(session, acr)) throw new ApiError('forbidden', { detail: 'the session needs a step-up' })
  await askBeforeLogin(ctx, hosted, client.id)
  const registration = await registrationOf(ctx, client.id)
  return {
    clientId: client.id,
    registration,
    userId: session.userId,
    hostedSession: session.id,
    scope,
    resource,
    stamp,
  }
}

interface Redemption {
  /** Fixes the session's id, so that the primary key lets it be made once. */
  secret?: string
  nonce?: string
  /** Where the client is, if that is not the browser. */
  place?: Pick<Session, 'address' | 'country' | 'userAgent'>
}

/**
 * Makes the client's session, which shares the hosted one's login and ends with it, and gives its tokens. It is `used`
 * if that session was made before, and `ended` if a logout came before the write and so missed it.
 */
export async function redeemAdmission(
  ctx: Context,
  hosted: SignedIn,
  { clientId, scope, resource, stamp, secret, nonce, place }: Admission & Redemption,
): Promise<GrantReply | 'used' | 'ended'> {
  const { family, amr, authTime, expiresAt, address, country, userAgent } = hosted.session
  const inherited = { family, amr, authTime, expiresAt, address, country, userAgent, ...place }
  const fields = { ...inherited, clientId, scope, resource: resource ?? null, ...(stamp && { salt: saltFor(stamp) }) }
  const grant = await draftSession(ctx, hosted.account, fields, secret)
  if (!(await isFirstUse(ctx, grant))) return 'used'
  let tokens: GrantReply | undefined
  try {
    const refreshes = (await findAnyClient(ctx, clientId))?.grant_types.includes('refresh_token')
    if (await findSession(ctx, hosted.session.id))
      tokens = await (refreshes ? issueTokens : signTokens)(ctx, grant, nonce)
    return tokens ?? 'ended'
  } finally {
    // A session that gives no tokens is removed, so that a retry is no replay.
    if (!tokens) await discardSession(ctx, grant.session).catch(() => {})
  }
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
