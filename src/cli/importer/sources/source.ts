import type { Cells, Row } from '../cells.ts'
import { AMBIGUOUS, columnKey, keys, keysOf, type Meaning } from '../columns.ts'
import type { Notes } from '../notes.ts'
import { isEmpty } from '../values.ts'

/** A file's column keys, each with some of its values, one to a line. */
export type Sample = Map<string, string>

/** Columns that occur together, where `a|b` is either and `!a` is its absence. An object adds their values' look. */
type Mark = string | Record<string, RegExp>

/** How a product's export differs from a plain table. Lists of columns are divided by spaces. */
export interface Source {
  title: string
  /** Any one of these tells it. */
  marks: Mark[]
  /** For a table without a header: the look of a row, with its delimiter as a group, and the header to assume. */
  headerless?: [row: RegExp, header: string, fewestCells: number]
  /** What the rest of the file says about its accounts. The notes under one key add up. */
  notes?(rows: (beside?: unknown[]) => IteratorObject<Row>): Iterable<[key: string, note: unknown]>
  /** Of a row that is no account: its kind, to be listed as unused, or the empty text if `notes` has used it. */
  otherKind?(cells: Cells): string | undefined
  /** A column that holds further columns: in an object, or in a list of `Name` and `Value`. */
  spread?: string
  /** Whether `name` is a full name, which nobody logs in with. */
  fullNames?: boolean
  /** Columns that do not mean what they do elsewhere. */
  ignores?: string
  /** Where it keeps a meaning: in the first of these paths that has a value, or as a function finds it. */
  columns?: Partial<Record<Meaning, string | ((cells: Cells, notes: Notes) => unknown)>>
  /** A warning about what its export leaves out, unless a file has such a column. */
  omits?: [unless: string, warning: string]
  /** A warning about hashes with a salt beside them. */
  salted?: string
}

/** Makes the test of whether a file has a mark. */
export function fits(sample: Sample): (mark: Mark) => boolean {
  const has = (term: string, look: RegExp) => {
    const found = term.split('|').flatMap((header) => sample.get(columnKey(header)) ?? [])
    return term[0] === '!' ? found.length === 0 : found.some((values) => look.test(values))
  }
  return (mark) => {
    const looks = Object.entries(typeof mark === 'string' ? { [mark]: /^/ } : mark)
    return looks.every(([terms, look]) => terms.split(' ').every((term) => has(term, look)))
  }
}

/** Makes a row read like one of a plain table. */
export function adapt(source: Source, cells: Cells, notes: Notes): Cells {
  for (const item of source.spread ? cells.objects(source.spread) : []) {
    if (typeof item.Name === 'string') cells.add(item.Name, item.Value)
    else for (const [header, value] of Object.entries(item)) cells.add(header, value)
  }
  for (const [key, meanings, what, isRight] of AMBIGUOUS) {
    const { header, value } = cells.byKey.get(key) ?? {}
    if (!header) continue
    const isMisfit = value !== undefined && !isRight(value)
    if (isMisfit) cells.remarks.push(`whose ${header} is not ${what}, and is left out`)
    if (isMisfit || keysOf(...meanings).some((other) => other !== key && cells.byKey.has(other))) cells.hidden.push(key)
  }
  for (const meaning in source.columns) {
    const where = source.columns[meaning as Meaning]
    const value = typeof where === 'string' ? cells.get(where) : where?.(cells, notes)
    if (!isEmpty(value)) cells.given.set(meaning as Meaning, { key: '', header: meaning, value })
  }
  cells.hidden.push(...keys(source.ignores))
  if (source.fullNames) cells.hidden.push('name')
  return cells
}
