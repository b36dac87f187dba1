import type * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { hex, sameSecret, sha256 } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { isThirdParty } from '../third-parties/id.ts'
import { clientRow } from './rows.ts'
import { settingsOf } from './settings.ts'

export type Client = z.output<typeof clientRow> & { id: string; name: string; audience: string }

/** The built-in public client, whose audience is the service itself. */
export const DEFAULT_CLIENT = 'default'

/** Owns the cookie sessions of the hosted pages. No row can have this id, so no token is ever issued to it. */
export const HOSTED_CLIENT = '(hosted)'

/** Who a request says its client is. */
export interface ClientClaim {
  id?: string
  secret?: string
}

export const secretDigest = async (secret: string): Promise<string> => hex(await sha256(secret))

/** One of the operator's clients. Third parties are found only where `findAnyClient` is asked for. */
export async function findClient(ctx: Context, id: string): Promise<Client | undefined> {
  const settings = await settingsOf(ctx)
  if (id === HOSTED_CLIENT || isThirdParty(id)) return undefined
  const row = id === DEFAULT_CLIENT ? clientRow.parse({ audience: ctx.config.ISSUER }) : settings.client(id)
  return row && { ...row, id, name: row.name ?? id, audience: row.audience ?? id }
}

/** A confidential client must give its secret wherever it is named. */
export async function authenticateClient(
  ctx: Context,
  { id = DEFAULT_CLIENT, secret }: ClientClaim,
  find = findClient,
): Promise<Client> {
  const client = await find(ctx, id)
  if (!client) throw new ApiError('invalid_client')
  if (client.secret_sha256 && !(await sameSecret(await secretDigest(secret ?? ''), client.secret_sha256))) {
    throw new ApiError('invalid_client')
  }
  return client
}
