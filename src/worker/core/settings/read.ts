import { and, gt } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { cached } from './cache.ts'
import { shown } from './kinds.ts'
import { matching, pathOf, readValue, type StorageKey, type StorageRow } from './storage.ts'
import { storage } from './table.ts'

/** A row as an administrator may see it, or null if there is none. */
export async function readSetting(ctx: Context, key: StorageKey): Promise<string | null> {
  const text = await cached(ctx, pathOf(key), () => readValue(ctx, key))
  return text === null ? null : shown(key, text)
}

export async function listSettings(
  ctx: Context,
  under: Partial<StorageKey>,
  query: PageQuery,
): Promise<Page<StorageRow>> {
  const rows = await ctx.db
    .select()
    .from(storage)
    .where(and(matching(under), gt(storage.id, readCursor(z.int(), query) ?? -1)))
    .orderBy(storage.id)
    .limit(query.limit + 1)
  const { items, next } = toPage(rows, query, (last) => last.id)
  return { items: items.map(({ id: _, ...row }) => ({ ...row, dataValue: shown(row, row.dataValue ?? '') })), next }
}
