import { findApi, hasApis } from '../../core/apis/find.ts'
import type { Api } from '../../core/apis/row.ts'
import { ACR_VALUES, type Acr, requiredAcr } from '../../core/sessions/assurance.ts'
import type { Client } from '../../core/settings/clients.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import type { Context } from '../../platform/context.ts'

/** What a user grants to a client. */
export interface Access {
  scope: string
  /** As the API's row spells it. Without one, the tokens are for the client's own audience. */
  resource?: string
  /** The stamp of the user's consent, without which a third party's session gives no token. */
  stamp?: string
}

type AccessFault = [error: 'invalid_target' | 'invalid_scope', description: string]

/**
 * What a client may have of what it asks from a user, by RFC 8707. Scopes that are not understood are ignored (OpenID
 * Connect Core, section 3.1.2.1), and to name none is to ask for all of the API's.
 */
export async function readAccess(
  ctx: Context,
  client: Client,
  { resource: wanted, scope }: Partial<Access>,
): Promise<(Access & { api?: Api }) | { fault: AccessFault }> {
  const resource = (await hasApis(ctx)) ? wanted : undefined
  if (resource === undefined && isThirdParty(client.id)) return { fault: ['invalid_target', 'resource is missing.'] }
  const api = resource === undefined ? undefined : await findApi(ctx, client, resource)
  if (resource !== undefined && !api) return { fault: ['invalid_target', 'This client cannot ask for that resource.'] }
  const ofApi = Object.keys(api?.scopes ?? {})
  const named = scope?.split(' ').filter((name) => name !== '' && name !== 'offline_access') ?? []
  if (api && named.length === 0) return { scope: ofApi.join(' '), resource: api.resource, api }
  const asked = scope === undefined ? ['openid'] : named
  const granted = [...new Set([...client.scopes, ...ofApi])].filter((name) => asked.includes(name))
  if (granted.length === 0) return { fault: ['invalid_scope', 'None of these scopes can be granted.'] }
  return { scope: granted.join(' '), resource: api?.resource, api }
}

/**
 * What the login must reach. Any of `acr_values` will do (RFC 9470, section 3). Those that are not ours are ignored, as
 * the request is voluntary (OpenID Connect Core, section 3.1.2.1), and the token's `acr` says what was reached.
 */
export function readAcr(client: Client, acr_values = ''): Acr {
  const asked = ACR_VALUES.find((known) => acr_values.split(' ').includes(known))
  return requiredAcr(client, asked)
}
