import { findApi } from '../../core/apis/find.ts'
import { isOwnAudience } from '../../core/apis/resource.ts'
import type { Reach } from '../../core/sessions/reach.ts'
import { serviceSubject } from '../../core/sessions/subjects.ts'
import { type Client, findClient, isRegistered, registrationOf } from '../../core/settings/clients.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { findAccount } from '../../core/users/find.ts'
import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { signJwt, verifyJwt } from '../../platform/signing-keys.ts'
import { SECOND, unixSeconds } from '../../platform/time.ts'
import { clientWithGrant, type GrantType } from './grant-type.ts'

/** With no `sid`, no route that serves a user takes it. */
export interface ServiceClaims extends Reach {
  sub: string
  client_id: string
  /** It ends in the client's registration, so that a later client with the same id does not bring the token back. */
  jti: string
  iat: number
  exp: number
}

const revokedKey = (jti: string): string => `revoked:${jti}`

const isService = (client: Client): boolean =>
  client.secret_sha256 !== undefined && client.grant_types.includes('client_credentials')

/** The audience and all the scopes that a service may have of a resource, or else of its own audience. */
async function offerTo(ctx: Context, client: Client, resource?: string): Promise<[string, string[]] | undefined> {
  if (resource === undefined)
    return isOwnAudience(client.audience, ctx.config.ISSUER) ? undefined : [client.audience, []]
  const api = await findApi(ctx, client, resource)
  return api && [api.resource, Object.keys(api.scopes)]
}

/** RFC 6749, section 4.4. */
export const serviceGrant: GrantType = async (ctx, request, claim) => {
  const client = await clientWithGrant(ctx, claim, 'client_credentials')
  if (!isService(client)) throw new ApiError('unauthorized_client')
  const [aud, offered = []] = (await offerTo(ctx, client, request.resource)) ?? []
  if (aud === undefined) throw new ApiError('invalid_target')
  const asked = request.scope?.split(' ').filter(Boolean) ?? offered
  if (!asked.every((name) => offered.includes(name))) throw new ApiError('invalid_scope')
  const sub = serviceSubject(client.id)
  if (await findAccount(ctx, { id: sub }))
    throw new ApiError('unauthorized_client', { sentence: say('error.subjectTaken') })

  return async () => {
    const settings = await settingsOf(ctx)
    const [iat, lifetime] = [unixSeconds(ctx.now()), settings.get('auth/access_token_validity_seconds')]
    const scope = [...new Set(asked)].join(' ') || undefined
    const jti = `${randomId()}.${(await registrationOf(ctx, client.id)) ?? ''}`
    const claims = { sub, aud, client_id: client.id, scope, jti, iat, exp: iat + lifetime } satisfies ServiceClaims
    const access_token = await signJwt(ctx.config, 'access', claims)
    return { access_token, token_type: 'Bearer', expires_in: lifetime, scope }
  }
}

/** A service's token that still holds, less any scope that its API has lost since. */
export async function openServiceToken(ctx: Context, token: string): Promise<ServiceClaims | undefined> {
  const claims = await verifyJwt<ServiceClaims>(ctx.config, 'access', token, ctx.now())
  if (!claims || 'sid' in claims) return undefined
  const { client_id, aud, jti } = claims
  const client = (await isRegistered(ctx, client_id, jti.split('.')[1])) && (await findClient(ctx, client_id))
  if (!client || !isService(client)) return undefined
  const [, offered] = (await offerTo(ctx, client, aud)) ?? (aud === client.audience ? [aud, []] : [])
  if (!offered || (await ctx.redis.command<number>('EXISTS', revokedKey(jti)))) return undefined
  const kept = claims.scope?.split(' ').filter((name) => offered.some((allowed) => allowed === name))
  return { ...claims, scope: kept?.join(' ') }
}

export async function revokeServiceToken(ctx: Context, { jti, exp }: ServiceClaims): Promise<void> {
  await ctx.redis.command('SET', revokedKey(jti), 1, 'PX', Math.max(1, exp * SECOND - ctx.now()))
  ctx.redis.holdWrites()
}
