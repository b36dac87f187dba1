import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { hex, sameSecret, sha256 } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { onDemand } from '../../platform/memo.ts'
import { isThirdParty } from '../third-parties/id.ts'
import { storedClaimSources } from './claims.ts'
import { partHaving } from './parts.ts'
import { clientRow, SCOPES } from './rows.ts'
import { expectRow, type Settings, settingsIn, settingsWith, unlessCorrupt } from './settings.ts'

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

const schemas = onDemand({ stored: () => z.extend(clientRow, { claims: z.optional(storedClaimSources) }) })

/** What an empty row gives. It is written out, so that a login by the built-in client makes no schema for it. */
const EMPTY_ROW: z.output<typeof clientRow> = {
  redirect_uris: [],
  post_logout_redirect_uris: [],
  scopes: [...SCOPES],
  resources: [],
  grant_types: ['authorization_code', 'refresh_token'],
  response_types: ['code'],
  require_pkce: false,
  require_mfa: false,
}

const mayHaveRow = (id: string): boolean => id !== DEFAULT_CLIENT && id !== HOSTED_CLIENT && !isThirdParty(id)

/** Settings that hold the client's row, unless it is of a kind that has none. */
const settingsFor = async (ctx: Context, id: string): Promise<Settings | undefined> =>
  mayHaveRow(id) ? settingsWith(ctx, 'clients', id) : undefined

/** Has the client that a request names read in its first round trip. */
export function expectClient(ctx: Context, id: string | undefined): void {
  if (id && mayHaveRow(id)) expectRow(ctx, 'clients', id)
}

const toClient = (id: string, row: z.output<typeof clientRow> | undefined): Client | undefined =>
  row && { ...row, id, name: row.name ?? id, audience: row.audience ?? id }

/** One of the operator's clients. Third parties are found only where `findAnyClient` is asked for. */
export async function findClient(ctx: Context, id: string): Promise<Client | undefined> {
  if (id === DEFAULT_CLIENT) return toClient(id, { ...EMPTY_ROW, audience: ctx.config.ISSUER })
  return toClient(id, (await settingsFor(ctx, id))?.row('clients', id, schemas.stored))
}

/** For a page: those of these clients whose rows can be read, by id. */
export async function clientsToShow(ctx: Context, ids: string[]): Promise<Map<string, Client>> {
  const found = await Promise.all(ids.filter(mayHaveRow).map((id) => findClient(ctx, id).catch(() => undefined)))
  return new Map(found.flatMap((client) => (client ? [[client.id, client]] : [])))
}

/** The clients that have a `home_uri`. */
export async function clientsWithHome(ctx: Context): Promise<Client[]> {
  const settings = await settingsIn(ctx, partHaving('clients', 'home_uri'))
  const read = (id: string) => unlessCorrupt(() => toClient(id, settings.row('clients', id, schemas.stored))) ?? []
  return settings
    .ids('clients')
    .flatMap(read)
    .filter(({ home_uri }) => home_uri)
}

/** Up to five characters that an edit of a client's row keeps, and that differ once it is deleted and made anew. */
export async function registrationOf(ctx: Context, id: string): Promise<string | undefined> {
  const serial = (await settingsFor(ctx, id))?.serial('clients', id)
  return serial && Number(serial).toString(36).slice(-5)
}

/** Whether the client is there, corrupt or not, and is the same as at that registration, where both are known. */
export async function isRegistered(ctx: Context, id: string, registration?: string): Promise<boolean> {
  if ((await settingsFor(ctx, id))?.text('clients', id) === undefined) return false
  const current = await registrationOf(ctx, id)
  return !registration || !current || registration === current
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
