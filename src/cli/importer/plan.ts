import { type Account, type Choices, toAccount } from './account.ts'
import { isKnownColumn } from './columns.ts'
import type { SkippedRow } from './draft.ts'
import { drafts } from './drafts.ts'
import { JoinedFiles } from './joined-files.ts'
import { looksHashed } from './passwords.ts'
import { type BadRow, FileError, orBadRow } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { Repeats } from './repeats.ts'
import { recogniseSource, SOURCES, type SourceName } from './sources/index.ts'
import type { Source } from './sources/source.ts'
import { type DateOrder, orderShownBy } from './times.ts'

const MAX_KEYS = 200

export type Entry = Account | SkippedRow | BadRow

export interface PlanOptions extends Partial<Choices> {
  from?: SourceName
}

export interface Plan {
  source: Source
  /** For showing progress. There are fewer entries if the rows of a join lie apart. */
  rows: number
  /** What the operator should know before the accounts are loaded. */
  warnings: string[]
  /** Reads the file for the last time. */
  entries: Iterable<Entry>
}

/**
 * Reads a file through before any of it is loaded. An import overwrites nothing, so an account that went in misread
 * or incomplete could not be mended by running it again.
 */
export function planImport(file: RowFile, options: PlanOptions, joined = new JoinedFiles()): Plan {
  const keys = columnKeys(file)
  const source = options.from ? SOURCES[options.from] : recogniseSource(keys)
  const repeats = new Repeats(options.domain)
  const orders = new Map<DateOrder | 'unclear', string>()
  let hasHashes = false
  let admins = 0
  let foreignName: string | undefined
  let rows = 0

  for (const draft of drafts(file, source)) {
    rows++
    if (!('profile' in draft)) continue
    repeats.note(draft)
    const { password, times } = draft.profile
    hasHashes ||= password !== undefined && looksHashed(password.text)
    if (joined.complete(draft).grants.roles.includes('admin')) admins++
    if (/[^ -~]/.test(draft.name)) foreignName ??= draft.name
    for (const text of Object.values(times)) {
      const order = text && orderShownBy(text)
      if (order && !orders.has(order)) orders.set(order, `${text.split(/[\sT,]/)[0]} on line ${draft.line}`)
    }
  }

  const dateOrder = options.dateOrder ?? settleDateOrder(orders)
  const choices = { ...options, dateOrder, passwords: options.passwords ?? (hasHashes ? 'mixed' : 'clear') }
  const ignored = source.adapt ? [] : [...keys].filter((key) => key && !isKnownColumn(key))
  const { label, guessed } = file.encoding
  const warnings = [
    guessed &&
      `Read as ${label}${foreignName ? `, which gives "${foreignName}"` : ''}. If that is wrong, give --encoding.`,
    ignored.length > 0 && `Columns that are not used: ${ignored.join(', ')}. To use one, give --map.`,
    source.omits && !keys.has(source.omits.key) && joined.count === 0 && source.omits.warning,
    checkJoin(joined),
    admins > 0 && `Accounts with the role admin, which in the domain default administers Postern itself: ${admins}.`,
  ].filter((warning) => typeof warning === 'string')

  function* entries(): Generator<Entry> {
    for (const draft of drafts(file, source)) {
      const entry = !('profile' in draft)
        ? draft
        : orBadRow({ line: draft.line, name: draft.name }, () => {
            const whole = repeats.resolve(draft)
            return whole && toAccount(joined.complete(whole), choices)
          })
      if (entry) yield entry
    }
  }
  return { source, rows, warnings, entries: entries() }
}

/** A table's header, or the keys of all objects: the one that tells the source may first occur in the last. */
function columnKeys(file: RowFile): Set<string> {
  const keys = new Set<string>()
  for (const row of file.rows()) {
    if ('cause' in row) continue
    for (const key of row.cells.keys()) if (keys.size < MAX_KEYS && key.length < 40) keys.add(key)
    if (file.format === 'CSV' || file.format === 'TSV') break
  }
  return keys
}

function settleDateOrder(examples: Map<DateOrder | 'unclear', string>): DateOrder | undefined {
  const [dayFirst, monthFirst, unclear] = [examples.get('dmy'), examples.get('mdy'), examples.get('unclear')]
  if (dayFirst && monthFirst) {
    throw new FileError(`its dates disagree: ${dayFirst}, and ${monthFirst}; mend them, or give --date-order`)
  }
  if (dayFirst || monthFirst) return dayFirst ? 'dmy' : 'mdy'
  if (unclear) throw new FileError(`the date ${unclear} is ambiguous; give --date-order dmy, mdy or ymd`)
  return undefined
}

function checkJoin(joined: JoinedFiles): string | undefined {
  const { known, unknown, firstLine } = joined.tally()
  if (unknown === 0) return undefined
  if (known === 0) throw new FileError('it has none of the accounts that --join names; check the ids and user names')
  return `Accounts that --join names, and that are not loaded from this file: ${unknown}, the first on line ${firstLine}.`
}
