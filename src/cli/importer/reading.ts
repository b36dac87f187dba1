import type { Cells } from './cells.ts'
import { columnKey, isKnownColumn } from './columns.ts'
import { type BadRow, orBadRow, type Place, shown } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { plain, SOURCES } from './sources/index.ts'
import { adapt, type Notes, type Source } from './sources/source.ts'

const MAX_KEYS = 1000
const SAMPLE_ROWS = 50

/** A file, read in the layout of the product that wrote it. */
export class Reading {
  readonly source: Source
  /** The file's column keys, each with some of its values, one to a line. */
  readonly sample = new Map<string, string>()
  readonly #file: RowFile
  readonly #notes: Notes = new Map()
  /** The header of each column that was met, or nothing once a row has made use of it. */
  readonly #unused = new Map<string, string | undefined>()

  constructor(file: RowFile, from?: string, otherwise = plain) {
    this.#file = file
    let count = 0
    for (const row of file.rows()) {
      // In JSON, the key that tells the source may first occur in the last object.
      if (++count > SAMPLE_ROWS && this.sample.size > 0 && !file.format.startsWith('JSON')) break
      for (const { key, value } of 'cells' in row ? row.cells.byKey.values() : []) {
        const text = count <= SAMPLE_ROWS && typeof value === 'string' ? `${value.slice(0, 80)}\n` : ''
        if (this.sample.size < MAX_KEYS && key.length < 40) this.sample.set(key, (this.sample.get(key) ?? '') + text)
      }
    }
    const fits = (mark: Source['marks'][number]) =>
      typeof mark === 'string'
        ? this.has(mark)
        : Object.entries(mark).every(([columns, look]) => this.has(columns, look))
    this.source = SOURCES[from ?? ''] ?? Object.values(SOURCES).find(({ marks }) => marks.some(fits)) ?? otherwise
    for (const row of this.source.survey ? file.rows() : []) {
      if ('cells' in row) orBadRow(row, () => this.source.survey?.(row.cells, this.#notes))
    }
  }

  /** Whether the file has these columns, written as in a source's `marks`. */
  has(columns: string, look = /^/): boolean {
    const isThere = (key: string) => this.sample.has(key) && look.test(this.sample.get(key) ?? '')
    const isAbsent = (term: string) => !term.split('|').some((header) => this.sample.has(columnKey(header)))
    return columns
      .split(' ')
      .every((term) => (term[0] === '!' ? isAbsent(term) : term.split('|').map(columnKey).some(isThere)))
  }

  /** Whether the file has this column, or an account had it inside another. */
  met(header: string): boolean {
    return this.sample.has(columnKey(header)) || this.#unused.has(columnKey(header))
  }

  /** Goes through the file again, and gives what `read` makes of each row. */
  *rows<T extends object>(read: (cells: Cells, place: Place) => T): Generator<T | BadRow> {
    for (const row of this.#file.rows()) {
      const make = (cells: Cells, place: Place) => adapt(this.source, cells, this.#notes) && read(cells, place)
      const made = 'cause' in row ? row : orBadRow({ line: row.line }, (place) => make(row.cells, place))
      if (!made) continue
      if ('cells' in row && 'grants' in made) this.#noteUse(row.cells)
      yield made
    }
  }

  /** The columns that no row has made use of, as the file spells them. */
  unused(): string {
    return [...this.#unused.values()].filter(Boolean).join(', ')
  }

  #noteUse(cells: Cells): void {
    for (const { key, header, value, isRead } of cells.byKey.values()) {
      if (this.#unused.has(key) ? !isRead : this.#unused.size >= MAX_KEYS) continue
      if (isRead) this.#unused.set(key, undefined)
      else if (value !== undefined || !isKnownColumn(key)) this.#unused.set(key, shown(header))
    }
  }
}
