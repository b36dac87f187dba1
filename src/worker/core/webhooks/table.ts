import { index, int, mediumtext, mysqlTable, varchar } from 'drizzle-orm/mysql-core'
import { integer } from '../../platform/columns.ts'
import type { DeliveryView } from './view.ts'

/** What is to be posted to webhooks and to clients' logout URIs, and how each attempt went. */
export const deliveries = mysqlTable(
  't_delivery',
  {
    /** A webhook gets it as `webhook-id`. */
    id: varchar({ length: 32 }).primaryKey(),
    /** The `_system` row that says where it goes: `webhooks/<id>` or `clients/<id>`. */
    endpoint: varchar({ length: 128 }).notNull(),
    type: varchar({ length: 32 }).notNull(),
    userId: varchar({ length: 128 }),
    body: mediumtext().notNull(),
    state: varchar({ length: 16 }).$type<DeliveryView['state']>().notNull(),
    /** Raised by whoever takes the next attempt, which names the number that it read. */
    attempts: int().notNull(),
    /** How the last attempt ended, such as `HTTP 500`. */
    result: varchar({ length: 64 }),
    createdAt: integer('createdAt').notNull(),
    triedAt: integer('triedAt'),
    /** Null unless it is pending. */
    dueAt: integer('dueAt'),
  },
  (table) => [
    index('delivery_due').on(table.dueAt, table.endpoint),
    index('delivery_time').on(table.createdAt),
    index('delivery_endpoint').on(table.endpoint, table.createdAt),
    index('delivery_state').on(table.state, table.endpoint, table.createdAt),
  ],
)

export type Delivery = typeof deliveries.$inferSelect

/** A delivery that is not yet stored. */
export type Letter = Pick<Delivery, 'id' | 'endpoint' | 'type' | 'userId' | 'body'>
