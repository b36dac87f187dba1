import { hash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import { fold, nameKey } from '../../worker/platform/text.ts'
import type { Draft } from './draft.ts'
import { type Grants, mergeGrants } from './grants.ts'
import { RowError } from './problems.ts'

/** 16 MiB, which gives a false alarm for about one key in 1,000 after a million accounts. */
const FILTER_BITS = 2 ** 27

/** Rows that differ only in their roles and factors are one account, as a SQL join writes it. */
export function isSameAccount(first: Draft, second: Draft): boolean {
  return first.name === second.name && fingerprint(first) === fingerprint(second)
}

/**
 * Finds the rows of a file that repeat an id, name or email, without keeping them all. On the first reading a Bloom
 * filter picks out the keys that may repeat; on the second only those are tracked, exactly.
 */
export class Repeats {
  readonly #domain: string
  readonly #filter = new Uint8Array(FILTER_BITS / 8)
  /** The keys that may repeat, each with the row that got it, once one has. */
  readonly #suspects = new Map<string, { line: number; fingerprint: string } | undefined>()
  readonly #laterGrants = new Map<string, Grants>()

  constructor(defaultDomain = 'default') {
    this.#domain = defaultDomain
  }

  /** Takes each row on the first reading. */
  note(draft: Draft): void {
    const repeated = this.#keys(draft).filter(([key]) => this.#testAndSet(key))
    if (repeated.length === 0) return
    for (const [key] of repeated) this.#suspects.set(key, undefined)
    const account = fingerprint(draft)
    this.#laterGrants.set(account, mergeGrants(draft.grants, this.#laterGrants.get(account)))
  }

  /**
   * Takes each row on the second reading. An account's first row comes back with the roles and factors of its later
   * ones, which give `undefined`. Another account with the same id, name or email throws.
   */
  resolve(draft: Draft): Draft | undefined {
    if (this.#suspects.size === 0) return draft
    const keys = this.#keys(draft).filter(([key]) => this.#suspects.has(key))
    if (keys.length === 0) return draft

    const account = fingerprint(draft)
    for (const [key, field] of keys) {
      const owner = this.#suspects.get(key)
      if (owner?.fingerprint === account) return undefined
      if (owner) throw new RowError(`line ${owner.line} has the same ${field}`)
    }
    for (const [key] of keys) this.#suspects.set(key, { line: draft.line, fingerprint: account })
    return { ...draft, grants: mergeGrants(draft.grants, this.#laterGrants.get(account)) }
  }

  /** Names and emails share one space within a domain. */
  #keys({ name, profile }: Draft): [key: string, field: string][] {
    const { id, email, domain = this.#domain } = profile.fields
    const space = `name ${fold(domain)}`
    const keys = new Map(id ? [[`id ${id}`, 'id']] : []).set(`${space} ${nameKey(name)}`, 'name')
    if (email) keys.set(`${space} ${nameKey(email)}`, 'email')
    return [...keys]
  }

  #testAndSet(key: string): boolean {
    let wasSet = true
    for (let round = 0, sum = 0; round < 3; round++) {
      sum = crc32(key, sum)
      const bit = sum % FILTER_BITS
      const byte = this.#filter[bit >> 3] ?? 0
      wasSet &&= (byte & (1 << (bit & 7))) !== 0
      this.#filter[bit >> 3] = byte | (1 << (bit & 7))
    }
    return wasSet
  }
}

function fingerprint({ name, profile }: Draft): string {
  return hash('sha256', JSON.stringify([name, profile]), 'base64')
}
