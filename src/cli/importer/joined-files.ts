import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import type { Draft } from './draft.ts'
import { mergeGrants, readGrants } from './grants.ts'
import { hasEnded, readLimits } from './limits.ts'
import { readPassword } from './passwords.ts'
import { FileError, type Place, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { Reading } from './reading.ts'
import { toDigits } from './values.ts'

const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList'] as const
const TELLING = [...GRANTING, 'password', 'passwordHash', 'provider', 'enabled', 'disabled', 'mfaEnabled'] as const

/** What the files of `--join` hold, in memory by the id, name or email of its account. */
export class JoinedFiles {
  readonly readings: Reading[] = []
  /** Grants are kept as JSON, which takes a fraction of the memory. */
  readonly #byOwner = new Map<string, { line: number; grants: string; claimed?: boolean }>()
  /** For accounts that come without an id: the owner that each email stands for. */
  readonly #byEmail = new Map<string, string>()

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    const reading = new Reading(file)
    this.readings.push(reading)
    let tellsAnything: boolean | undefined
    for (const row of reading.rows(readRow)) {
      if ('cause' in row) throw new FileError(`line ${row.line}: ${row.cause}`)
      const { line, grants } = this.#byOwner.get(row.owner) ?? { line: row.line }
      const merged = grants ? mergeGrants(JSON.parse(grants), row.grants) : row.grants
      this.#byOwner.set(row.owner, { line, grants: JSON.stringify(merged) })
      if (row.email) this.#byEmail.set(fold(row.email), row.owner)
      tellsAnything ||= row.tells
    }
    if (tellsAnything === false) {
      throw new FileError(
        `it has no column of roles or factors, passwords or links, such as authority, totp_secret or password_hash, but only ${[...reading.sample.keys()].join(', ')}; name one with --map`,
      )
    }
  }

  /** The draft, with whatever the files hold for it. */
  complete(draft: Draft): Draft {
    if (this.#byOwner.size === 0) return draft
    const { id, email = '' } = draft.profile.fields
    let { grants } = draft
    const byId = id ? `id ${id}` : this.#byEmail.get(fold(email))
    for (const owner of new Set([byId, `name ${fold(draft.name)}`, `name ${fold(email)}`])) {
      const entry = owner && this.#byOwner.get(owner)
      if (!entry) continue
      entry.claimed = true
      grants = mergeGrants(grants, JSON.parse(entry.grants))
    }
    return { ...draft, grants }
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

function readRow(cells: Cells, { line }: Place) {
  const [owner, email] = [ownerOf(cells), cells.text('email')]
  const grants = { ...readGrants(cells), passwords: readPassword(cells) }
  const isAccount = grants.passwords.length > 0 || !GRANTING.some((meaning) => cells.has(meaning))
  const limits = readLimits(cells, isAccount)
  if (!isAccount && hasEnded(cells)) grants.roles = []
  limits.mfa ||= cells.flag('smsEnrolled')
  if (limits.disabled || limits.temporary || limits.mfa || limits.until.length > 0) grants.limits.push(limits)
  const tells = grants.limits.length > 0 || TELLING.some((meaning) => cells.has(meaning))
  return { line, owner, email, grants, tells }
}

/** `id` comes last, because in a table of factors it is the factor's own. */
function ownerOf(cells: Cells): string {
  const userId = toDigits(cells.value('owner'), 'user_id')
  const name = userId ? undefined : (cells.text('userName') ?? cells.text('email') ?? cells.text('name'))
  if (name) return `name ${fold(name)}`
  const id = userId ?? toDigits(cells.value('id'), 'id')
  if (id) return `id ${id}`
  throw new RowError('it has no user_id, username or email')
}
