import { eq } from 'drizzle-orm'
import type { Context } from '../../../platform/context.ts'
import { users } from '../table.ts'

/** Reads only those accounts' entries in an index, and no row. */
export const countForeignHashes = (ctx: Context): Promise<number> => ctx.db.$count(users, eq(users.foreignHash, true))
