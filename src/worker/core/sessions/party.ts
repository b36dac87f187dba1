import type { Context } from '../../platform/context.ts'
import { type Client, findClient } from '../settings/clients.ts'
import { isThirdParty } from '../third-parties/id.ts'
import type { SignedIn } from './find.ts'
import type { Session } from './table.ts'

/** One of the operator's clients, or a third party. */
export const findAnyClient = async (ctx: Context, id: string): Promise<Client | undefined> =>
  isThirdParty(id) ? (await import('../third-parties/clients.ts')).findStoredClient(ctx, id) : findClient(ctx, id)

/** A session's client, if it may still have the session. */
export const clientOf = async (ctx: Context, session: Session): Promise<Client | undefined> =>
  isThirdParty(session.clientId)
    ? (await import('../third-parties/clients.ts')).findAllowedClient(ctx, session)
    : findClient(ctx, session.clientId)

/** Who the user is, as far as the session's client is told. A third party is told only what the user allowed. */
export function identityOf({ account, session }: SignedIn): { name?: string; domain?: string; roles: string[] } {
  const { name, domain, roles } = account
  if (!isThirdParty(session.clientId)) return { name, domain, roles }
  return session.scope?.split(' ').includes('profile') ? { name, domain, roles: [] } : { roles: [] }
}
