import type { Context } from '../../platform/context.ts'
import { ApiError, type FieldError, invalidField, parse } from '../../platform/errors.ts'
import { type RowKind, rowIn } from './kind.ts'
import { readMentions } from './parts.ts'
import { type Fields, fieldsIn, HIDDEN, isFields, openSecrets, sealSecrets } from './secrets.ts'
import { Settings, settingsOf } from './settings.ts'
import { readValue, type StorageKey } from './storage.ts'

/** The fields that a schema dropped, at any depth. Reading ignores them, so a misspelt one would go unnoticed. */
function unknownFields(given: unknown, parsed: unknown, under = ''): FieldError[] {
  if (!isFields(given) || !isFields(parsed)) return []
  return Object.entries(given).flatMap(([field, value]) =>
    Object.hasOwn(parsed, field)
      ? unknownFields(value, parsed[field], `${under}${field}.`)
      : { path: under + field, cause: 'is not a known field' },
  )
}

async function withKeptSecrets(ctx: Context, kind: RowKind, key: StorageKey, given: Fields): Promise<Fields> {
  const kept = kind.secrets?.filter((field) => given[field] === HIDDEN) ?? []
  if (!kept[0]) return given
  const stored = fieldsIn(await readValue(ctx, key)) ?? {}
  const missing = kept.find((field) => !(field in stored))
  if (missing) throw invalidField(missing, 'must be given, as the row has none to keep')
  // Otherwise whoever may write the row could read its secret, by having it sent to a server of their own.
  const moved = kind.recipient?.find((field) => given[field] !== stored[field])
  if (moved) throw invalidField(kept[0], `must be given again, as ${moved} has changed`)
  const secrets = Object.fromEntries(kept.map((field) => [field, stored[field]]))
  return { ...given, ...(await openSecrets(ctx.config, kind, key.dataId, secrets)) }
}

async function otherRows(ctx: Context, kind: RowKind, id: string, written: unknown): Promise<Map<string, unknown>> {
  const others = new Map<string, unknown>()
  const settings = kind.mentions
    ? new Settings(await readMentions(ctx, kind.group, id, kind.mentions(written)))
    : await settingsOf(ctx)
  for (const other of settings.ids(kind.group).filter((one) => one !== id)) {
    const row = await rowIn(ctx, settings, kind, other).catch(() => undefined)
    if (row !== undefined) others.set(other, row)
  }
  return others
}

/** Checks a row of a kind, and gives the text to store. */
export async function checkRow(ctx: Context, kind: RowKind, key: StorageKey, text: string): Promise<string> {
  const given = fieldsIn(text)
  if (!given) throw invalidField('', 'is not a JSON object')
  const [id, clear] = [key.dataId, await withKeptSecrets(ctx, kind, key, given)]
  const row = parse(kind.schema, clear)
  const fields = [
    ...unknownFields(clear, row),
    ...((await kind.faults?.(row, { id, config: ctx.config, others: await otherRows(ctx, kind, id, row) })) ?? []),
  ]
  if (fields.length > 0) throw new ApiError('invalid_request', { extra: { fields: fields.slice(0, 20) } })
  return kind.secrets ? JSON.stringify(await sealSecrets(ctx.config, kind, id, clear)) : text
}
