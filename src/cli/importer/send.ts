import { setTimeout as sleep } from 'node:timers/promises'
import { CliError, exitCodes } from '../errors.ts'
import type { Service } from '../service.ts'
import type { Account } from './account.ts'
import type { SkippedRow } from './draft.ts'
import type { Entry } from './plan.ts'
import type { BadRow } from './problems.ts'

/** Within the limits of `POST /admin/import`. Clear-text passwords are few because the service must hash each. */
const BATCH = { rows: 1000, bytes: 1024 * 1024, clearPasswords: 20 }
const BATCHES_AT_ONCE = 3
const RETRY_WAITS_MS = [250, 1000, 3000]

type Result = { status: 'created' | 'exists' } | { status: 'failed'; cause: string }

/** What became of a row. */
export type Outcome = (Account & { status: 'created' | 'exists' }) | SkippedRow | BadRow

interface Batch {
  /** Rows that are not sent travel along, so that the report stays in the file's order. */
  entries: Entry[]
  records: string[]
}

/** Sends the accounts a few batches at a time, and gives each batch's outcomes in the order of the file. */
export async function* send(service: Service, entries: Iterable<Entry>, dryRun: boolean): AsyncGenerator<Outcome[]> {
  const underWay: Promise<Outcome[]>[] = []
  for (const batch of batches(entries)) {
    const outcomes = sendBatch(service, batch, dryRun)
    // A failure is thrown when its batch's turn comes, and must not end the process before then.
    outcomes.catch(() => {})
    underWay.push(outcomes)
    if (underWay.length === BATCHES_AT_ONCE) yield* underWay.splice(0, 1)
  }
  yield* underWay
}

function* batches(entries: Iterable<Entry>): Generator<Batch> {
  let batch: Batch = { entries: [], records: [] }
  let bytes = 0
  let clearPasswords = 0
  for (const entry of entries) {
    const record = 'record' in entry ? JSON.stringify(entry.record) : ''
    const size = Buffer.byteLength(record)
    if (size > BATCH.bytes / 2) {
      batch.entries.push({ line: entry.line, cause: 'it is larger than 512 KiB' })
    } else {
      batch.entries.push(entry)
      if (record) batch.records.push(record)
      if ('record' in entry && entry.record.password !== undefined) clearPasswords++
      bytes += size
    }
    if (batch.entries.length < BATCH.rows && bytes < BATCH.bytes && clearPasswords < BATCH.clearPasswords) continue
    yield batch
    batch = { entries: [], records: [] }
    bytes = clearPasswords = 0
  }
  if (batch.entries.length > 0) yield batch
}

async function sendBatch(service: Service, { entries, records }: Batch, dryRun: boolean): Promise<Outcome[]> {
  const body = `{"dryRun":${dryRun},"users":[${records.join()}]}`
  const post = () => service.call<{ results?: Result[] } | null>('POST', '/admin/import', body)
  const results = records.length > 0 ? (await withRetries(post))?.results : []

  let next = 0
  return entries.map((entry) => {
    if (!('record' in entry)) return entry
    const result = results?.[next++]
    if (!result) throw new CliError(`${service.url} does not answer as Postern does.`, exitCodes.unavailable)
    if (result.status === 'failed') return { line: entry.line, name: entry.name, cause: result.cause }
    return { ...entry, status: result.status }
  })
}

/** Repeats a call that is safe to repeat, while the service is unavailable. */
export async function withRetries<T>(call: () => Promise<T>): Promise<T> {
  for (const wait of RETRY_WAITS_MS) {
    try {
      return await call()
    } catch (error) {
      if (!(error instanceof CliError && error.exitCode === exitCodes.unavailable)) throw error
    }
    await sleep(wait)
  }
  return call()
}
