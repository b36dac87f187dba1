import { eq } from 'drizzle-orm'
import { mysqlTable, varchar } from 'drizzle-orm/mysql-core'
import journal from '../../../../drizzle/meta/_journal.json' with { type: 'json' }
import type { Context } from '../../platform/context.ts'
import { isMissingTable } from '../../platform/database.ts'
import { ApiError } from '../../platform/errors.ts'

const migrations = mysqlTable('t_migration', { tag: varchar({ length: 128 }).primaryKey() })

/** Checks both stores, and that the newest migration that this code knows has run. Gives that migration's name. */
export async function checkReady(ctx: Context): Promise<string> {
  const tag = journal.entries.at(-1)?.tag ?? ''
  const applied = ctx.db
    .select()
    .from(migrations)
    .where(eq(migrations.tag, tag))
    .catch((error) => (isMissingTable(error) ? [] : Promise.reject(error)))
  const [[found]] = await Promise.all([applied, ctx.redis.command('PING')])
  if (!found) throw new ApiError('misconfigured', { detail: `schema: ${tag} has not run; run postern migrate` })
  return tag
}
