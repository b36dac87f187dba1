import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Client } from '@planetscale/database'
import { adoptStorage } from './adopt-storage.ts'
import { packageFile } from './package.ts'
import { columnsOf, isInSchema } from './schema-changes.ts'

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
 * Brings the schema up to date, and returns the tags that it applied. DDL whose result is already there is not sent:
 * MySQL can neither repeat an `ALTER` nor roll it back, and a branch with safe migrations refuses even DDL that has
 * nothing to do. A file is recorded only after its last statement, so an interrupted run is simply run again.
 */
export async function migrate(database: Client, folder?: string): Promise<string[]> {
  const pending = await pendingMigrations(database, folder)
  if (pending.length === 0) return []
  const isFirstRun = (await appliedTags(database)).length === 0
  if (isFirstRun && (await hasTable(database, 't_storage'))) await adoptStorage(database)
  if (!(await hasTable(database, 't_migration'))) await database.execute(LEDGER)
  const later = pending.flatMap(({ statements }) => statements)
  for (const { tag, statements } of pending) {
    for (const statement of statements) {
      later.shift()
      if (!(await isInSchema(database, statement, later))) await database.execute(statement)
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

async function hasTable(database: Client, table: string): Promise<boolean> {
  return (await columnsOf(database, table)).size > 0
}
