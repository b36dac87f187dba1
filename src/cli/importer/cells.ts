import { COLUMNS, type KeyOf, MEANINGS, type Meaning } from './columns.ts'
import { type BadRow, RowError } from './problems.ts'
import { dig, isEmpty, isObject, toFlag, toJson, toText } from './values.ts'

export type Row = { line: number; cells: Cells } | BadRow

interface Cell {
  key: string
  /** As the file spells it. */
  header: string
  value: unknown
  isRead: boolean
  isHidden?: boolean
  /** Another column has the same name, and another value. */
  isInDoubt?: boolean
}

/** One row, of a table or of JSON, read by what its columns mean. It notes which cells were read. */
export class Cells {
  readonly byKey = new Map<string, Cell>()
  /** What a layout gives a meaning, ahead of the columns that any file may have for it. */
  readonly given = new Map<Meaning, unknown>()
  /** The meanings that the row has a column for. Most have none, and are not searched for. */
  readonly #meanings = new Set<Meaning>()
  readonly #keyOf: KeyOf

  constructor(entries: (readonly [string, unknown])[], keyOf: KeyOf) {
    this.#keyOf = keyOf
    for (const [header, value] of entries) this.add(header, value)
  }

  add(header: string, value: unknown): void {
    const key = this.#keyOf(header)
    const earlier = this.byKey.get(key)
    for (const meaning of MEANINGS.get(key) ?? []) this.#meanings.add(meaning)
    if (key && isEmpty(earlier?.value)) this.byKey.set(key, { key, header, value, isRead: false })
    else if (earlier && !isEmpty(value) && value !== earlier.value) earlier.isInDoubt = true
  }

  /** The value under a key. */
  at(key: string): unknown {
    const cell = this.byKey.get(key)
    if (!cell) return undefined
    cell.isRead = true
    if (cell.isInDoubt) throw new RowError(`two columns are called ${key}, and they differ`)
    if (typeof cell.value === 'string' && cell.value.includes('\ufffd')) {
      throw new RowError(`${key} has bytes that do not fit the file's encoding; fix them, or give --encoding`)
    }
    return isEmpty(cell.value) ? undefined : cell.value
  }

  /** The value at a path such as `app_metadata.roles`: a column of that name, or a member of the JSON in one. */
  path(path: string): unknown {
    const [whole, dot] = [this.at(this.#keyOf(path)), path.indexOf('.')]
    const outer = whole === undefined && dot > 0 && this.path(path.slice(0, dot))
    return outer ? dig(toJson(outer, path.slice(0, dot)), ...path.slice(dot + 1).split('.')) : whole
  }

  /** The first value at any of these paths, which are divided by spaces. */
  get(paths: string): unknown {
    return paths.split(' ').reduce<unknown>((found, path) => found ?? this.path(path), undefined)
  }

  /** The objects in a list. */
  objects(paths: string): Record<string, unknown>[] {
    return [toJson(this.get(paths), paths)].flat().filter(isObject)
  }

  /** Keeps a column from having the meaning that its name has in other files. */
  hide(header: string): void {
    const cell = this.byKey.get(this.#keyOf(header))
    if (cell) cell.isHidden = true
  }

  /** Whether the row has such a column, even an empty one. */
  has(meaning: Meaning): boolean {
    return this.given.has(meaning) || (this.#meanings.has(meaning) && this.#cells(meaning).length > 0)
  }

  value(meaning: Meaning): unknown {
    if (this.given.has(meaning) || !this.#meanings.has(meaning)) return this.given.get(meaning)
    return this.at(this.#cells(meaning).find(({ value }) => !isEmpty(value))?.key ?? '')
  }

  /** The values of every column with this meaning. */
  all(meaning: Meaning): unknown[] {
    if (!this.given.has(meaning) && !this.#meanings.has(meaning)) return []
    const values = [this.given.get(meaning), ...this.#cells(meaning).map(({ key }) => this.at(key))]
    return values.filter((value) => value !== undefined)
  }

  text(meaning: Meaning): string | undefined {
    return toText(this.value(meaning), meaning)
  }

  flag(meaning: Meaning): boolean | undefined {
    return toFlag(this.value(meaning), meaning)
  }

  #cells(meaning: Meaning): Cell[] {
    const cells = COLUMNS[meaning].map((key) => this.byKey.get(key))
    return cells.filter((cell): cell is Cell => cell !== undefined && !cell.isHidden)
  }
}
