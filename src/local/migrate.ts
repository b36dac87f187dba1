import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Client } from '@planetscale/database'
import { adoptStorage } from './adopt-storage.ts'
import { packageFile } from './package.ts'

const LEDGER = 'CREATE TABLE IF NOT EXISTS t_migration (tag varchar(128) PRIMARY KEY, appliedAt bigint NOT NULL)'

export interface Migration {
  tag: string
  statements: string[]
}

/** The PlanetScale driver, which by itself would wait for ever. */
export function openDatabase(url: string, timeoutMs = 60_000): Client {
  return new Client({ url, fetch: (input, init) => fetch(input, { ...init, signal: AbortSignal.timeout(timeoutMs) }) })
}

/** The migrations in a drizzle-kit folder that the database has not recorded, oldest first. */
export async function pendingMigrations(database: Client, folder = packageFile('drizzle')): Promise<Migration[]> {
  const journal: { entries: { tag: string }[] } = JSON.parse(await readFile(join(folder, 'meta/_journal.json'), 'utf8'))
  const applied = await appliedTags(database)
  const pending = journal.entries.filter(({ tag }) => !applied.includes(tag))
  return Promise.all(
    pending.map(async ({ tag }) => {
      const statements = (await readFile(join(folder, `${tag}.sql`), 'utf8')).split('--> statement-breakpoint')
      return { tag, statements: statements.map((statement) => statement.trim()).filter(Boolean) }
    }),
  )
}

/**
 * Brings the schema up to date, and returns the tags that it applied. MySQL cannot roll DDL back, so every statement
 * is written to be repeated, and a file is recorded only after its last one: an interrupted run is simply run again.
 */
export async function migrate(database: Client, folder?: string): Promise<string[]> {
  const pending = await pendingMigrations(database, folder)
  if (pending.length === 0) return []
  if (await hasTable(database, 't_storage')) await adoptStorage(database)
  for (const { tag, statements } of pending) {
    for (const statement of [LEDGER, ...statements]) {
      if (!(await createsExistingTable(database, statement))) await database.execute(statement)
    }
    await database.execute('INSERT IGNORE INTO t_migration (tag, appliedAt) VALUES (?, ?)', [tag, Date.now()])
  }
  return pending.map(({ tag }) => tag)
}

async function appliedTags(database: Client): Promise<string[]> {
  if (!(await hasTable(database, 't_migration'))) return []
  const { rows } = await database.execute<{ tag: string }>('SELECT tag FROM t_migration')
  return rows.map(({ tag }) => tag)
}

// Safe migrations refuse all DDL, even DDL with nothing to do. Skipping it lets a run on such a branch add the rows
// once a deploy request has brought the tables.
async function createsExistingTable(database: Client, statement: string): Promise<boolean> {
  const table = /^CREATE TABLE IF NOT EXISTS `?(\w+)/im.exec(statement)?.[1]
  if (!table || !(await hasTable(database, table))) return false
  const present = await columnsOf(database, table)
  const lacking = statement.match(/(?<=^\s*`)\w+/gm)?.find((column) => !present.includes(column))
  if (lacking)
    throw new Error(`The existing ${table} is not Postern's: it lacks ${lacking}. Rename it, and migrate again.`)
  return true
}

async function hasTable(database: Client, table: string): Promise<boolean> {
  return (await columnsOf(database, table)).length > 0
}

async function columnsOf(database: Client, table: string): Promise<string[]> {
  const { rows } = await database.execute<{ name: string }>(
    'SELECT column_name AS name FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ?',
    [table],
  )
  return rows.map(({ name }) => name)
}
