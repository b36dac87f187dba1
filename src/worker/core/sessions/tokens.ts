import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { described } from '../../platform/schema.ts'
import { signJwt, verifyJwt } from '../../platform/signing-keys.ts'
import { SECOND, unixSeconds } from '../../platform/time.ts'
import { type Client, expectClient } from '../settings/clients.ts'
import { settingsOf } from '../settings/settings.ts'
import { addedClaims } from './admission.ts'
import { acrOf, meetsAcr, requiredAcr } from './assurance.ts'
import { findSession, type SignedIn } from './find.ts'
import { clientOf, identityOf } from './party.ts'
import { reachOf } from './reach.ts'
import { refreshToken } from './refresh-token.ts'
import type { Grant } from './start.ts'
import type { Session } from './table.ts'

export const tokenReply = z.object({
  access_token: z.string(),
  token_type: z.literal('Bearer'),
  expires_in: z.int(),
  refresh_token: z.string(),
  id_token: z.optional(z.string()),
  scope: z.optional(z.string()),
  user: described(
    z.object({ id: z.string(), name: z.optional(z.string()), domain: z.optional(z.string()) }),
    'Only a third party without the scope profile gets the id alone',
  ),
})

export type Tokens = z.output<typeof tokenReply>

/** The scopes that were granted and that the client still has. `POST /login` asks for none, and gets all of the client's. */
const scopesOf = ({ scope }: Session, client: Client): string[] =>
  scope?.split(' ').filter((name) => client.scopes.some((allowed) => allowed === name)) ?? client.scopes

/** What the session's scopes allow its client to know of the user. */
export function userClaims({ account, session }: SignedIn, client: Client): Record<string, unknown> {
  const scopes = scopesOf(session, client)
  const { id, email, emailVerified, phone, phoneVerified } = account
  const { name, domain, roles } = identityOf({ account, session })
  const profile = { name: account.displayName ?? name, preferred_username: name, locale: account.locale ?? undefined }
  return {
    sub: id,
    ...(scopes.includes('profile') && { ...profile, domain, roles }),
    ...(scopes.includes('email') && email && { email, email_verified: emailVerified }),
    ...(scopes.includes('phone') && phone && { phone_number: phone, phone_number_verified: phoneVerified }),
    ...(scopes.includes('groups') && { groups: roles }),
  }
}

export const issueTokens = async (ctx: Context, grant: Grant, nonce?: string): Promise<Tokens> => ({
  ...(await signTokens(ctx, grant, nonce)),
  refresh_token: await refreshToken(grant),
})

/** Signs the tokens of a session. None outlives it. */
export async function signTokens(
  ctx: Context,
  grant: SignedIn & Pick<Grant, 'added'>,
  nonce?: string,
): Promise<Omit<Tokens, 'refresh_token'>> {
  const { account, session } = grant
  const client = await clientOf(ctx, session)
  const reach = client && (await reachOf(ctx, session, client))
  if (!reach || !meetsAcr(session, requiredAcr(client))) throw new ApiError('invalid_grant')
  const added = grant.added ?? (await addedClaims(ctx, grant))
  const validity = (await settingsOf(ctx)).get('auth/access_token_validity_seconds')
  const lifetime = Math.min(validity, Math.ceil((session.expiresAt - ctx.now()) / SECOND))
  const iat = unixSeconds(ctx.now())
  const [{ id }, { name, domain, roles }] = [account, identityOf(grant)]
  const { scope } = reach
  const shared = {
    ...added,
    sub: id,
    iat,
    exp: iat + lifetime,
    sid: session.id,
    amr: session.amr,
    acr: acrOf(session),
    auth_time: unixSeconds(session.authTime),
  }
  // RFC 9068, section 2.2.
  const access = { ...shared, ...reach, client_id: client.id, jti: randomId(), domain, roles }
  return {
    access_token: await signJwt(ctx.config, 'access', access),
    token_type: 'Bearer',
    expires_in: lifetime,
    id_token: scope?.split(' ').includes('openid')
      ? await signJwt(ctx.config, 'id', { ...userClaims(grant, client), ...shared, aud: client.id, nonce })
      : undefined,
    scope,
    user: { id, name, domain },
  }
}

export interface Bearer extends SignedIn {
  client: Client
  /** The token's own, less any scope that the client or the API has lost since. */
  claims: Record<string, unknown>
}

type AccessClaims = { sid?: string; scope?: string; client_id?: string }

/** A user's access token whose session is still live. A service's has no session. */
export async function openAccessToken(ctx: Context, token: string): Promise<Bearer | undefined> {
  const claims = await verifyJwt<AccessClaims>(ctx.config, 'access', token, ctx.now())
  expectClient(ctx, claims?.client_id)
  const found = claims?.sid === undefined ? undefined : await findSession(ctx, claims.sid)
  const client = found && (await clientOf(ctx, found.session))
  const reach = client && (await reachOf(ctx, { ...found.session, scope: claims?.scope ?? null }, client))
  return reach && { ...found, client, claims: { ...claims, acr: acrOf(found.session), scope: reach.scope } }
}
