import { index, mysqlTable, varchar } from 'drizzle-orm/mysql-core'
import { integer, jsonColumn } from '../../platform/columns.ts'
import type { EventType } from './types.ts'

/** Names and counts. Never a secret, a setting's value, or a name typed at login, which is often a password. */
export type EventDetail = Record<string, string | number | boolean | string[] | undefined>

export const events = mysqlTable(
  't_event',
  {
    id: integer('id').autoincrement().primaryKey(),
    at: integer('at').notNull(),
    type: varchar({ length: 32 }).$type<EventType>().notNull(),
    userId: varchar({ length: 128 }),
    actor: varchar({ length: 128 }),
    address: varchar({ length: 45 }),
    country: varchar({ length: 2 }),
    requestId: varchar({ length: 36 }).notNull(),
    detail: jsonColumn<EventDetail>('detail').notNull(),
  },
  (table) => [
    index('event_time').on(table.at),
    index('event_type').on(table.type, table.at),
    index('event_user').on(table.userId, table.at),
    index('event_address').on(table.address, table.at),
  ],
)

export type AuditEvent = typeof events.$inferSelect
