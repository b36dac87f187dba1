import { type Account, toAccount } from './account.ts'
import { NAMING } from './columns.ts'
import { type Draft, readDraft } from './draft.ts'
import { examine } from './findings.ts'
import type { JoinedFiles } from './joined-files.ts'
import type { Connection } from './links.ts'
import type { Options } from './options.ts'
import { type BadRow, FileError, orBadRow } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { recognise } from './reading.ts'
import { findRepeats, mergeNeighbours } from './repeats.ts'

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
  const drafts = () => mergeNeighbours(reading.rows((cells) => readDraft(cells, options.metadata)))
  const repeats = findRepeats(options.domain)
  let rows = 0

  function* firstReading(): Generator<Draft> {
    for (const draft of drafts()) {
      rows++
      if ('facts' in draft) yield joined.complete(repeats.note(draft))
    }
    const absent = options.metadata?.find((path) => ![path, ...path.split('.')].some(reading.met))
    if (absent) throw new FileError(`it has no column ${absent}, which --metadata names`)
  }
  const { choices, warnings } = examine(firstReading(), options, reading, joined)

  /** Reads the file for the last time. There are fewer entries than `rows` if the rows of a join lie apart. */
  function* entries(connections: Connection[]): Generator<Account | BadRow> {
    const finish = (whole?: Draft) => whole && toAccount(joined.complete(whole), choices, connections)
    for (const row of drafts()) {
      const entry = orBadRow(row, (draft: Draft) => finish(repeats.resolve(draft)))
      if (entry) yield entry
    }
  }
  return { source, rows, warnings, entries }
}
