import { hash } from 'node:crypto'
import { BloomFilter } from 'bloomfilter'
import { fold, nameKey } from '../../worker/platform/text.ts'
import type { Draft } from './draft.ts'
import { type Fact, merge } from './facts.ts'
import { type BadRow, RowError } from './problems.ts'

/** The same for the rows of one account, as a SQL join writes it. */
const digest = ({ agreed }: Draft): string => hash('sha256', JSON.stringify(agreed), 'base64')

/** Neighbouring rows of one account become one draft, so a sorted join needs no memory. */
export function* mergeNeighbours(rows: Iterable<Draft | BadRow>): Generator<Draft | BadRow> {
  let held: Draft | BadRow | undefined
  for (const next of rows) {
    if (held && 'facts' in held && 'facts' in next && held.name === next.name && digest(held) === digest(next)) {
      held.facts = merge(held.facts, next.facts)
      continue
    }
    if (held) yield held
    held = next
  }
  if (held) yield held
}

/**
 * Finds the rows of a file that repeat an id, name or email, without keeping them all. On the first reading a Bloom
 * filter picks out the keys that may repeat; on the second only those are tracked, exactly.
 */
export function findRepeats(defaultDomain = 'default') {
  /** 16 MiB, which gives a false alarm for about one key in 1,000 after a million accounts. */
  const filter = new BloomFilter(2 ** 27, 3)
  /** The keys that may repeat, each with the row that got it, once one has. */
  const suspects = new Map<string, { line: number; account: string } | undefined>()
  const laterFacts = new Map<string, Fact[]>()

  /** Names and emails share one space within a domain. */
  function keysOf({ fields: { id, name, email, domain = defaultDomain } }: Draft): [key: string, field: string][] {
    const space = `name ${fold(domain)}`
    const keys = new Map(id ? [[`id ${id}`, 'id']] : []).set(`${space} ${nameKey(name)}`, 'name')
    return [...(email ? keys.set(`${space} ${nameKey(email)}`, 'email') : keys)]
  }

  /** Takes each row on the first reading. */
  function note(draft: Draft): Draft {
    const keys = keysOf(draft).map(([key]) => key)
    const repeated = keys.filter((key) => filter.test(key))
    for (const key of keys) filter.add(key)
    for (const key of repeated) suspects.set(key, undefined)
    const account = repeated.length > 0 && digest(draft)
    if (account) laterFacts.set(account, merge(draft.facts, laterFacts.get(account) ?? []))
    return draft
  }

  /**
   * Takes each row on the second reading. An account's first row comes back with the facts of its later ones, which
   * give `undefined`. Another account with the same id, name or email throws.
   */
  function resolve(draft: Draft): Draft | undefined {
    const keys = suspects.size > 0 ? keysOf(draft).filter(([key]) => suspects.has(key)) : []
    if (keys.length === 0) return draft
    const account = digest(draft)
    for (const [key, field] of keys) {
      const owner = suspects.get(key)
      if (owner?.account === account) return undefined
      if (owner) throw new RowError(`line ${owner.line} has the same ${field}`)
    }
    for (const [key] of keys) suspects.set(key, { line: draft.line, account })
    return { ...draft, facts: merge(draft.facts, laterFacts.get(account) ?? []) }
  }
  return { note, resolve }
}
