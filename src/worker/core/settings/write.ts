import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField, parse } from '../../platform/errors.ts'
import { jsonText, withoutBom } from '../../platform/json.ts'
import type { Schema } from '../../platform/schema.ts'
import { say } from '../../platform/sentences.ts'
import { record } from '../audit/record.ts'
import { retimeAddressLocks } from '../lockout/retime.ts'
import { endClientSessions, endIdleSessions } from '../sessions/end.ts'
import { endSessionsAcross } from '../third-parties/closing.ts'
import { checkRow } from './check-row.ts'
import { DEFAULT_CLIENT } from './clients.ts'
import { kindOf } from './kinds.ts'
import { LOCALES, localeRow } from './locales.ts'
import { policy } from './policy.ts'
import { clientRow, type RowName, rows } from './rows.ts'
import { expireSettings, readSettings, SYSTEM } from './settings.ts'
import { invalidateValue, pathOf, readValue, type StorageKey, storeValue } from './storage.ts'
import { readTyped } from './typed.ts'
import { refuseUnworkable } from './unworkable.ts'

const POLICY = `${SYSTEM}/auth/policy`
const IDLE = `${SYSTEM}/auth/session_idle_seconds`

const storageValue = z.string().refine((text) => [...text].length <= 10_000, 'has over 10,000 characters')

function schemaFor(key: StorageKey): Schema | undefined {
  if (key.nameSpace !== SYSTEM) return undefined
  // Strict, because a misspelt field would leave the policy weaker than meant, or a client without its secret.
  if (pathOf(key) === POLICY) return z.strictObject(policy.shape)
  if (key.groupId === LOCALES) return localeRow(key.dataId)
  if (key.groupId !== 'clients') return rows[`${key.groupId}/${key.dataId}` as RowName]
  if (key.dataId === DEFAULT_CLIENT) throw invalidField('dataId', 'is the built-in client')
  return z
    .strictObject(clientRow.shape)
    .refine((row) => row.secret_sha256 || !row.grant_types.includes('client_credentials'), {
      path: ['grant_types'],
      error: 'may have client_credentials only if the client has a secret',
    })
}

/** Ends the sessions that this change must not bring back or leave behind. It comes first, so a repeat still does it. */
async function endOutdatedSessions(ctx: Context, key: StorageKey, value: string | null): Promise<void> {
  if (pathOf(key) === IDLE) {
    const limit = readTyped(rows['auth/session_idle_seconds'], (await readValue(ctx, key)) ?? undefined)
    if (limit.state === 'ok') await endIdleSessions(ctx, limit.value)
  } else if (key.nameSpace === SYSTEM && key.groupId === 'apis') {
    await endSessionsAcross(ctx, key, value)
  } else if (key.nameSpace === SYSTEM && key.groupId === 'clients' && key.dataId !== DEFAULT_CLIENT) {
    // A new client starts with none, however the last one with its id was deleted.
    if (value === null || (await readValue(ctx, key)) === null) await endClientSessions(ctx, key.dataId)
  }
}

/** Records the change as soon as MySQL has it, whatever fails afterwards. */
async function storeAndRecord(ctx: Context, key: StorageKey, value: string | null): Promise<void> {
  const note = (): void =>
    record(ctx, value === null ? 'setting.deleted' : 'setting.changed', null, { key: pathOf(key) })
  try {
    if (await storeValue(ctx, key, value)) note()
  } catch (error) {
    if ((await readValue(ctx, key).catch(() => undefined)) === value) note()
    throw error
  }
}

/** Invalidates even after an error: a write whose reply was lost has still happened. */
async function apply(ctx: Context, key: StorageKey, value: string | null): Promise<void> {
  await endOutdatedSessions(ctx, key, value)
  const write = storeAndRecord(ctx, key, value).finally(() => invalidateValue(ctx, key))
  if (key.nameSpace !== SYSTEM) return write
  await write.finally(expireSettings)
  // Refills the cache here, so that no login pays for the miss. If this fails, the next reader does it.
  await readSettings(ctx).catch(() => {})
}

export async function writeSetting(ctx: Context, key: StorageKey, given: string): Promise<void> {
  parse(storageValue, given, ['dataValue'])
  const kind = kindOf(key)
  if (kind) return apply(ctx, key, await checkRow(ctx, kind, key, withoutBom(given)))
  const schema = schemaFor(key)
  const value = schema ? withoutBom(given) : given
  if (schema) parse(jsonText(schema), value)
  await refuseUnworkable(ctx, key, value)
  await apply(ctx, key, value)
  if (pathOf(key) === POLICY) await retimeAddressLocks(ctx, parse(jsonText(policy), value))
}

/** Deleting a row that is not there succeeds, so a delete that answered 503 is safe to repeat. */
export async function deleteSetting(ctx: Context, key: StorageKey): Promise<void> {
  if (pathOf(key) === POLICY) throw new ApiError('conflict', { sentence: say('error.policyUndeletable') })
  await apply(ctx, key, null)
}
