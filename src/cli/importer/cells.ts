import type { Schema } from '../../worker/platform/schema.ts'
import { COLUMNS, type KeyOf, type Meaning, type Value } from './columns.ts'
import { type BadRow, RowError } from './problems.ts'
import { asIs, dig, isEmpty, objectsIn, type Reader, toJson } from './values.ts'

export type Row = Cells | BadRow

interface Cell {
  key: string
  /** As the file spells it. */
  header: string
  /** Undefined if the cell is empty. */
  value: unknown
  isRead?: boolean
  /** Another column has the same name, and another value. */
  isInDoubt?: boolean
}

/** One row, of a table or of JSON, read by what its columns mean. It notes which cells were read. */
export class Cells {
  readonly line: number
  /** The account's, once it is read. */
  name?: string
  /** As the file has them, whatever `--map` says. */
  readonly entries: (readonly [string, unknown])[]
  readonly byKey = new Map<string, Cell>()
  /** What the summary should say of this row, as words that follow "Accounts". */
  readonly remarks: string[] = []
  /** What a layout has found for a meaning. It counts ahead of the columns that any file may have for it. */
  readonly given = new Map<Meaning, Cell>()
  /** The keys that do not mean here what they do in other files. */
  readonly hidden: string[] = []
  readonly #keyOf: KeyOf

  constructor(line: number, entries: (readonly [string, unknown])[], keyOf: KeyOf) {
    this.line = line
    this.entries = entries
    this.#keyOf = keyOf
    for (const [header, value] of entries) this.add(header, value)
  }

  add(header: string, given: unknown): void {
    const [key, value] = [this.#keyOf(header), isEmpty(given) ? undefined : given]
    const cell = this.byKey.get(key) ?? { key, header, value, isRead: false }
    cell.value ??= value
    if (value !== undefined && value !== cell.value) cell.isInDoubt = true
    if (key) this.byKey.set(key, cell)
  }

  /** Whether the row has such a column, even an empty one. What a layout gives counts, unless `plainOnly`. */
  has(meaning: Meaning, plainOnly = false): boolean {
    return this.#find(meaning).some(({ key }) => key || !plainOnly)
  }

  /** The value of the first column with this meaning that has one. */
  read<M extends Meaning>(meaning: M): Value<M> {
    return COLUMNS[meaning].read(use(this.#find(meaning).find(isFilled)), meaning) as Value<M>
  }

  /** The values of every column with this meaning. */
  all<M extends Meaning>(meaning: M): Value<M>[] {
    const filled = this.#find(meaning).filter(isFilled)
    return filled.map((cell) => COLUMNS[meaning].read(use(cell), meaning) as Value<M>)
  }

  /** The value under a key. */
  at(key: string): unknown {
    return use(this.byKey.get(key))
  }

  /** The value at a path such as `app_metadata.roles`: a column of that name, or a member of the JSON in one. */
  path(path: string): unknown {
    const [whole, dot] = [this.at(this.#keyOf(path)), path.indexOf('.')]
    const outer = whole === undefined && dot > 0 && this.path(path.slice(0, dot))
    return outer ? dig(toJson(outer, path.slice(0, dot)), ...path.slice(dot + 1).split('.')) : whole
  }

  /** The first value at any of these paths, which are divided by spaces. */
  get<T = unknown>(paths: string, read = asIs as Reader<T>): T {
    const first = paths.split(' ').reduce<unknown>((found, path) => found ?? this.path(path), undefined)
    return read(first, paths)
  }

  /** The objects in a list. */
  objects(paths: string): Record<string, unknown>[] {
    return objectsIn(this.get(paths, toJson))
  }

  /** Reads what is not worth an account: a bad value is left out, and remarked on. */
  optional<T>(what: string, find: () => unknown, schema?: Schema<T>): T | undefined {
    try {
      const value = find()
      if (value === undefined || schema?.safeParse(value).success !== false) return value as T
    } catch (error) {
      if (!(error instanceof RowError)) throw error
    }
    this.remarks.push(`whose ${what} is not valid, and is left out`)
  }

  #find(meaning: Meaning): Cell[] {
    const given = this.given.get(meaning)
    const found = given ? [given] : []
    for (const key of COLUMNS[meaning].keys) {
      const cell = this.byKey.get(key)
      if (cell && !this.hidden.includes(key)) found.push(cell)
    }
    return found
  }
}

const isFilled = ({ value }: Cell): boolean => value !== undefined

function use(cell: Cell | undefined): unknown {
  if (!cell) return undefined
  cell.isRead = true
  if (cell.isInDoubt) throw new RowError(`two columns are called ${cell.key}, and they differ`)
  if (typeof cell.value !== 'string' || !cell.value.includes('\ufffd')) return cell.value
  throw new RowError(`${cell.header} has bytes that do not fit the file's encoding; fix them, or give --encoding`)
}
