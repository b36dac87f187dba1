import { fold, nameKey } from '../../worker/platform/text.ts'
import type { Draft } from './draft.ts'
import { merge } from './facts.ts'
import { type BadRow, orBadRow, RowError } from './problems.ts'
import { scratch } from './scratch.ts'

const SCHEMA = `CREATE TABLE rows (json TEXT);
  CREATE TABLE claims (key TEXT PRIMARY KEY, row INTEGER) WITHOUT ROWID`

/**
 * Holds a file's rows, and gives them back in order as often as asked. The rows of a join become one, however far
 * apart they lie. Any other row with the id, name or email of an earlier one fails.
 */
export function stage(rows: Iterable<Draft | BadRow>, defaultDomain = 'default') {
  const sql = scratch(SCHEMA)
  const [insert, update] = [sql('INSERT INTO rows VALUES (?)'), sql('UPDATE rows SET json = ? WHERE rowid = ?')]
  const claim = sql('INSERT INTO claims VALUES (?, ?)')
  const holder = sql('SELECT row, json FROM claims JOIN rows ON rows.rowid = row WHERE key = ?')

  function add(draft: Draft): void {
    const keys = keysOf(draft, defaultDomain)
    for (const [key, field] of keys) {
      const { row = 0, json } = holder.get(key) ?? {}
      if (!json) continue
      const first: Draft = JSON.parse(String(json))
      if (essence(first) !== essence(draft)) throw new RowError(`line ${first.line} has the same ${field}`)
      return void update.run(JSON.stringify(merge(first, draft)), row)
    }
    const { lastInsertRowid } = insert.run(JSON.stringify(draft))
    for (const [key] of keys) claim.run(key, lastInsertRowid)
  }

  for (const row of rows) {
    const bad = orBadRow(row, add)
    if (bad) insert.run(JSON.stringify(bad))
  }
  return function* (): Generator<Draft | BadRow> {
    for (const { json } of sql('SELECT json FROM rows').iterate()) yield JSON.parse(String(json))
  }
}

const essence = ({ fields, agreed }: Draft): string => JSON.stringify([fields, agreed])

/** Names and emails share one space within a domain. */
function keysOf({ fields: { id, name, email, domain } }: Draft, defaultDomain: string): Map<string, string> {
  const inDomain = (text: string) => JSON.stringify([fold(domain ?? defaultDomain), nameKey(text)])
  const keys = new Map(id ? [[JSON.stringify(id), 'id']] : []).set(inDomain(name), 'name')
  return email ? keys.set(inDomain(email), 'email') : keys
}
