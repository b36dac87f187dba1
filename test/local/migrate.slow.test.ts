import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Client } from '@planetscale/database'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { migrate, pendingMigrations } from '../../src/local/migrate.ts'
import { useDatabase } from '../support/stores.ts'

const tags = JSON.parse(readFileSync('drizzle/meta/_journal.json', 'utf8')).entries.map((entry) => entry.tag)
const { url, db } = await useDatabase()

beforeEach(dropTables)

const rows = async (sql: string) => (await db.execute(sql, null, { as: 'array' })).rows
const settings = () => rows('SELECT nameSpace, groupId, dataId, dataValue FROM t_storage ORDER BY 1, 2, 3')
const tables = async () => (await rows('SHOW TABLES')).flat().sort()
const definition = async (table: string) =>
  (await rows(`SHOW CREATE TABLE ${table}`))[0][1].replace(/ AUTO_INCREMENT=\d+| CHARACTER SET utf8mb4/g, '')
const snapshot = async () => ({ tables: await Promise.all((await tables()).map(definition)), rows: await settings() })

async function dropTables() {
  for (const table of await tables()) await db.execute(`DROP TABLE ${table}`)
}

/** A client whose statements first pass through `before`, which may answer in the database's place. */
const clientWith = (before) =>
  new Client({ url, fetch: async (input, init) => (await before(JSON.parse(init.body).query)) ?? fetch(input, init) })

/** Answers as a branch with safe migrations does. */
const safeBranch = clientWith((sql) =>
  /^(CREATE|ALTER|DROP|RENAME|TRUNCATE)/m.test(sql)
    ? Response.json({ error: { code: 'UNKNOWN', message: 'direct DDL is disabled' } })
    : undefined,
)

const createOldStorage = (extra = '') =>
  db.execute(`CREATE TABLE t_storage (
    id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY, nameSpace varchar(64), groupId varchar(128), dataId varchar(64),
    dataValue mediumtext ${extra}) DEFAULT CHARSET = utf8`)

test('applies each migration once, and a second run only reads', async () => {
  expect(await migrate(db)).toEqual(tags)
  const statements = []
  expect(await migrate(clientWith((sql) => void statements.push(sql)))).toEqual([])
  expect(statements.filter((sql) => !sql.startsWith('SELECT'))).toEqual([])
})

test('a run cut off before any of its writes is finished by the next', async () => {
  await migrate(db)
  const whole = await snapshot()
  for (let allowed = 0, finished = false; !finished; allowed++) {
    await dropTables()
    let writes = 0
    const interrupted = clientWith((sql) => {
      if (!/^(SELECT|SHOW)/.test(sql) && writes++ === allowed) throw new Error('interrupted')
    })
    finished = await migrate(interrupted).then(Boolean, () => false)
    expect((await pendingMigrations(db)).length === 0).toBe(finished)
    await migrate(db)
    expect(await snapshot()).toEqual(whole)
  }
})

test('adopts an older t_storage, and keeps its rows', async () => {
  await migrate(db)
  const fresh = await definition('t_storage')
  await dropTables()
  await createOldStorage()
  const old = [
    ['_system', 'auth', 'policy', '{"errorTimes":3}'],
    ['shop', 'text', 'greeting', '你好, café'],
    ['shop', 'text', 'nothing', null],
  ]
  for (const row of old) await db.execute('INSERT INTO t_storage VALUES (NULL, ?)', [row])

  await migrate(db)
  expect(await definition('t_storage')).toBe(fresh)
  expect(await settings()).toEqual(expect.arrayContaining([...old, ['_system', 'auth', 'origins', '[]']]))
})

test("an older table's own unique key comes to tell case apart", async () => {
  await createOldStorage(', UNIQUE KEY uk_data (nameSpace, groupId, dataId)')
  await migrate(db)
  const insert = "INSERT INTO t_storage VALUES (NULL, 'a', 'b', 'key', '😀'), (NULL, 'a', 'b', 'KEY', '')"
  expect((await db.execute(insert)).rowsAffected).toBe(2)
  expect((await definition('t_storage')).match(/UNIQUE KEY/g)).toHaveLength(1)
})

test('repeated or NULL keys in an older table are named, and nothing changes', async () => {
  await createOldStorage()
  await db.execute(`INSERT INTO t_storage VALUES (1, 'a', 'b', 'c', 'one'), (2, 'a', 'b', 'c', 'two'),
    (3, 'a', 'b', 'C', 'three'), (4, 'a', 'b', NULL, 'four')`)
  const before = await snapshot()
  await expect(migrate(db)).rejects.toThrow('(id 4; 1,2)')
  expect(await snapshot()).toEqual(before)
})

test('once a deploy request has brought the tables, a branch that refuses DDL gets its rows', async () => {
  await migrate(db)
  const whole = await snapshot()
  await db.execute('DELETE FROM t_storage')
  await db.execute('DELETE FROM t_migration')
  await migrate(safeBranch)
  expect(await snapshot()).toEqual(whole)
})

test("another program's table of the same name is not taken for ours", async () => {
  await db.execute('CREATE TABLE t_user (id bigint PRIMARY KEY, username varchar(64))')
  await expect(migrate(db)).rejects.toThrow("The existing t_user is not Postern's")
  expect(await pendingMigrations(db)).toHaveLength(tags.length)
})

describe('later migrations', () => {
  const files = [
    ['CREATE TABLE `t_note` (\n\t`id` int NOT NULL,\n\t`body` varchar(8),\n\tCONSTRAINT `pk` PRIMARY KEY(`id`)\n);'],
    [
      'ALTER TABLE `t_note` ADD `tag` varchar(16);',
      'ALTER TABLE `t_note` ADD `pinned` boolean DEFAULT false NOT NULL;',
      'ALTER TABLE `t_note` ADD `at` bigint;',
      '-- Room for more.\nALTER TABLE `t_note` MODIFY COLUMN `body` varchar(64);',
      'CREATE INDEX `note_time` ON `t_note` (`at`);',
      'CREATE UNIQUE INDEX `note_tag` ON `t_note` (`tag`,`at`);',
      'ALTER TABLE `t_note` ADD CONSTRAINT `note_body` UNIQUE(`body`);',
      'INSERT IGNORE INTO `t_note` (`id`) VALUES (1);',
    ],
    [
      'ALTER TABLE `t_note` MODIFY COLUMN `body` varchar(128);',
      "ALTER TABLE `t_note` MODIFY COLUMN `tag` varchar(32) DEFAULT 'a, b';",
      'ALTER TABLE `t_note` MODIFY COLUMN `pinned` boolean NOT NULL DEFAULT true;',
      'DROP INDEX `note_time` ON `t_note`;',
      'CREATE INDEX `note_time` ON `t_note` (`at`,`pinned`);',
    ],
  ]
  const root = mkdtempSync(join(tmpdir(), 'postern-migrations-'))
  afterAll(() => rmSync(root, { recursive: true }))

  /** The folder of a version that has the first `count` files. */
  function version(count: number) {
    const folder = join(root, String(count))
    mkdirSync(join(folder, 'meta'), { recursive: true })
    const entries = files.slice(0, count).map((statements, tag) => {
      writeFileSync(join(folder, `${tag}.sql`), statements.join('--> statement-breakpoint\n'))
      return { tag: String(tag) }
    })
    writeFileSync(join(folder, 'meta/_journal.json'), JSON.stringify({ entries }))
    return folder
  }

  test('a branch that refuses DDL records them only once a deploy request has brought each change', async () => {
    await migrate(db, version(1))
    for (const statement of files[1].slice(0, -1)) {
      await expect(migrate(safeBranch, version(2))).rejects.toThrow('direct DDL is disabled')
      await db.execute(statement)
    }
    expect(await migrate(safeBranch, version(2))).toEqual(['1'])
    expect(await rows('SELECT id FROM t_note')).toEqual([[1]])
    for (const statement of files[2]) {
      await expect(migrate(safeBranch, version(3))).rejects.toThrow('direct DDL is disabled')
      await db.execute(statement)
    }
    expect(await migrate(safeBranch, version(3))).toEqual(['2'])
  })

  test('a branch with the whole schema and no rows needs no DDL, though later files change earlier results', async () => {
    await migrate(db, version(3))
    await db.execute('DELETE FROM t_migration')
    expect(await migrate(safeBranch, version(3))).toEqual(['0', '1', '2'])
  })

  test('runs that each lose the reply to a change end in the same schema', async () => {
    await migrate(db, version(3))
    const whole = await definition('t_note')
    await dropTables()
    const changes = []
    const cutOff = clientWith(async (sql) => {
      if (!/^(CREATE|ALTER|DROP)/m.test(sql)) return
      changes.push(await db.execute(sql).then(() => sql))
      throw new Error('interrupted')
    })
    for (let run = 0; run < 20; run++) if (await migrate(cutOff, version(3)).catch(() => false)) break
    expect(await pendingMigrations(db, version(3))).toEqual([])
    expect(await definition('t_note')).toBe(whole)
    expect(new Set(changes).size).toBe(changes.length)
  })

  test("an operator's own column of the same name is not taken for ours", async () => {
    await migrate(db, version(1))
    await db.execute('ALTER TABLE t_note ADD tag int')
    await expect(migrate(db, version(2))).rejects.toThrow("The existing t_note.tag is not Postern's: its type is int")
  })
})
