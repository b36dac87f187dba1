import { type Account, toAccount } from './account.ts'
import { NAMING } from './columns.ts'
import { type Draft, readDraft } from './draft.ts'
import { examine } from './findings.ts'
import { join } from './join.ts'
import type { JoinedFiles } from './joined-files.ts'
import type { Connection } from './links.ts'
import type { Options } from './options.ts'
import { type BadRow, FileError, orBadRow } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { recognise } from './reading.ts'
import { stage } from './stage.ts'

export type Plan = ReturnType<typeof planImport>

/**
 * Reads a file through before any of it is loaded. An import overwrites nothing, so an account that went in misread
 * or incomplete could not be fixed by running it again.
 */
export function planImport(file: RowFile, options: Options, joined: JoinedFiles) {
  const reading = recognise(file, options.from, joined.readings.find(({ source }) => source.fullNames)?.source)
  const { source, columns } = reading
  if (columns.length > 0 && !source.columns && !NAMING.some((key) => columns.includes(key))) {
    const found = columns.join(', ')
    throw new FileError(`none of its columns (${found}) is a name, email or phone; name one with --map "Login ID=name"`)
  }
  const drafts = reading.rows((cells) => readDraft(cells, options.metadata))
  const staged = stage(
    drafts.map((draft) => join(draft, joined, options.domain)),
    options.domain,
  )
  const absent = options.metadata?.find((path) => !reading.hasAny([path, ...path.split('.')]))
  if (absent) throw new FileError(`it has no column ${absent}, which --metadata names`)

  const { choices, warnings, rows } = examine(staged(), options, reading, joined)
  const entries = (connections: Connection[]): Iterable<Account | BadRow> =>
    staged().map((row) => orBadRow(row, (draft: Draft) => toAccount(draft, choices, connections)))
  return { source, rows, warnings, entries }
}
