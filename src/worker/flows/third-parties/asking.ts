import type { Client } from '../../core/settings/clients.ts'
import { asClient, findStoredClient, isAnyOpen } from '../../core/third-parties/clients.ts'
import { namesDocument } from '../../core/third-parties/id.ts'
import type { Context } from '../../platform/context.ts'
import { readDocument } from './documents.ts'
import { isLoopback } from './urls.ts'

/** RFC 8252, section 7.3: a program on the user's machine listens on whichever port is free. */
function onAnyPort(uri: string): string[] {
  const url = new URL(uri)
  return isLoopback(url) ? [uri, uri.replace(url.host, url.hostname)] : [uri]
}

/** The third party that an authorization request names. */
export async function findAskingClient(ctx: Context, id: string): Promise<Client | undefined> {
  if (!(await isAnyOpen(ctx))) return undefined
  const client = await (namesDocument(id) ? asClient(ctx, await readDocument(ctx, id)) : findStoredClient(ctx, id))
  return client && { ...client, redirect_uris: client.redirect_uris.flatMap(onAnyPort) }
}
