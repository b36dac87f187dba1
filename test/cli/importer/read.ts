import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { keysWith } from '../../../src/cli/importer/columns.ts'
import { JoinedFiles } from '../../../src/cli/importer/joined-files.ts'
import { toConnection } from '../../../src/cli/importer/links.ts'
import { planImport } from '../../../src/cli/importer/plan.ts'
import { readRows } from '../../../src/cli/importer/read/file.ts'

/** Of `mara-lantern-42`. */
export const HASH = '$2y$04$gX6/rC/PUZ/BOEoXlY2wKOd33JafWyyu7GEpdL/dSGPSE0jSTyL1.'
export const TOTP_SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'

export const fixturePath = (name) => fileURLToPath(new URL(`../../fixtures/import/${name}`, import.meta.url))
export const fixture = (name) => readFileSync(fixturePath(name), 'utf8')

/** What the importer makes of a file's content, short of sending it. `join` holds contents too. */
export function read(
  content,
  { join = [], map = [], encoding = undefined, chunk = 65_536, connections = {}, ...options } = {},
) {
  const open = (data) => {
    const bytes = Buffer.from(data)
    function* chunks() {
      for (let start = 0; start < bytes.length; start += chunk) yield bytes.subarray(start, start + chunk)
    }
    return readRows(chunks, keysWith(map), encoding)
  }
  const joined = new JoinedFiles()
  for (const other of join) joined.add(open(other))
  const { source, warnings, entries } = planImport(open(content), options, joined)
  const rows = Object.entries(connections).map(([dataId, value]) => ({ dataId, dataValue: JSON.stringify(value) }))
  const all = [...entries(rows.map(toConnection))]
  const accounts = all.filter((entry) => 'record' in entry)
  return {
    source: source.title,
    warnings,
    accounts,
    records: accounts.map(({ record }) => JSON.parse(JSON.stringify(record))),
    names: accounts.map(({ name }) => name),
    failed: all.filter((entry) => 'cause' in entry && !entry.status),
    skipped: all.filter((entry) => entry.status === 'skipped'),
  }
}
