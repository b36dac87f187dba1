import { readFileSync } from 'node:fs'
import { Client } from '@planetscale/database'
import { beforeEach, expect, test } from 'vitest'
import { migrate, pendingMigrations } from '../../src/local/migrate.ts'
import { useDatabase } from '../support/stores.ts'

const tags = JSON.parse(readFileSync('drizzle/meta/_journal.json', 'utf8')).entries.map((entry) => entry.tag)
const { url, db } = await useDatabase()

beforeEach(dropTables)

const rows = async (sql: string) => (await db.execute(sql, null, { as: 'array' })).rows
const settings = () => rows('SELECT nameSpace, groupId, dataId, dataValue FROM t_storage ORDER BY 1, 2, 3')
const tables = async () => (await rows('SHOW TABLES')).flat().sort()
const definition = async (table: string) =>
  (await rows(`SHOW CREATE TABLE ${table}`))[0][1].replace(/ AUTO_INCREMENT=\d+/, '')
const snapshot = async () => ({ tables: await Promise.all((await tables()).map(definition)), rows: await settings() })

async function dropTables() {
  for (const table of await tables()) await db.execute(`DROP TABLE ${table}`)
}

/** A client whose statements first pass through `before`, which may answer in the database's place. */
const clientWith = (before) =>
  new Client({ url, fetch: async (input, init) => (await before(JSON.parse(init.body).query)) ?? fetch(input, init) })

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
  const refusal = { error: { code: 'UNKNOWN', message: 'direct DDL is disabled' } }
  await migrate(clientWith((sql) => (/^(CREATE|ALTER)/m.test(sql) ? Response.json(refusal) : undefined)))
  expect(await snapshot()).toEqual(whole)
})

test("another program's table of the same name is not taken for ours", async () => {
  await db.execute('CREATE TABLE t_user (id bigint PRIMARY KEY, username varchar(64))')
  await expect(migrate(db)).rejects.toThrow("The existing t_user is not Postern's")
  expect(await pendingMigrations(db)).toHaveLength(tags.length)
})
