import { COLUMNS, type KeyOf, type Meaning } from './columns.ts'
import { type BadRow, RowError } from './problems.ts'

export type Row = { line: number; cells: Cells } | BadRow

const CONFLICT = Symbol('two columns of one name that differ')
// With the forms in which MySQL prints a BIT(1).
const YES = new Set(['true', 't', 'yes', 'y', 'on', '1', '\x01', '0x01', 'wahr', 'ja', 'vrai', 'oui', 'sí', '是', '✓'])
const NO = new Set(['false', 'f', 'no', 'n', 'off', '0', '\0', '\\0', '0x00', 'falsch', 'nein', 'faux', 'non', '否'])

/** One row, of a table or of JSON, read by what its columns mean. A value that makes no sense throws `RowError`. */
export class Cells {
  readonly #values = new Map<string, unknown>()

  constructor(entries: Iterable<[string, unknown]>) {
    for (const [key, value] of entries) {
      const earlier = this.#values.get(key)
      if (isEmpty(earlier)) this.#values.set(key, value)
      else if (!isEmpty(value) && value !== earlier) this.#values.set(key, CONFLICT)
    }
  }

  static of(object: Record<string, unknown>, keyOf: KeyOf): Cells {
    return new Cells(Object.entries(object).map(([name, value]) => [keyOf(name), value]))
  }

  keys(): Iterable<string> {
    return this.#values.keys()
  }

  /** Whether the row has such a column, even an empty one. */
  has(meaning: Meaning): boolean {
    return COLUMNS[meaning].some((key) => this.#values.has(key))
  }

  /** Gives a meaning this value, in place of any that the row has for it. */
  set(meaning: Meaning, value: unknown): void {
    for (const key of COLUMNS[meaning]) this.#values.delete(key)
    this.#values.set(COLUMNS[meaning][0] ?? meaning, value)
  }

  /** The value under one key, for the columns that a single source has. */
  at(key: string): unknown {
    const value = this.#values.get(key)
    if (value === CONFLICT) throw new RowError(`two columns are called ${key}, and they differ`)
    if (typeof value === 'string' && value.includes('\ufffd')) {
      throw new RowError(`${key} has bytes that do not fit the file's encoding; mend them, or give --encoding`)
    }
    return isEmpty(value) ? undefined : value
  }

  value(meaning: Meaning): unknown {
    return this.at(COLUMNS[meaning].find((key) => !isEmpty(this.#values.get(key))) ?? '\0')
  }

  /** The values of every column with this meaning. */
  all(meaning: Meaning): unknown[] {
    return COLUMNS[meaning].filter((key) => !isEmpty(this.#values.get(key))).map((key) => this.at(key))
  }

  text(meaning: Meaning): string | undefined {
    return toText(this.value(meaning), meaning)
  }

  flag(meaning: Meaning): boolean | undefined {
    return toFlag(this.value(meaning), meaning)
  }
}

/** Trimmed text, less the NULs with which fixed-width exports pad it. */
export function toText(value: unknown, column: string): string | undefined {
  if (value === undefined || value === null) return undefined
  if (typeof value !== 'string' && typeof value !== 'number') throw new RowError(`${column} is not text`)
  let text = String(value)
  while (text.endsWith('\0')) text = text.slice(0, -1)
  return text.trim() || undefined
}

export function toFlag(value: unknown, column: string): boolean | undefined {
  if (value === undefined || value === null) return undefined
  const word = typeof value === 'object' ? '' : String(value).normalize('NFKC').trim().toLowerCase()
  if (YES.has(word) || NO.has(word)) return YES.has(word)
  throw new RowError(`${column} is neither yes nor no`)
}

/** A structure, which a table holds as JSON text. */
export function toJson(value: unknown, column: string): unknown {
  try {
    return value === undefined ? undefined : JSON.parse(typeof value === 'string' ? value : JSON.stringify(value))
  } catch {
    throw new RowError(`${column} is not valid JSON`)
  }
}

/** A JSON array, a PostgreSQL array, or text divided by commas, semicolons or bars. */
export function toList(value: unknown, column: string): string[] {
  const isText = typeof value === 'string' && !/^\s*\[\s*["\]]/.test(value)
  const items = isText ? value.replace(/["'[\]{}]/g, '').split(/[,;|，、\n]/) : [toJson(value, column)].flat()
  return items.flatMap((item) => toText(item, column) ?? [])
}

/** What lies at a path in parsed JSON, if anything does. */
export function dig(value: unknown, ...path: string[]): unknown {
  return path.reduce((parent, key) => (isObject(parent) ? (parent[key] ?? undefined) : undefined), value)
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '')
}
