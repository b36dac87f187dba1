import type { Context } from '../../platform/context.ts'
import type { Client } from '../settings/clients.ts'
import type { Session } from './table.ts'

/** What a token is good for. */
export interface Reach {
  aud: string
  /** Undefined after `POST /login`, which has no scopes. */
  scope?: string
}

/** What was granted, less what the client's row or the API's has lost since. Undefined if that is the API itself. */
export async function reachOf(
  ctx: Context,
  { resource, scope }: Pick<Session, 'resource' | 'scope'>,
  client: Client,
): Promise<Reach | undefined> {
  const api = resource === null ? null : await (await import('../apis/find.ts')).findApi(ctx, client, resource)
  if (api === undefined) return undefined
  const allowed = [...client.scopes, ...Object.keys(api?.scopes ?? {})]
  const kept = scope?.split(' ').filter((name) => allowed.includes(name))
  return { aud: api?.resource ?? client.audience, scope: kept?.join(' ') }
}
