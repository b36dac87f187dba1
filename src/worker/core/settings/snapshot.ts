import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import type { Schema } from '../../platform/schema.ts'
import { fold } from '../../platform/text.ts'
import { DOMAINS, LARGE_GROUPS, SPLIT, SYSTEM } from './parts.ts'
import type { AddressPolicy } from './policy.ts'
import { type Domain, domainRow, type Row, type RowName, rows } from './rows.ts'
import type { Texts } from './storage.ts'
import { readTyped } from './typed.ts'

const domainIds = oncePer((settings: Settings) => Map.groupBy(settings.ids(DOMAINS), fold))

/** Some `_system` rows at one moment. Each is parsed on first use, so a corrupt row fails only what depends on it. */
export class Settings {
  readonly #texts: Texts
  readonly #parsed = new Map<string, unknown>()

  constructor(texts: Texts) {
    this.#texts = texts
  }

  /** Whether the large groups are left out, to be read in parts. */
  get isSplit(): boolean {
    return SPLIT in this.#texts
  }

  /** The rest of the policy depends on the domain: see `policyFor`. */
  get addressPolicy(): AddressPolicy {
    return this.get('auth/policy')
  }

  /** The row of a folded domain. Ids that differ only in case are one domain, so two such rows are corrupt. */
  domain(domain: string): Domain | undefined {
    const [id, rival] = domainIds(this).get(domain) ?? []
    if (rival) throw new ApiError('misconfigured', { detail: `${SYSTEM}/${DOMAINS} has both ${id} and ${rival}` })
    return id === undefined ? undefined : this.row(DOMAINS, id, domainRow)
  }

  get<Name extends RowName>(name: Name): Row<Name> {
    return this.#read(name, rows[name] as Schema) as Row<Name>
  }

  row<T>(group: string, id: string, schema: Schema<T>): T | undefined {
    return this.text(group, id) === undefined ? undefined : this.#read(`${group}/${id}`, schema)
  }

  /** A row as it is stored. */
  text(group: string, id: string): string | undefined {
    return this.#holding(group)[`${group}/${id}`]
  }

  /** A row's `id` column. An older version caches rows without it. */
  serial(group: string, id: string): string | undefined {
    return this.#holding(group)[`#${group}/${id}`]
  }

  ids(group: string): string[] {
    return Object.keys(this.#holding(group)).flatMap((name) =>
      name.startsWith(`${group}/`) ? name.slice(group.length + 1) : [],
    )
  }

  /** A row that was left out must never pass for one that does not exist. */
  #holding(group: string): Texts {
    if (this.isSplit && LARGE_GROUPS.includes(group)) throw new Error(`${group} must be read in parts`)
    return this.#texts
  }

  #read<T>(name: string, schema: Schema<T>): T {
    if (!this.#parsed.has(name)) {
      const reading = readTyped(schema, this.#texts[name])
      // An empty row means its default. The policy and clients have none, so they fail closed.
      const result = reading.state === 'empty' ? schema.safeParse(undefined) : undefined
      if (reading.state !== 'ok' && !result?.success) {
        throw new ApiError('misconfigured', { detail: `${SYSTEM}/${name} is ${reading.state}` })
      }
      this.#parsed.set(name, reading.state === 'ok' ? reading.value : result?.data)
    }
    return this.#parsed.get(name) as T
  }
}
