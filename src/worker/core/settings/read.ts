import type { Context } from '../../platform/context.ts'
import type { Page, PageQuery } from '../../platform/paging.ts'
import { kindOf } from './kinds.ts'
import { hideSecrets } from './secrets.ts'
import { getValue, listValues, type StorageKey, type StorageRow } from './storage.ts'

const shown = (key: StorageKey, text: string): string => {
  const kind = kindOf(key)
  return kind ? hideSecrets(kind, text) : text
}

/** A row as an administrator may see it, or null if there is none. */
export async function readSetting(ctx: Context, key: StorageKey): Promise<string | null> {
  const text = await getValue(ctx, key)
  return text === null ? null : shown(key, text)
}

export async function listSettings(
  ctx: Context,
  under: Partial<StorageKey>,
  query: PageQuery,
): Promise<Page<StorageRow>> {
  const { items, next } = await listValues(ctx, under, query)
  return { items: items.map((row) => ({ ...row, dataValue: shown(row, row.dataValue) })), next }
}
