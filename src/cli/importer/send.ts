import { Readable } from 'node:stream'
import { CliError, exitCodes } from '../errors.ts'
import { type Service, withRetries } from '../service.ts'
import type { Account } from './account.ts'
import type { BadRow, Place } from './problems.ts'

/** Within the limits of `POST /admin/import`. Clear-text passwords are few because the service must hash each. */
const BATCH = { rows: 1000, bytes: 1024 * 1024, clearPasswords: 20 }

type Entry = Account | BadRow
type Result = { status: 'created' | 'exists' | 'skipped' | 'failed'; cause?: string }

/** What became of a row. */
export type Outcome = Place & Result & Partial<Account>

/** Rows that are not sent travel along, so that the report stays in the file's order. */
type Batch = (BadRow | (Account & { json: string }))[]

/** Sends the accounts a few batches at a time, and gives each batch's outcomes in the order of the file. */
export function send(service: Service, entries: Iterable<Entry>, dryRun = false): AsyncIterable<Outcome[]> {
  return Readable.from(batches(entries)).map((batch) => sendBatch(service, batch, dryRun), { concurrency: 3 })
}

function* batches(entries: Iterable<Entry>): Generator<Batch> {
  const batch: Batch = []
  let [bytes, clearPasswords] = [0, 0]
  for (const entry of entries) {
    const json = 'record' in entry ? JSON.stringify(entry.record) : ''
    const size = Buffer.byteLength(json)
    batch.push(size > BATCH.bytes / 2 ? { line: entry.line, cause: 'it is larger than 512 KiB' } : { ...entry, json })
    bytes += size
    if ('record' in entry && entry.record.password !== undefined) clearPasswords++
    if (batch.length < BATCH.rows && bytes < BATCH.bytes && clearPasswords < BATCH.clearPasswords) continue
    yield batch.splice(0)
    bytes = clearPasswords = 0
  }
  if (batch.length > 0) yield batch
}

async function sendBatch(service: Service, batch: Batch, dryRun: boolean): Promise<Outcome[]> {
  const records = batch.flatMap((entry) => ('record' in entry ? entry.json : []))
  const body = `{"dryRun":${dryRun},"users":[${records.join()}]}`
  const post = () => service.call<{ results?: Result[] } | null>('POST', '/admin/import', body)
  const results = records.length > 0 ? (await withRetries(post))?.results : []
  return batch.map((entry) => {
    if ('cause' in entry) return { status: 'failed', ...entry }
    const { status, cause } = results?.shift() ?? {}
    if (!status) throw new CliError(`${service.url} does not answer as Postern does.`, exitCodes.unavailable)
    return status === 'failed' ? { line: entry.line, name: entry.name, status, cause } : { ...entry, status }
  })
}
