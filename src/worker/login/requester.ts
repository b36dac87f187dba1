import * as z from 'zod/mini'
import {
  authenticateClient,
  type Client,
  type ClientClaim,
  DEFAULT_CLIENT,
  findClient,
} from '../core/settings/clients.ts'
import { settingsOf } from '../core/settings/settings.ts'
import type { Context } from '../platform/context.ts'
import { ApiError, invalidField } from '../platform/errors.ts'
import type { Receipt } from './receipts.ts'

/** Whom a login is for: a client, which gets tokens, or the hosted pages, which get a cookie. */
export type Requester = ClientClaim | 'hosted'

export const clientFields = z.object({
  client_id: z.optional(z.string().check(z.minLength(1), z.maxLength(255))),
  client_secret: z.optional(z.string().check(z.maxLength(1024))),
})

/** A service's client and a device's are not for passwords. One that only refreshes has no other way to a session. */
const logsUsersIn = ({ grant_types }: Client): boolean =>
  grant_types.includes('authorization_code') || grant_types.join() === 'refresh_token'

/** The client's id. A later step that names none goes on with the receipt's. */
export async function clientIdOf(ctx: Context, requester: Requester, receipt?: Receipt): Promise<string | undefined> {
  if (requester === 'hosted') return undefined
  const id = requester.id ?? receipt?.clientId ?? DEFAULT_CLIENT
  if (!(await findClient(ctx, id))) throw invalidField('client_id', 'is not registered')
  // Throws if the row is corrupt, while no code is spent yet on tokens that could not be made.
  const settings = await settingsOf(ctx)
  settings.get('auth/access_token_validity_seconds')
  const client = await authenticateClient(ctx, { ...requester, id })
  if (!logsUsersIn(client)) throw new ApiError('unauthorized_client')
  return client.id
}
