import { and, eq, inArray } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import type { RowKind } from './kind.ts'
import { KINDS, kindOf } from './kinds.ts'
import { fieldsIn, openSecrets, sealSecrets } from './secrets.ts'
import { expireSettings, SYSTEM } from './settings.ts'
import { invalidateValue } from './storage.ts'
import { storage } from './table.ts'

async function resealRow(ctx: Context, kind: RowKind, row: typeof storage.$inferSelect): Promise<boolean> {
  const fields = fieldsIn(row.dataValue)
  if (!fields || !kind.secrets?.some((field) => field in fields)) return false
  const clear = await openSecrets(ctx.config, kind, row.dataId, fields)
  const { rowsAffected } = await ctx.db
    .update(storage)
    .set({ dataValue: JSON.stringify(await sealSecrets(ctx.config, kind, row.dataId, clear)) })
    .where(and(eq(storage.id, row.id), eq(storage.dataValue, row.dataValue ?? '')))
    // A real promise, since a query's own `finally` does not wait for its callback.
    .execute()
    .finally(() => invalidateValue(ctx, row).finally(expireSettings))
  if (rowsAffected === 0) throw new ApiError('unavailable', { detail: 'a row changed while it was being resealed' })
  return true
}

/** Seals the secrets of all rows under the first of `DATA_KEYS`, those in the clear too, and counts the rows. */
export async function resealRows(ctx: Context): Promise<number> {
  const groups = KINDS.filter(({ secrets }) => secrets).map(({ group }) => group)
  const holders = and(eq(storage.nameSpace, SYSTEM), inArray(storage.groupId, groups))
  let resealed = 0
  for (const row of await ctx.db.select().from(storage).where(holders)) {
    const kind = kindOf(row)
    if (kind && (await resealRow(ctx, kind, row))) resealed++
  }
  return resealed
}
