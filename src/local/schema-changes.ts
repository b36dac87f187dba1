import type { Client } from '@planetscale/database'

/** What one DDL statement leaves behind. A part that it does not mention may be anything. */
interface Change {
  kind: 'table' | 'new column' | 'column' | 'index'
  table: string
  name: string
  /** For a table, its columns. For a column or an index, its description, which is empty for a dropped index. */
  result: string[]
}

const TABLE = '`?(?<table>\\w+)`?'
const NAME = '`(?<name>\\w+)`'
const COLUMN = `${NAME} (?<type>\\w+(?:\\([^)]*\\))?(?: unsigned)?)(?<rest>(?:'[^']*'|[^,'])*)`
const PARTS = '\\((?<parts>[`\\w, ]+)\\)'

/** The statements that drizzle-kit writes, one change to each. */
const FORMS: [Change['kind'], string][] = [
  ['table', `CREATE TABLE (?:IF NOT EXISTS )?${TABLE} ?\\((?<rest>.*)`],
  ['new column', `ALTER TABLE ${TABLE} ADD (?:COLUMN )?${COLUMN}`],
  ['column', `ALTER TABLE ${TABLE} MODIFY (?:COLUMN )?${COLUMN}`],
  ['index', `ALTER TABLE ${TABLE} ADD CONSTRAINT ${NAME} (?<unique>UNIQUE) ?${PARTS}`],
  ['index', `CREATE (?<unique>UNIQUE )?INDEX ${NAME} ON ${TABLE} ?${PARTS}`],
  ['index', `ALTER TABLE ${TABLE} DROP INDEX ${NAME}`],
  ['index', `DROP INDEX ${NAME} ON ${TABLE}`],
]

/** One spelling for what drizzle-kit writes, and what MySQL and MariaDB report. */
function describeColumn(type: string, required: boolean, fallback: string | null = null): string[] {
  const spelling: Record<string, string> = { boolean: 'tinyint', json: 'longtext', true: '1', false: '0' }
  const respell = (word: string): string => (Object.hasOwn(spelling, word) ? String(spelling[word]) : word)
  return [
    respell(type.toLowerCase().replace(/(?<=int)\(\d+\)/, '')),
    required ? 'NOT NULL' : 'NULL',
    respell(fallback ?? 'NULL').replace(/^'(.*)'$/, '$1'),
  ]
}

function readChange(statement: string): Change | undefined {
  const sql = statement.replace(/^\s*--.*$/gm, '').replace(/;\s*$/, '')
  for (const [kind, form] of FORMS) {
    const groups = new RegExp(`^${form}$`, 'is').exec(sql.trim())?.groups
    if (!groups) continue
    const { table = '', name = '', type = '', rest = '', unique, parts } = groups
    if (kind === 'table') return { kind, table, name, result: rest.match(/(?<=^\s*`)\w+/gm) ?? [] }
    if (kind === 'index') {
      return { kind, table, name, result: parts ? [unique ? 'unique' : 'plain', ...(parts.match(/\w+/g) ?? [])] : [] }
    }
    const fallback = /\bDEFAULT ('[^']*'|\S+)/i.exec(rest)?.[1]
    return { kind, table, name, result: describeColumn(type, /\bNOT NULL\b/i.test(rest), fallback) }
  }
  return undefined
}

/** A table's columns by name. There are none if it does not exist. */
export async function columnsOf(database: Client, table: string): Promise<Map<string, string[]>> {
  const { rows } = await database.execute<{ name: string; type: string; nullable: string; fallback: string | null }>(
    `SELECT column_name AS name, CAST(column_type AS CHAR) AS type, is_nullable AS nullable,
       CAST(column_default AS CHAR) AS fallback
     FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ?`,
    [table],
  )
  return new Map(rows.map((row) => [row.name, describeColumn(row.type, row.nullable === 'NO', row.fallback)]))
}

async function describeIndex(database: Client, { table, name }: Change): Promise<string[]> {
  const { rows } = await database.execute<{ part: string; repeats: unknown }>(
    `SELECT column_name AS part, non_unique AS repeats FROM information_schema.statistics
     WHERE table_schema = DATABASE() AND table_name = ? AND index_name = ? ORDER BY seq_in_index`,
    [table, name],
  )
  return rows[0] ? [Number(rows[0].repeats) ? 'plain' : 'unique', ...rows.map(({ part }) => part)] : []
}

const notOurs = (name: string, cause: string): Error =>
  new Error(`The existing ${name} is not Postern's: ${cause}. Rename it, and migrate again.`)

/**
 * Whether the schema already has what a statement would do. A deploy request brings the result of many statements at
 * once, so the result of a `later` one for the same column or index counts too.
 */
export async function isInSchema(database: Client, statement: string, later: string[]): Promise<boolean> {
  const change = readChange(statement)
  if (!change) return false
  const { kind, table, name } = change
  const isSamePart = (other?: Change): other is Change =>
    other?.table === table && other.name === name && (other.kind === 'index') === (kind === 'index')
  const results = [change, ...later.map(readChange).filter(isSamePart)].map(({ result }) => result)
  const isResult = (found?: string[]): boolean => results.some((result) => result.join() === found?.join())
  if (kind === 'index') return isResult(await describeIndex(database, change))

  const columns = await columnsOf(database, table)
  if (kind === 'column') return isResult(columns.get(name))
  if (kind === 'new column') {
    const [type] = columns.get(name) ?? []
    if (type && !results.some(([wanted]) => wanted === type)) throw notOurs(`${table}.${name}`, `its type is ${type}`)
    return type !== undefined
  }
  const lacking = change.result.find((column) => !columns.has(column))
  if (columns.size > 0 && lacking) throw notOurs(table, `it lacks ${lacking}`)
  return columns.size > 0
}
