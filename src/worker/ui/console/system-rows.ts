import { readSetting } from '../../core/settings/read.ts'
import { SYSTEM } from '../../core/settings/settings.ts'
import type { StorageKey } from '../../core/settings/storage.ts'
import { writeSetting } from '../../core/settings/write.ts'
import type { Context } from '../../platform/context.ts'
import { readJson } from '../../platform/json.ts'

export const systemKey = (groupId: string, dataId: string): StorageKey => ({ nameSpace: SYSTEM, groupId, dataId })

/** A row's fields as stored, with no defaults filled in. A corrupt row has none, so that its form can fix it. */
export async function readFieldsOf(ctx: Context, key: StorageKey): Promise<Record<string, unknown> | undefined> {
  const text = await readSetting(ctx, key)
  return text === null ? undefined : { ...(readJson(text) as object) }
}

export const writeJson = (ctx: Context, key: StorageKey, value: unknown): Promise<void> =>
  writeSetting(ctx, key, JSON.stringify(value))
