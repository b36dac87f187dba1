import type { Cells } from '../cells.ts'

/** A product whose export needs more than other names for its columns. */
export interface Source {
  title: string
  /** Whether rows with these column keys come from it. */
  recognises(has: (key: string) => boolean): boolean
  /** Rewrites a row in the columns that any file may have. */
  adapt?(cells: Cells): void
  /** What its export of users leaves out, unless the rows have a column with this key. */
  omits?: { key: string; warning: string }
}
