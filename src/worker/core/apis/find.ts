import type { Context } from '../../platform/context.ts'
import type { Client } from '../settings/clients.ts'
import { settingsOf, unlessCorrupt } from '../settings/settings.ts'
import { isThirdParty } from '../third-parties/id.ts'
import { isOwnAudience, isSameResource } from './resource.ts'
import { type Api, apis } from './row.ts'

/** The APIs whose rows can be read. One that names the service itself can only come from plain SQL, and is none. */
export async function listApis(ctx: Context): Promise<Api[]> {
  const settings = await settingsOf(ctx)
  return settings
    .ids(apis.group)
    .flatMap((id) => unlessCorrupt(() => settings.row(apis.group, id, apis.schema)) ?? [])
    .filter(({ resource }) => !isOwnAudience(resource, ctx.config.ISSUER))
}

/** Call it before saying that there is no such API, as a corrupt row may be the one. It throws `misconfigured`. */
export async function requireReadableApis(ctx: Context): Promise<void> {
  const settings = await settingsOf(ctx)
  for (const id of settings.ids(apis.group)) settings.row(apis.group, id, apis.schema)
}

/** The API of this resource, if there is one and the client may ask for it. */
export async function findApi(ctx: Context, client: Client, resource: string): Promise<Api | undefined> {
  if (isOwnAudience(resource, ctx.config.ISSUER)) return undefined
  const isListed = client.resources.some((allowed) => isSameResource(allowed, resource))
  const api = (await listApis(ctx)).find((candidate) => isSameResource(candidate.resource, resource))
  // A client that hears "no such API" drops its session. A third party's list has only the rows that can be read.
  if (!api && (isListed || isThirdParty(client.id))) await requireReadableApis(ctx)
  return isListed ? api : undefined
}

/** Until the operator has an API, `resource` is one more unknown parameter, which RFC 6749 says to ignore. */
export const hasApis = async (ctx: Context): Promise<boolean> => (await settingsOf(ctx)).ids('apis').length > 0
