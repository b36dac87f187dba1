import type { Cells } from './cells.ts'
import { readFactors } from './factors.ts'
import { readLimits } from './limits.ts'
import { type Link, readLinks } from './links.ts'
import { readPasswords } from './passwords.ts'

export type Facts = ReturnType<typeof readFacts>

/** What several rows may say of one account: those of a join, or those of a second file. It is read last in a row. */
export const readFacts = (cells: Cells, isAccount = true) => ({
  links: cells.optional<Link[]>('link to a provider', () => readLinks(cells)) ?? [],
  roles: cells.read('roles'),
  factors: readFactors(cells),
  passwords: readPasswords(cells),
  ...readLimits(cells, isAccount),
  remarks: cells.remarks,
  /** Why the account cannot be loaded. */
  doubts: [] as string[],
})

/** Adds what other rows say of an account to its own facts, each thing once. */
export function merge<Row extends { facts: Facts }>(own: Row, ...others: { facts: Facts }[]): Row {
  const once = (list: unknown[]) => [...new Map(list.map((fact) => [JSON.stringify(fact), fact])).values()]
  const kinds = Object.keys(own.facts) as (keyof Facts)[]
  const lists = kinds.map((kind) => [kind, once([own, ...others].flatMap((row): unknown[] => row.facts[kind]))])
  return { ...own, facts: Object.fromEntries(lists) }
}
