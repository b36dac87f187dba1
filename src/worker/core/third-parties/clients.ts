import type { Context } from '../../platform/context.ts'
import { listApis, requireReadableApis } from '../apis/find.ts'
import { registrationIn } from '../sessions/registration.ts'
import type { Session } from '../sessions/table.ts'
import type { Client } from '../settings/clients.ts'
import { clientRow } from '../settings/rows.ts'
import { consentIdOf, findConsent } from './consents.ts'
import { findThirdParty } from './store.ts'
import type { ThirdParty } from './table.ts'

/** The service's own scopes that the consent page has a sentence for. `groups` is left out, as it gives the roles. */
export const SHARED_SCOPES = ['openid', 'profile', 'email', 'phone'] as const

/** What third parties may ask for. While there is none, they are refused. */
export const openResources = async (ctx: Context): Promise<string[]> =>
  (await listApis(ctx)).filter(({ open }) => open).map(({ resource }) => resource)

/** For a caller that refuses a third party if no API is open. It throws instead if a corrupt row may be an open one's. */
export async function isAnyOpen(ctx: Context): Promise<boolean> {
  if ((await openResources(ctx)).length > 0) return true
  await requireReadableApis(ctx)
  return false
}

/** Only the name, the redirect URIs and the secret are the third party's own. The rest is the same for all. */
export async function asClient(ctx: Context, party: ThirdParty | undefined): Promise<Client | undefined> {
  if (!party || !(await isAnyOpen(ctx))) return undefined
  const resources = await openResources(ctx)
  const { id, name, redirectUris: redirect_uris, secretDigest } = party
  const fixed = { scopes: SHARED_SCOPES, grant_types: ['authorization_code', 'refresh_token'], require_pkce: true }
  const own = { id, name, redirect_uris, secret_sha256: secretDigest ?? undefined }
  return { ...clientRow.parse(fixed), ...own, resources, audience: id }
}

/** Fetches nothing: a document is read at authorization alone. */
export const findStoredClient = async (ctx: Context, id: string): Promise<Client | undefined> =>
  asClient(ctx, await findThirdParty(ctx, id))

/** The session's third party, while the very consent that gave the session stands. */
export async function findAllowedClient(ctx: Context, session: Session): Promise<Client | undefined> {
  const { userId, clientId, resource } = session
  const found = resource ? await findConsent(ctx, userId, await consentIdOf(clientId, resource)) : undefined
  return found && found.consent.stamp === registrationIn(session) ? asClient(ctx, found.party) : undefined
}
