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

/** Rows that are not sent travel along, so that the report stays in the file's order. */
type Batch = { entry: Entry; json: string }[]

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
  const batch: Batch = []
  let [bytes, clearPasswords] = [0, 0]
  for (const entry of entries) {
    const json = 'record' in entry ? JSON.stringify(entry.record) : ''
    const size = Buffer.byteLength(json)
    const isTooLarge = size > BATCH.bytes / 2
    batch.push(
      isTooLarge ? { entry: { line: entry.line, cause: 'it is larger than 512 KiB' }, json: '' } : { entry, json },
    )
    bytes += size
    if ('record' in entry && entry.record.password !== undefined) clearPasswords++
    if (batch.length < BATCH.rows && bytes < BATCH.bytes && clearPasswords < BATCH.clearPasswords) continue
    yield batch.splice(0)
    bytes = clearPasswords = 0
  }
  if (batch.length > 0) yield batch
}

async function sendBatch(service: Service, batch: Batch, dryRun: boolean): Promise<Outcome[]> {
  const records = batch.flatMap(({ json }) => json || [])
  const body = `{"dryRun":${dryRun},"users":[${records.join()}]}`
  const post = () => service.call<{ results?: Result[] } | null>('POST', '/admin/import', body)
  const results = records.length > 0 ? (await withRetries(post))?.results : []
  return batch.map(({ entry }) => {
    if (!('record' in entry)) return entry
    const result = results?.shift()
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
