import { type Draft, readDraft, type SkippedRow } from './draft.ts'
import { mergeGrants } from './grants.ts'
import { type BadRow, orBadRow } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { isSameAccount } from './repeats.ts'
import type { Source } from './sources/source.ts'

/** A file's rows as drafts. Neighbouring rows of one account become one draft, so a sorted join needs no memory. */
export function* drafts(file: RowFile, source: Source): Generator<Draft | SkippedRow | BadRow> {
  let held: Draft | undefined
  for (const row of file.rows()) {
    const { line } = row
    const next =
      'cause' in row
        ? row
        : orBadRow({ line }, () => {
            source.adapt?.(row.cells)
            return readDraft(line, row.cells)
          })

    if (held && 'profile' in next && isSameAccount(held, next)) {
      held.grants = mergeGrants(held.grants, next.grants)
      continue
    }
    if (held) yield held
    held = 'profile' in next ? next : undefined
    if (!held) yield next
  }
  if (held) yield held
}
