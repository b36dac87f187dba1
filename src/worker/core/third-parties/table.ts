import { index, mysqlTable, primaryKey, varchar } from 'drizzle-orm/mysql-core'
import { integer, jsonColumn } from '../../platform/columns.ts'

/** The clients that registered themselves, and the last good copy of each metadata document. */
export const thirdParties = mysqlTable(
  't_third_party',
  {
    id: varchar({ length: 255 }).primaryKey(),
    name: varchar({ length: 255 }).notNull(),
    redirectUris: jsonColumn<string[]>('redirectUris').notNull(),
    secretDigest: varchar({ length: 64 }),
    createdAt: integer('createdAt').notNull(),
    /** When a document has to be fetched again. */
    staleAt: integer('staleAt'),
    /** Each use puts it off. */
    expiresAt: integer('expiresAt').notNull(),
  },
  (table) => [index('third_party_expiry').on(table.expiresAt)],
)

/** What a user has allowed one third party at one API. */
export const consents = mysqlTable(
  't_consent',
  {
    userId: varchar({ length: 128 }).notNull(),
    /** The fingerprint of the client's id and the resource. */
    id: varchar({ length: 22 }).notNull(),
    clientId: varchar({ length: 255 }).notNull(),
    resource: varchar({ length: 255 }).notNull(),
    scopes: jsonColumn<string[]>('scopes').notNull(),
    /** Where the page said that the browser would go. */
    redirectHost: varchar({ length: 255 }).notNull(),
    accountVersion: integer('accountVersion').notNull(),
    /** Codes and sessions carry it, so that a new consent brings back none that a withdrawn one gave. */
    stamp: varchar({ length: 5 }).notNull(),
    grantedAt: integer('grantedAt').notNull(),
  },
  (table) => [primaryKey({ columns: [table.userId, table.id] }), index('consent_client').on(table.clientId)],
)

export type ThirdParty = typeof thirdParties.$inferSelect
export type Consent = typeof consents.$inferSelect
