import { COLUMNS, type KeyOf, type Meaning } from './columns.ts'
import { type BadRow, RowError } from './problems.ts'
import { dig, isEmpty, isObject, toFlag, toJson, toText } from './values.ts'

export type Row = { line: number; cells: Cells } | BadRow

interface Cell {
  key: string
  /** As the file spells it. */
  header: string
  value: unknown
  isRead?: boolean
  /** Its name does not mean here what it means in other files. */
  isHidden?: boolean
  /** Another column has the same name, and another value. */
  isInDoubt?: boolean
}

/** One row, of a table or of JSON, read by what its columns mean. It notes which cells were read. */
export class Cells {
  readonly byKey = new Map<string, Cell>()
  /** What a layout gives a meaning, ahead of the columns that any file may have for it. */
  readonly given: Partial<Record<Meaning, unknown>> = {}
  readonly #keyOf: KeyOf

  constructor(entries: (readonly [string, unknown])[], keyOf: KeyOf) {
    this.#keyOf = keyOf
    for (const [header, value] of entries) this.add(header, value)
  }

  add(header: string, value: unknown): void {
    const key = this.#keyOf(header)
    const earlier = this.byKey.get(key)
    if (key && isEmpty(earlier?.value)) this.byKey.set(key, { key, header, value })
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
    const [column = '', ...members] = path.split('.')
    const whole = this.at(this.#keyOf(path))
    return whole ?? (members.length > 0 ? dig(toJson(this.path(column), column), ...members) : undefined)
  }

  /** The first value at any of these paths, which are divided by spaces. */
  get(paths: string): unknown {
    return paths.split(' ').reduce<unknown>((found, path) => found ?? this.path(path), undefined)
  }

  /** The objects in a list. */
  objects(paths: string): Record<string, unknown>[] {
    return [toJson(this.get(paths), paths)].flat().filter(isObject)
  }

  /** Whether the row has such a column, even an empty one. */
  has(meaning: Meaning): boolean {
    return !isEmpty(this.given[meaning]) || COLUMNS[meaning].some((key) => this.#shown(key))
  }

  value(meaning: Meaning): unknown {
    if (!isEmpty(this.given[meaning])) return this.given[meaning]
    return this.at(COLUMNS[meaning].find((key) => !isEmpty(this.#shown(key)?.value)) ?? '')
  }

  /** The values of every column with this meaning. */
  all(meaning: Meaning): unknown[] {
    const values = COLUMNS[meaning].map((key) => this.#shown(key) && this.at(key))
    return [this.given[meaning], ...values].filter((value) => !isEmpty(value))
  }

  text(meaning: Meaning): string | undefined {
    return toText(this.value(meaning), meaning)
  }

  flag(meaning: Meaning): boolean | undefined {
    return toFlag(this.value(meaning), meaning)
  }

  #shown(key: string): Cell | undefined {
    const cell = this.byKey.get(key)
    return cell?.isHidden ? undefined : cell
  }
}
