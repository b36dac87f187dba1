import { boolean, index, int, mysqlTable, text, varchar } from 'drizzle-orm/mysql-core'
import { integer, jsonColumn } from '../../platform/columns.ts'

/** No column shares a name with one of `t_user`, so that the two can be read in one row. */
export const sessions = mysqlTable(
  't_session',
  {
    /** The fingerprint of a secret that only the session's holder has. */
    id: varchar('sid', { length: 22 }).primaryKey(),
    /** The hosted session that this one came from by single sign-on, or else its own id. */
    family: varchar({ length: 22 }).notNull(),
    userId: varchar({ length: 128 }).notNull(),
    clientId: varchar({ length: 255 }).notNull(),
    accountVersion: integer('accountVersion').notNull(),
    amr: jsonColumn<string[]>('amr').notNull(),
    /** The methods that its login proved, which `amr` does not tell apart. Null where that is not known. */
    passed: jsonColumn<string[]>('passed'),
    /** Null after `POST /login`, which has no scopes. */
    scope: text(),
    /** The API that its tokens are for. Null for the client's own audience. */
    resource: varchar({ length: 255 }),
    /** Keys the refresh tokens, so that holding one does not give the next. See also `registration.ts`. */
    salt: varchar({ length: 22 }).notNull(),
    generation: int().notNull(),
    /** When the latest generations were replaced, the most recent first, and last the grace time that they were given. */
    rotations: jsonColumn<(number | { graceMs: number })[]>('rotations').notNull(),
    /** The fingerprint of the current refresh token, by which a statement knows it. Null where that is not known. */
    tokenDigest: varchar({ length: 22 }),
    /** When that token was used, until its rotation is stored. See `token-use.ts`. */
    tokenUsedAt: integer('tokenUsedAt'),
    authTime: integer('authTime').notNull(),
    seenAt: integer('seenAt').notNull(),
    expiresAt: integer('expiresAt').notNull(),
    /** An ended session's row stays a while, so that the code that made it cannot make it again. */
    ended: boolean().notNull(),
    address: varchar({ length: 45 }),
    country: varchar({ length: 2 }),
    userAgent: varchar({ length: 255 }),
  },
  (table) => [
    index('session_user').on(table.userId, table.expiresAt),
    index('session_family').on(table.family),
    index('session_expiry').on(table.expiresAt),
  ],
)

export type Session = typeof sessions.$inferSelect
