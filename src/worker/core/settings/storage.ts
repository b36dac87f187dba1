import { and, eq, type SQL } from 'drizzle-orm'
import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { invalidate } from './cache.ts'
import { storage } from './table.ts'

const part = (max: number) =>
  z.string().check(z.regex(new RegExp(`^[\\w.:-]{1,${max}}$`), `takes 1 to ${max} of A-Z a-z 0-9 _ . : -`))

export const storageKey = z.object({ nameSpace: part(48), groupId: part(96), dataId: part(96) })

export type StorageKey = z.output<typeof storageKey>
export type StorageRow = StorageKey & { dataValue: string }

export const pathOf = ({ nameSpace, groupId, dataId }: StorageKey): string => `${nameSpace}/${groupId}/${dataId}`

export const matching = ({ nameSpace, groupId, dataId }: Partial<StorageKey>): SQL | undefined =>
  and(
    nameSpace === undefined ? undefined : eq(storage.nameSpace, nameSpace),
    groupId === undefined ? undefined : eq(storage.groupId, groupId),
    dataId === undefined ? undefined : eq(storage.dataId, dataId),
  )

/** The value in MySQL, or null if there is no such row. A NULL in the table reads as empty. */
export async function readValue(ctx: Context, key: StorageKey): Promise<string | null> {
  const [row] = await ctx.db.select().from(storage).where(matching(key))
  return row ? (row.dataValue ?? '') : null
}

/** Values by `groupId/dataId`. Each row's id is under that name after a `#`. */
export type Texts = Record<string, string>

/** Rows of a name space, from MySQL. */
export async function readTexts(ctx: Context, nameSpace: string, where?: SQL, limit?: number): Promise<Texts> {
  const query = ctx.db
    .select()
    .from(storage)
    .where(and(matching({ nameSpace }), where))
  const rows = await (limit ? query.limit(limit) : query)
  const entries = rows.flatMap(({ id, groupId, dataId, dataValue }) => [
    [`${groupId}/${dataId}`, dataValue ?? ''],
    [`#${groupId}/${dataId}`, String(id)],
  ])
  return Object.fromEntries(entries)
}

/** Writes a row to MySQL, or deletes it if the value is null. False if there was nothing to delete. */
export async function storeValue(ctx: Context, key: StorageKey, dataValue: string | null): Promise<boolean> {
  if (dataValue === null) return (await ctx.db.delete(storage).where(matching(key))).rowsAffected > 0
  await ctx.db
    .insert(storage)
    .values({ ...key, dataValue })
    .onDuplicateKeyUpdate({ set: { dataValue } })
  return true
}

export const invalidateValue = (ctx: Context, key: StorageKey): Promise<void> =>
  invalidate(ctx, [pathOf(key), key.nameSpace])
