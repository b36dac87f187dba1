import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import type { Draft } from './draft.ts'
import { type Fact, merge, readGrants } from './facts.ts'
import { hasEnded, readLimits } from './limits.ts'
import { readPassword } from './passwords.ts'
import { FileError, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { type Reading, recognise } from './reading.ts'

const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList'] as const
const TELLING = [...GRANTING, 'password', 'passwordHash', 'provider', 'enabled', 'disabled', 'mfaEnabled'] as const

/** What the files of `--join` hold, in memory by the id, name or email of its account. */
export class JoinedFiles {
  readonly readings: Reading[] = []
  /** Facts are kept as JSON, which takes a fraction of the memory. */
  readonly #byOwner = new Map<string, { line: number; facts: string; claimed?: boolean }>()
  /** For accounts that come without an id: the owner that each email stands for. */
  readonly #byEmail = new Map<string, string>()

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    const reading = recognise(file)
    this.readings.push(reading)
    let tellsAnything: boolean | undefined
    for (const row of reading.rows(readRow)) {
      if ('cause' in row) throw new FileError(`line ${row.line}: ${row.cause}`)
      const { line = row.line, facts = '[]' } = this.#byOwner.get(row.owner) ?? {}
      this.#byOwner.set(row.owner, { line, facts: JSON.stringify(merge(JSON.parse(facts), row.facts)) })
      if (row.email) this.#byEmail.set(fold(row.email), row.owner)
      tellsAnything ||= row.tells
    }
    if (tellsAnything !== false) return
    const wanted = 'roles or factors, passwords or links, such as authority, totp_secret or password_hash'
    throw new FileError(`it has no column of ${wanted}, but only ${reading.columns.join(', ')}; name one with --map`)
  }

  /** The draft, with whatever the files hold for it. */
  complete(draft: Draft): Draft {
    if (this.#byOwner.size === 0) return draft
    const { id, name, email = '' } = draft.fields
    const owners = [id ? `id ${id}` : this.#byEmail.get(fold(email)), `name ${fold(name)}`, `name ${fold(email)}`]
    const entries = owners.flatMap((owner = '') => this.#byOwner.get(owner) ?? [])
    for (const entry of entries) entry.claimed = true
    return { ...draft, facts: merge(draft.facts, ...entries.map(({ facts }) => JSON.parse(facts))) }
  }

  /** Warns of the accounts that the files name, and that `complete` has not met. */
  check(): string | undefined {
    const unknown = [...this.#byOwner.values()].filter(({ claimed }) => !claimed)
    if (unknown.length === 0) return undefined
    if (unknown.length === this.#byOwner.size) {
      throw new FileError('it has none of the accounts that --join names; check the ids and user names')
    }
    return `Accounts that --join names, and that are not loaded from this file: ${unknown.length}, the first on line ${unknown[0]?.line}.`
  }
}

function readRow(cells: Cells) {
  const [owner, email, grants, password] = [ownerOf(cells), cells.read('email'), readGrants(cells), readPassword(cells)]
  const isAccount = password !== undefined || !GRANTING.some((meaning) => cells.has(meaning))
  const limits = readLimits(cells, isAccount)
  if (cells.read('smsEnrolled')) limits.push({ limit: 'mfa' })
  const held = !isAccount && hasEnded(cells) ? grants.filter(({ role }) => !role) : grants
  const facts: Fact[] = [{ password }, ...limits, ...held]
  return { line: cells.line, owner, email, facts, tells: limits.length > 0 || TELLING.some((one) => cells.has(one)) }
}

/** `id` comes last, because in a table of factors it is the factor's own. */
function ownerOf(cells: Cells): string {
  const userId = cells.read('owner')
  const name = userId ? undefined : (cells.read('userName') ?? cells.read('email') ?? cells.read('name'))
  if (name) return `name ${fold(name)}`
  const id = userId ?? cells.read('id')
  if (id) return `id ${id}`
  throw new RowError('it has no user_id, username or email')
}
