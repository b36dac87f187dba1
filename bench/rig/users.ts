// The accounts that every contender holds, numbered from 1. MySQL makes them itself, as a million inserts over HTTP
// would take longer than all the rest.
import { hash, randomInt } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { hashSync } from 'bcryptjs'
import type { Connection } from 'mysql2/promise'

export const PASSWORD = 'lantern-by-the-gate'

export const passwordHash = hashSync(PASSWORD, 10)

/** Names sort in another order than ids, so neighbours in a search are far apart in the table. */
export const nameOf = (number: number): string => `${hash('md5', String(number)).slice(0, 8)}.${number}`
export const emailOf = (number: number): string => `${nameOf(number)}@example.com`
export const anyOf = (users: number): number => randomInt(users) + 1

const DIGIT = `(${Array.from({ length: 10 }, (_, digit) => `SELECT ${digit} AS digit`).join(' UNION ALL ')})`

/** The numbers from 1 to `last`, as `seq`: every combination of enough digits. */
function sequence(last: number): string {
  const places = Array.from(String(last - 1), (_, place) => place)
  return `(
    SELECT 1 + ${places.map((place) => `${10 ** place} * d${place}.digit`).join(' + ')} AS seq
    FROM ${places.map((place) => `${DIGIT} AS d${place}`).join(', ')} HAVING seq <= ${last} ORDER BY seq) AS numbers`
}

const numbered = (users: number): string => `(
  SELECT seq, concat('00000000-0000-4000-8000-', lpad(seq, 12, '0')) AS id, concat(left(md5(seq), 8), '.', seq) AS name,
    concat(left(md5(seq), 8), '.', seq, '@example.com') AS email
  FROM ${sequence(users)}) AS numbered`

export async function fillPostern(sql: Connection, users: number): Promise<void> {
  const now = Date.now()
  await sql.query(
    `INSERT INTO t_user (id, handle, domain, name, email, emailVerified, phoneVerified, passwordHash, passwordChangedAt,
       factors, roles, enabled, version, spent, revision, createdAt)
     SELECT id, lpad(seq, 22, '0'), 'default', name, email, true, false, ?, ?, '[]', '[]', true, 1, '{}', 1, ?
     FROM ${numbered(users)}`,
    [passwordHash, now, now],
  )
  await sql.query(
    `INSERT INTO t_login_name (domain, loginName, userId, aliasOf)
     SELECT 'default', name AS loginName, id, NULL FROM ${numbered(users)}
     UNION ALL SELECT 'default', email, id, name FROM ${numbered(users)} ORDER BY loginName`,
  )
  await sql.query('ANALYZE TABLE t_user, t_login_name')
}

export async function fillPeer(sql: Connection, users: number): Promise<void> {
  const schema = await readFile(new URL('../workers/peer.sql', import.meta.url), 'utf8')
  for (const statement of schema.trim().split(/;\n/)) await sql.query(statement)
  await sql.query(`INSERT INTO user (id, name, email) SELECT id, name, email FROM ${numbered(users)}`)
  await sql.query(
    `INSERT INTO account (id, accountId, providerId, userId, password)
     SELECT id, id, 'credential', id, ? FROM ${numbered(users)}`,
    [passwordHash],
  )
  await sql.query('ANALYZE TABLE user, account')
}
