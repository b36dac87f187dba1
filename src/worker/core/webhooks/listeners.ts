import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { oncePer } from '../../platform/memo.ts'
import type { Schema } from '../../platform/schema.ts'
import { type EventType, isMatch } from '../audit/types.ts'
import { loadMain, partHaving } from '../settings/parts.ts'
import { Settings, settingsIn, settingsOf } from '../settings/settings.ts'
import { readTyped } from '../settings/typed.ts'

/** An administrator can disable an account, or end its sessions, while Redis is down. */
const currentSettings = oncePer((ctx: Context) => settingsOf(ctx).catch(async () => new Settings(await loadMain(ctx))))

const withLogoutUri = partHaving('clients', 'backchannel_logout_uri')
const currentClients = oncePer((ctx: Context) =>
  settingsIn(ctx, withLogoutUri).catch(async () => new Settings(await withLogoutUri.load(ctx))),
)

/** Reads one field of each row. A fault in another field then delays a delivery, and does not lose it. */
const rowsOf = <T>(group: string, schema: Schema<T>) =>
  oncePer((settings: Settings) =>
    settings.ids(group).flatMap((id) => {
      const reading = readTyped(schema, settings.text(group, id))
      return reading.state === 'ok' ? { ...reading.value, id } : []
    }),
  )

const webhookRows = rowsOf('webhooks', z.object({ events: z._default(z.array(z.string()), ['user.*']) }))
const clientRows = rowsOf('clients', z.object({ backchannel_logout_uri: z.string() }))

/** The ids of the webhooks that listen for this type of event. */
export const webhooksFor = async (ctx: Context, type: EventType): Promise<string[]> =>
  webhookRows(await currentSettings(ctx))
    .filter(({ events }) => events.some((pattern) => isMatch(pattern, type)))
    .map(({ id }) => id)

/** Each `backchannel_logout_uri`, by the id of its client. */
export const logoutUris = async (ctx: Context): Promise<Map<string, string>> =>
  new Map(clientRows(await currentClients(ctx)).map((client) => [client.id, client.backchannel_logout_uri]))
