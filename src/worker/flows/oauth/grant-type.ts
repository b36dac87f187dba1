import type { Tokens } from '../../core/sessions/tokens.ts'
import type { ClientClaim } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'

/** One `grant_type` of the token endpoint. It checks the request, writing nothing, and gives the step that redeems it. */
export type GrantType = (ctx: Context, request: unknown, claim: ClientClaim) => Promise<() => Promise<Tokens>>
