import { boolean, index, mysqlTable, primaryKey, uniqueIndex, varchar } from 'drizzle-orm/mysql-core'
import { integer, jsonColumn } from '../../platform/columns.ts'
import type { Rules } from '../settings/policy.ts'
import type { Metadata } from './profile.ts'

/** Something that an account has enrolled for one method. `data` is the method's own. */
export interface Factor<Data = unknown> {
  id: string
  method: string
  label: string
  createdAt: number
  data: Data
  /** Sealed under `DATA_KEYS`. */
  secret?: string
}

/** How an identity came to its account: `email` is by a login to the account that has its email. */
export const LINK_ORIGINS = ['admin', 'sign-up', 'invitation', 'email', 'account'] as const

/** An identity at a provider, as its account holds it. */
export interface Link {
  id: string
  issuer: string
  subject: string
  /** The connection that it came by. Any other of the same domain and issuer serves it too. */
  connection?: string
  /** As the provider gave it then. It is only shown. */
  email?: string
  origin: (typeof LINK_ORIGINS)[number]
  createdAt: number
}

/** A browser that is spared the second factor. */
export interface Device {
  /** The fingerprint of the secret in its cookie. */
  id: string
  /** The credential version of the login that passed MFA there. */
  version: number
  createdAt: number
  expiresAt: number
  userAgent?: string
  address?: string
  country?: string
}

/**
 * One row holds all that a login reads or spends. So one query fetches it, and one guarded update changes any part of
 * it atomically, with no transaction.
 */
export const users = mysqlTable(
  't_user',
  {
    id: varchar({ length: 128 }).primaryKey(),
    /** The WebAuthn user handle: a fingerprint of the id, which itself may be long or personal. */
    handle: varchar({ length: 22 }).notNull(),
    domain: varchar({ length: 64 }).notNull(),
    name: varchar({ length: 255 }).notNull(),
    email: varchar({ length: 255 }),
    emailVerified: boolean().notNull(),
    phone: varchar({ length: 16 }),
    phoneVerified: boolean().notNull(),
    passwordHash: varchar({ length: 1024 }),
    passwordChangedAt: integer('passwordChangedAt').notNull(),
    factors: jsonColumn<Factor[]>('factors').notNull(),
    roles: jsonColumn<string[]>('roles').notNull(),
    rules: jsonColumn<Rules>('rules'),
    enabled: boolean().notNull(),
    /** The credential version. Receipts, challenges and sessions of another are void. */
    version: integer('version').notNull(),
    /** The session that last raised the version, and so outlives it. */
    keptSession: varchar({ length: 22 }),
    /** The receipts and challenges that are used up, by id, each until it would have expired. */
    spent: jsonColumn<Record<string, number>>('spent').notNull(),
    /** Raised by every write, which names the revision that it read. */
    revision: integer('revision').notNull(),
    createdAt: integer('createdAt').notNull(),
    displayName: varchar({ length: 255 }),
    locale: varchar({ length: 35 }),
    metadata: jsonColumn<Metadata>('metadata'),
    /** True while `passwordHash` is another product's, so that an index can count those accounts. */
    foreignHash: boolean(),
    /** The bcrypt hashes of earlier passwords, the latest first. */
    passwordHistory: jsonColumn<string[]>('passwordHistory'),
    identities: jsonColumn<Link[]>('identities'),
    devices: jsonColumn<Device[]>('devices'),
  },
  (table) => [uniqueIndex('user_handle').on(table.handle), index('user_foreign_hash').on(table.foreignHash)],
)

/** Each account's name and email, folded. One key over both keeps a name from equalling another account's email. */
export const loginNames = mysqlTable(
  't_login_name',
  {
    domain: varchar({ length: 64 }).notNull(),
    loginName: varchar({ length: 255 }).notNull(),
    userId: varchar({ length: 128 }).notNull(),
    /** On an email's row, the account's folded name, so that a search lists each account once. */
    aliasOf: varchar({ length: 255 }),
  },
  (table) => [
    primaryKey({ columns: [table.domain, table.loginName] }),
    index('login_name_search').on(table.loginName, table.domain),
  ],
)

/** The keys of each account's `identities`, so that one identity has one account. */
export const identities = mysqlTable(
  't_identity',
  {
    domain: varchar({ length: 64 }).notNull(),
    issuer: varchar({ length: 255 }).notNull(),
    subject: varchar({ length: 255 }).notNull(),
    userId: varchar({ length: 128 }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.domain, table.issuer, table.subject] })],
)

export type Account = typeof users.$inferSelect
