import type * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { jsonText } from '../../platform/json.ts'
import { say } from '../../platform/sentences.ts'
import { record } from '../audit/record.ts'
import { DEFAULT_CLIENT } from './clients.ts'
import { policy } from './policy.ts'
import { clientRow, type RowName, rows } from './rows.ts'
import { expireSettings, readSettings, SYSTEM } from './settings.ts'
import { deleteValue, pathOf, putValue, type StorageKey, storageValue } from './storage.ts'

const POLICY = `${SYSTEM}/auth/policy`

function schemaFor(key: StorageKey): z.ZodType | undefined {
  if (key.nameSpace !== SYSTEM) return undefined
  // Strict, because a misspelt field would leave the policy weaker than meant, or a client without its secret.
  if (pathOf(key) === POLICY) return policy.strict()
  if (key.groupId !== 'clients') return rows[`${key.groupId}/${key.dataId}` as RowName]
  if (key.dataId === DEFAULT_CLIENT) throw invalidField('dataId', 'is the built-in client')
  return clientRow.strict()
}

async function apply(ctx: Context, key: StorageKey, write: Promise<void>): Promise<void> {
  if (key.nameSpace !== SYSTEM) return write
  await write.finally(expireSettings)
  // Refills the cache here, so that no login pays for the miss. If this fails, the next reader does it.
  await readSettings(ctx).catch(() => {})
}

export async function writeSetting(ctx: Context, key: StorageKey, value: string): Promise<void> {
  parse(storageValue, value, ['dataValue'])
  const schema = schemaFor(key)
  if (schema) parse(jsonText(schema), value)
  await apply(ctx, key, putValue(ctx, key, value))
  record(ctx, 'setting.changed', null, { key: pathOf(key) })
}

/** Deleting a row that is not there succeeds, so a delete that answered 503 is safe to repeat. */
export async function deleteSetting(ctx: Context, key: StorageKey): Promise<void> {
  if (pathOf(key) === POLICY) throw new ApiError('conflict', { sentence: say.policyUndeletable })
  await apply(ctx, key, deleteValue(ctx, key))
  record(ctx, 'setting.deleted', null, { key: pathOf(key) })
}
