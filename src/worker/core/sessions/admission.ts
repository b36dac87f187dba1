import type { Context } from '../../platform/context.ts'
import { isFreeClaim } from '../settings/claims.ts'
import { type Client, findClient } from '../settings/clients.ts'
import type { SignedIn } from './find.ts'

type Claims = Record<string, unknown>

/** Throws unless the `beforeLogin` hook lets this client have a session. Call it only once the attempt is settled. */
export async function askBeforeLogin(ctx: Context, { account, session }: SignedIn, clientId: string): Promise<void> {
  if (!ctx.hooks?.beforeLogin) return
  const { runBeforeLogin } = await import('../hooks/run.ts')
  await runBeforeLogin(ctx, { account, clientId, amr: session.amr })
}

/** The claims of a session's tokens beside the service's own. Only the operator's own clients get any. */
export async function addedClaims(ctx: Context, { account, session }: SignedIn): Promise<Claims> {
  const { clientId, amr } = session
  const client = await findClient(ctx, clientId)
  if (!client || !(client.claims || ctx.hooks?.claims)) return {}
  const { gatherClaims } = await import('../hooks/claims.ts')
  return gatherClaims(ctx, { account, clientId, amr }, client)
}

/** The added claims of a token that is presented: the hook's as they were signed, and the client's as they are now. */
export async function addedClaimsNow(holder: SignedIn & { client: Client; claims: Claims }): Promise<Claims> {
  const { account, client, claims } = holder
  if (!client.claims && !Object.keys(claims).some(isFreeClaim)) return {}
  const { withClientClaims } = await import('../hooks/claims.ts')
  return withClientClaims(claims, account, client)
}
