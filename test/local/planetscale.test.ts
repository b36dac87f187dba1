import { Client } from '@planetscale/database'
import { beforeAll, beforeEach, expect, test } from 'vitest'
import { send } from '../support/request.ts'
import { useDatabase } from '../support/stores.ts'

const { url, db } = await useDatabase()

beforeAll(async () => {
  await db.execute(`CREATE TABLE note (
    id bigint AUTO_INCREMENT PRIMARY KEY, name varchar(64) COLLATE utf8mb4_bin, body mediumtext, raw varbinary(8),
    stars int, price decimal(6, 2), weight double, seen datetime, UNIQUE KEY by_name (name))`)
})
beforeEach(() => db.execute('DELETE FROM note'))

const names = async () => (await db.execute('SELECT name FROM note ORDER BY name')).rows.map((row) => row.name)
const post = (method: string, options) => {
  const { origin, username, password } = new URL(url)
  const headers = { authorization: `Basic ${btoa(`${username}:${password}`)}` }
  return send(origin, 'POST', `/psdb.v1alpha1.Database/${method}`, { headers, ...options })
}

test('a row travels as byte lengths and one base64 string', async () => {
  const { status, body } = await post('Execute', { json: { query: 'SELECT 1 AS a, NULL AS b', session: null } })
  expect(status).toBe(200)
  expect(body.result.rows).toEqual([{ lengths: ['1', '-1'], values: 'MQ==' }])
  expect(body.result.fields[1]).not.toHaveProperty('type')
  expect(body).toMatchObject({ session: {}, timing: expect.any(Number) })
})

test('each type reaches the driver as it does from PlanetScale', async () => {
  const row = { name: 'é😀', body: `"a": \\ ' \0 \n "rows":[{`, raw: new Uint8Array([255, 65]), stars: 3 }
  const values = [...Object.values(row), 1.5, 0.25, new Date('2026-01-02T03:04:05Z')]
  const { insertId } = await db.execute('INSERT INTO note VALUES (NULL, ?)', [values])
  expect((await db.execute('SELECT * FROM note')).rows).toEqual([
    { ...row, id: insertId, price: '1.50', weight: 0.25, seen: '2026-01-02 03:04:05' },
  ])
  expect((await db.execute('SELECT COUNT(*) AS n, 9007199254740993 AS big FROM note')).rows).toEqual([
    { n: '1', big: '9007199254740993' },
  ])
})

test('columns keep their order and values whatever their names', async () => {
  const sql = "SELECT 'x' AS a, 'y' AS a, 'z' AS `0`"
  expect((await db.execute(sql, null, { as: 'array' })).rows).toEqual([['x', 'y', 'z']])
})

test("an insert that makes no id does not report an earlier insert's", async () => {
  expect(await db.execute("INSERT INTO note (name) VALUES ('a'), ('b')")).toMatchObject({ rowsAffected: 2 })
  expect(await db.execute("INSERT IGNORE INTO note (name) VALUES ('a')")).toMatchObject({
    rowsAffected: 0,
    insertId: '0',
  })
})

test('a duplicate key is HTTP 200, with the number only in the message', async () => {
  const { status, body } = await post('Execute', { json: { query: "INSERT INTO note (name) VALUES ('a'), ('a')" } })
  expect(status).toBe(200)
  expect(body.error).toEqual({
    code: 'UNKNOWN',
    message: expect.stringMatching(
      /code = AlreadyExists .*'a' for key 'note.by_name' \(errno 1062\) \(sqlstate 23000\)/,
    ),
  })
})

test('wrong credentials and malformed bodies are refused', async () => {
  const unknown = new Client({ url: url.replace('postern:', 'postern:x') })
  await expect(unknown.execute('SELECT 1')).rejects.toMatchObject({ status: 401, body: { code: 'unauthenticated' } })
  for (const body of ['{', 'null', '{"query":1}']) expect((await post('Execute', { body })).status).toBe(400)
  expect((await post('CreateSession', { json: {} })).body).toHaveProperty('session')
})

test.each([
  'CREATE TRIGGER t BEFORE INSERT ON note FOR EACH ROW SET NEW.stars = 1',
  'CALL tidy()',
  '/* first */ drop\ndatabase other',
  'ALTER TABLE note RENAME COLUMN stars TO score',
  "SELECT * FROM JSON_TABLE('[]', '$[*]' COLUMNS (a int PATH '$')) AS t",
  "SELECT '\\'', @a := 1",
  'SELECT /*!50000 @a := */ 1',
  "INSERT INTO note (name) VALUES ('a') AS new ON DUPLICATE KEY UPDATE stars = 1",
  'WITH RECURSIVE n AS (SELECT 1) SELECT * FROM n',
  'CREATE TABLE heap (a int)',
  'CREATE TABLE child (id bigint PRIMARY KEY, FOREIGN KEY (id) REFERENCES note (id))',
  "INSERT INTO note (name) VALUES ('a') RETURNING id",
  'ALTER TABLE note ADD COLUMN IF NOT EXISTS extra int',
  'CREATE INDEX IF NOT EXISTS by_stars ON note (stars)',
  'SELECT 1; DELETE FROM note',
  "SET sql_mode = 'ANSI_QUOTES'",
])('refuses %s', async (sql) => {
  await expect(db.execute(sql)).rejects.toThrow('unsupported')
})

test('text that looks like unsupported SQL is only text', async () => {
  const body = `it's \\' "; with recursive := json_table( returning -- /* \``
  await db.execute('INSERT INTO note (body) VALUES (?) -- := \n;', [body])
  expect((await db.execute('SELECT body AS `:=` FROM note')).rows).toEqual([{ ':=': body }])
})

test('statements of several megabytes work', async () => {
  const rows = Array.from({ length: 10_000 }, (_, i) => `('n${i}', '${'é\\n'.repeat(60)}')`)
  expect((await db.execute(`INSERT INTO note (name, body) VALUES ${rows}`)).rowsAffected).toBe(10_000)
  const body = '"x'.repeat(1_000_000)
  await db.execute("INSERT INTO note (name, body) VALUES ('long', ?)", [body])
  expect((await db.execute("SELECT body FROM note WHERE name = 'long'")).rows[0].body === body).toBe(true)
})

test('transactions that overlap commit or roll back alone', async () => {
  const outcomes = ['a', 'b', 'c', 'd'].map((name, i) =>
    db.transaction(async (tx) => {
      await tx.execute('INSERT INTO note (name) VALUES (?)', [name])
      await tx.execute('SAVEPOINT inner_part')
      await tx.execute('INSERT INTO note (name) VALUES (?)', [`${name}2`])
      await tx.execute('ROLLBACK TO SAVEPOINT inner_part')
      if (i % 2) throw new Error('undo')
    }),
  )
  await Promise.allSettled([...outcomes, db.execute("INSERT INTO note (name) VALUES ('e')")])
  expect(await names()).toEqual(['a', 'c', 'e'])
})

test('BEGIN alone holds nothing, and takes no snapshot', async () => {
  const connection = db.connection()
  await connection.execute('BEGIN')
  await db.execute("INSERT INTO note (name) VALUES ('a')")
  expect((await connection.execute('SELECT name FROM note')).size).toBe(1)
  await connection.execute('COMMIT')
})

test('an abandoned transaction is rolled back, and cannot go on or commit', async () => {
  const connection = db.connection()
  await connection.execute('BEGIN')
  await connection.execute("INSERT INTO note (name, stars) VALUES ('a', 1)")
  await db.execute("INSERT INTO note (name, stars) VALUES ('a', 2)")
  await expect(connection.execute("INSERT INTO note (name) VALUES ('b')")).rejects.toThrow('exceeded timeout')
  await expect(connection.execute('COMMIT')).rejects.toThrow('exceeded timeout')
  expect((await db.execute('SELECT name, stars FROM note')).rows).toEqual([{ name: 'a', stars: 2 }])
})
