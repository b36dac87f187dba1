import { type Account, toAccount } from './account.ts'
import { NAMING } from './columns.ts'
import { type Draft, readDraft, type SkippedRow } from './draft.ts'
import { Findings } from './findings.ts'
import { mergeGrants } from './grants.ts'
import { JoinedFiles } from './joined-files.ts'
import type { Connection } from './links.ts'
import type { Options } from './options.ts'
import { type BadRow, FileError, orBadRow } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { Reading } from './reading.ts'
import { isSameAccount, Repeats } from './repeats.ts'

export type Entry = Account | SkippedRow | BadRow
export type Plan = ReturnType<typeof planImport>

/**
 * Reads a file through before any of it is loaded. An import overwrites nothing, so an account that went in misread
 * or incomplete could not be fixed by running it again.
 */
export function planImport(file: RowFile, options: Options, joined = new JoinedFiles()) {
  const reading = new Reading(file, options.from, joined.readings.find(({ source }) => source.fullNames)?.source)
  const { source, sample } = reading
  if (sample.size > 0 && !source.columns && !NAMING.some((key) => sample.has(key))) {
    const found = [...sample.keys()].join(', ')
    throw new FileError(`none of its columns (${found}) is a name, email or phone; name one with --map "Login ID=name"`)
  }

  const [repeats, findings] = [new Repeats(options.domain), new Findings()]
  let rows = 0
  for (const draft of drafts(reading, options.metadata)) {
    rows++
    if (!('profile' in draft)) continue
    repeats.note(draft)
    findings.note(joined.complete(draft))
  }
  const absent = options.metadata?.find((path) => ![path, ...path.split('.')].some((header) => reading.met(header)))
  if (absent) throw new FileError(`it has no column ${absent}, which --metadata names`)
  const { choices, warnings } = findings.conclude(options, file.encoding, reading, joined)

  function finish(draft: Draft, connections: Connection[]): Account | undefined {
    const whole = repeats.resolve(draft)
    return whole && toAccount(joined.complete(whole), choices, connections)
  }

  /** Reads the file for the last time. There are fewer entries than `rows` if the rows of a join lie apart. */
  function* entries(connections: Connection[]): Generator<Entry> {
    for (const draft of drafts(reading, options.metadata)) {
      const entry = 'profile' in draft ? orBadRow(draft, () => finish(draft, connections)) : draft
      if (entry) yield entry
    }
  }
  return { source, rows, warnings, entries }
}

/** Neighbouring rows of one account become one draft, so a sorted join needs no memory. */
function* drafts(reading: Reading, kept: string[] = []): Generator<Draft | SkippedRow | BadRow> {
  let held: Draft | undefined
  for (const next of reading.rows((cells, place) => readDraft(cells, place, kept))) {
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
