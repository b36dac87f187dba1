import type { Cells, Row } from '../cells.ts'
import { AMBIGUOUS, columnKey, keys, keysOf, type Meaning } from '../columns.ts'
import { isEmpty } from '../values.ts'

/** A file's column keys, each with some of its values, one to a line. */
export type Sample = Map<string, string>

/** Columns that occur together, where `a|b` is either and `!a` is its absence. An object adds their values' look. */
type Mark = string | Record<string, RegExp>

/** What other rows say of an account. Of a row that is none: its kind, to be listed as unused, or '' if it is used. */
type LookUp = (cells: Cells) => Partial<Record<Meaning, unknown>> | string

/** Reads through a file whose rows refer to each other. */
export type References = (rows: (beside?: unknown[]) => IteratorObject<Row>) => LookUp

/** How a product's export differs from a plain table. Lists of columns are divided by spaces. */
export interface Source {
  title: string
  /** Any one of these tells it. */
  marks: Mark[]
  /** For a table without a header: the look of a row, with its delimiter as a group, and the header to assume. */
  headerless?: [row: RegExp, header: string, fewestCells: number]
  references?: References
  /** A column that holds further columns: in an object, or in a list of `Name` and `Value`. */
  spread?: string
  /** Whether `name` is a full name, which nobody logs in with. */
  fullNames?: boolean
  /** Columns that do not mean what they do elsewhere. */
  ignores?: string
  /** Where it keeps a meaning: in the first of these paths that has a value, or as a function finds it. */
  columns?: Partial<Record<Meaning, string | ((cells: Cells) => unknown)>>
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

/** Makes a row read like one of a plain table. Of a row that is no account, it gives the kind. */
export function adapt(source: Source, cells: Cells, lookUp?: LookUp): string | undefined {
  for (const item of source.spread ? cells.objects(source.spread) : []) {
    if (typeof item.Name === 'string') cells.add(item.Name, item.Value)
    else for (const [header, value] of Object.entries(item)) cells.add(header, value)
  }
  const referred = lookUp?.(cells) ?? {}
  if (typeof referred === 'string') return referred
  for (const [meaning, value] of Object.entries(referred)) give(cells, meaning, value)

  for (const [key, meanings, what, isRight] of AMBIGUOUS) {
    const { header, value } = cells.byKey.get(key) ?? {}
    if (!header) continue
    const isMisfit = value !== undefined && !isRight(value)
    if (isMisfit) cells.remarks.push(`whose ${header} is not ${what}, and is left out`)
    if (isMisfit || keysOf(...meanings).some((other) => other !== key && cells.byKey.has(other))) cells.hidden.push(key)
  }
  for (const [meaning, where] of Object.entries(source.columns ?? {})) {
    give(cells, meaning, typeof where === 'string' ? cells.get(where) : where(cells))
  }
  cells.hidden.push(...keys(source.ignores))
  if (source.fullNames) cells.hidden.push('name')
}

function give(cells: Cells, meaning: string, value: unknown): void {
  if (!isEmpty(value)) cells.given.set(meaning as Meaning, { key: '', header: meaning, value })
}
