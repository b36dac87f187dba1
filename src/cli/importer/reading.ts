import type { Cells } from './cells.ts'
import { columnKey, MEANINGS } from './columns.ts'
import { type BadRow, orBadRow, shown } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { plain, SOURCES } from './sources/index.ts'
import { adapt, fits, type Sample } from './sources/source.ts'

const MAX_KEYS = 1000
const SAMPLE_ROWS = 50

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

/** A file, read in the layout of the product that wrote it. */
export type Reading = ReturnType<typeof recognise>

export function recognise(file: RowFile, from = '', otherwise = plain) {
  const sample: Sample = new Map()
  const find = () => SOURCES[from] ?? Object.values(SOURCES).find(({ marks }) => marks.some(fits(sample))) ?? otherwise
  let count = 0
  for (const row of file.rows().filter((row) => 'byKey' in row)) {
    // In JSON, the key that tells the source may first occur in the last object. A dump or a realm is plain at once.
    if (count++ === SAMPLE_ROWS && (find().references || !file.format.startsWith('JSON'))) break
    for (const [key, { value }] of row.byKey) {
      const text = count <= SAMPLE_ROWS && value !== undefined ? `${asText(value).slice(0, 80)}\n` : ''
      if (sample.size < MAX_KEYS && key.length < 40) sample.set(key, (sample.get(key) ?? '') + text)
    }
  }
  const source = find()
  const lookUp = source.references?.(file.rows)

  /** Each column that was met, even inside another: its header, or nothing once a row has made use of it. */
  const unused = new Map<string, string | undefined>()
  const otherKinds = new Set<string | undefined>()

  /** Goes through the file again, and gives what `read` makes of each row. */
  const rows = function* <T extends object>(read: (cells: Cells) => T): Generator<T | BadRow> {
    for (const row of file.rows()) {
      const made = orBadRow(row, (cells) => adapt(source, cells, lookUp) ?? read(cells))
      if (typeof made === 'string') {
        if (otherKinds.size < MAX_KEYS) otherKinds.add(shown(made))
        continue
      }
      for (const [key, { header, value, isRead }] of 'cause' in row || 'cause' in made ? [] : row.byKey) {
        if (unused.has(key) ? !isRead : unused.size >= MAX_KEYS) continue
        if (isRead || value !== undefined || !MEANINGS.has(key)) unused.set(key, isRead ? undefined : shown(header))
      }
      yield made
    }
  }
  return {
    source,
    rows,
    encoding: file.encoding,
    columns: [...sample.keys()],
    hasAny: (headers: string[]) => headers.map(columnKey).some((key) => sample.has(key) || unused.has(key)),
    unused: () => [...unused.values()].filter(Boolean).join(', '),
    otherKinds: () => [...otherKinds].filter(Boolean).join(', '),
  }
}
