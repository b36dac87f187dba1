import { openRefreshToken, rotate } from '../../core/sessions/refresh.ts'
import type { Session } from '../../core/sessions/table.ts'
import { markUsed } from '../../core/sessions/token-use.ts'
import { signTokens } from '../../core/sessions/tokens.ts'
import { isOwnScope } from '../../core/settings/rows.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { clientWithGrant, type GrantType, requireGranted, tokenRequest } from './grant-type.ts'

const fields = tokenRequest.required({ refresh_token: true })

/** RFC 6749, section 6: one token may have fewer of its API's scopes than were granted, and never more. */
function narrowed(session: Session, scope: string | undefined): Session {
  const asked = scope?.split(' ').filter((name) => name !== '' && !isOwnScope(name)) ?? []
  if (session.resource === null || asked.length === 0) return session
  const granted = session.scope?.split(' ') ?? []
  if (!asked.every((name) => granted.includes(name))) throw new ApiError('invalid_scope')
  return { ...session, scope: granted.filter((name) => isOwnScope(name) || asked.includes(name)).join(' ') }
}

/** Every check is in the step that redeems, as the token is marked while its session is read. */
export const refreshGrant: GrantType = async (ctx, request, claim) => {
  const token = parse(fields, request).refresh_token
  return async () => {
    // A hook may take longer than the grace time, which would be running from the mark.
    const use = ctx.hooks?.claims ? undefined : await markUsed(ctx, token, claim.id)
    try {
      const presented = await openRefreshToken(ctx, token)
      const id = claim.id ?? presented?.session.clientId
      const client = await clientWithGrant(ctx, { ...claim, id }, 'refresh_token')
      if (presented?.session.clientId !== client.id) throw new ApiError('invalid_grant')
      await requireGranted(ctx, request, presented.session.resource)
      const tokens = await signTokens(ctx, { ...presented, session: narrowed(presented.session, request.scope) })
      return { ...tokens, refresh_token: await rotate(ctx, presented, use) }
    } catch (error) {
      // A mark that stayed would make the client's retry look like a theft.
      await use?.withdraw()
      throw error
    }
  }
}
