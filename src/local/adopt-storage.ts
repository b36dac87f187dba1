import type { Client } from '@planetscale/database'

const KEYS = 'nameSpace, groupId, dataId'
const TEXT_COLUMNS = {
  nameSpace: 'varchar(64) NOT NULL',
  groupId: 'varchar(128) NOT NULL',
  dataId: 'varchar(96) NOT NULL',
  dataValue: 'mediumtext',
}

/** Alters a `t_storage` from before Postern to the shape in the first migration, keeping its rows. */
export async function adoptStorage(database: Client): Promise<void> {
  const { rows: columns } = await database.execute<Record<string, string>>('SHOW FULL COLUMNS FROM t_storage')
  const changes = Object.entries(TEXT_COLUMNS).flatMap(([name, definition]) => {
    const column = columns.find(({ Field }) => Field === name)
    if (!column) throw new Error(`The existing t_storage has no column ${name}. Rename that table, and migrate again.`)
    const found = `${column.Type}${column.Null === 'NO' ? ' NOT NULL' : ''}`
    if (found === definition && column.Collation === 'utf8mb4_bin') return []
    return `MODIFY ${name} ${definition.replace(/^\S+/, '$& CHARACTER SET utf8mb4 COLLATE utf8mb4_bin')}`
  })
  if (!(await hasUniqueKey(database))) changes.push(`ADD UNIQUE KEY storage_key (${KEYS})`)
  if (changes.length === 0) return

  await refuseAmbiguousRows(database)
  // One statement, so the table is never half changed.
  await database.execute(
    `ALTER TABLE t_storage DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin, ${changes.join(', ')}`,
  )
}

async function hasUniqueKey(database: Client): Promise<boolean> {
  const { rows } = await database.execute<Record<string, string>>('SHOW INDEX FROM t_storage')
  const parts = rows.filter((part) => Number(part.Non_unique) === 0 && part.Sub_part === null)
  const indexes = Map.groupBy(parts, (part) => part.Key_name)
  return [...indexes.values()].some((index) => index.map((part) => part.Column_name).join(', ') === KEYS)
}

async function refuseAmbiguousRows(database: Client): Promise<void> {
  const exact = KEYS.replace(/\w+/g, 'CONVERT($& USING utf8mb4) COLLATE utf8mb4_bin')
  const { rows } = await database.execute<{ ids: string }>(
    `SELECT CAST(GROUP_CONCAT(id ORDER BY id) AS CHAR) AS ids FROM t_storage GROUP BY ${exact}
     HAVING COUNT(CONCAT(${KEYS})) <> 1 LIMIT 20`,
  )
  if (rows.length === 0) return
  throw new Error(
    `The existing t_storage has rows whose key is repeated or NULL (id ${rows.map(({ ids }) => ids).join('; ')}). ` +
      'Nothing was changed. Delete or rename those rows, and migrate again.',
  )
}
