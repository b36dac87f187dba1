import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import type { Draft } from './draft.ts'
import { type Grants, mergeGrants, readGrants } from './grants.ts'
import { FileError, orBadRow, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'

const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList'] as const

/** The roles and factors from `--join`, held in memory by the id, name or email of their account. */
export class JoinedFiles {
  readonly #byOwner = new Map<string, { line: number; grants: Grants; claimed?: boolean }>()
  count = 0

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    this.count++
    let grantsAnything = false
    let rows = 0
    for (const row of file.rows()) {
      const { line } = row
      const read = 'cause' in row ? row : orBadRow({ line }, () => this.#addRow(line, row.cells))
      if (read) throw new FileError(`line ${line}: ${read.cause}`)
      grantsAnything ||= 'cells' in row && GRANTING.some((meaning) => row.cells.has(meaning))
      rows++
    }
    if (rows > 0 && !grantsAnything) {
      throw new FileError('it has no column of roles or factors, such as authority, totp_secret or factor_type')
    }
  }

  /** The draft, with whatever the files hold for it. */
  complete(draft: Draft): Draft {
    if (this.#byOwner.size === 0) return draft
    const { id, email } = draft.profile
    let { grants } = draft
    for (const owner of [id && `id ${id}`, `name ${fold(draft.name)}`, email && `name ${fold(email)}`]) {
      const entry = owner && this.#byOwner.get(owner)
      if (!entry) continue
      entry.claimed = true
      grants = mergeGrants(grants, entry.grants)
    }
    return { ...draft, grants }
  }

  /** How many accounts the files name that `complete` has not met, the first one's line, and how many it has. */
  tally(): { unknown: number; firstLine?: number; known: number } {
    const unknown = [...this.#byOwner.values()].filter(({ claimed }) => !claimed)
    return { unknown: unknown.length, firstLine: unknown[0]?.line, known: this.#byOwner.size - unknown.length }
  }

  #addRow(line: number, cells: Cells): undefined {
    const owner = ownerOf(cells)
    const earlier = this.#byOwner.get(owner)
    const grants = readGrants(cells)
    if (earlier) earlier.grants = mergeGrants(earlier.grants, grants)
    else this.#byOwner.set(owner, { line, grants })
  }
}

/** `id` comes last, because in a table of factors it is the factor's own. */
function ownerOf(cells: Cells): string {
  const userId = cells.at('userid')
  if (typeof userId === 'string' || typeof userId === 'number') return `id ${String(userId).trim()}`
  const name = cells.text('userName') ?? cells.text('email') ?? cells.text('name')
  if (name) return `name ${fold(name)}`
  const id = cells.text('id')
  if (id) return `id ${id}`
  throw new RowError('it has no user_id, username or email')
}
