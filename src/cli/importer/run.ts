import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import type { Policy } from '../../worker/core/settings/policy.ts'
import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { list } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { printable, warn } from '../output.ts'
import { connect, type Service, withRetries } from '../service.ts'
import { keysWith } from './columns.ts'
import { JoinedFiles } from './joined-files.ts'
import { toConnection } from './links.ts'
import type { ImportOptions } from './options.ts'
import { readFirebaseConfig } from './passwords.ts'
import { type Plan, planImport } from './plan.ts'
import { FileError } from './problems.ts'
import { readRows } from './read/file.ts'
import { type Bytes, openInput } from './read/input.ts'
import { report } from './report.ts'
import { isScratchError } from './scratch.ts'
import { send } from './send.ts'

/** Reads the files to join, checks the file of accounts, loads it, and sets the exit code. */
export async function runImport(path: string, options: ImportOptions): Promise<void> {
  // Little is kept, but V8 sizes its heap by the machine, and on a large one lets garbage triple the memory in use.
  setFlagsFromString('--optimize-for-size --semi-space-growth-factor=1 --heap-growing-percent=20 --expose-gc')
  // The limits take hold at the next full collection.
  runInNewContext('gc')()
  // Node 22 would call its SQLite experimental, in the middle of the report.
  process.removeAllListeners('warning')
  const service = await connect()
  const keyOf = keysWith(options.map ?? [])
  const rowsOf = (bytes: Bytes) => readRows(bytes, keyOf, options.encoding)
  const note = (text: string) => options.json || warn(printable(text))

  const joined = new JoinedFiles()
  for (const name of options.join ?? []) await withFile(name, (bytes) => joined.add(rowsOf(bytes)))
  const firebase = options.firebaseConfig ? await withFile(options.firebaseConfig, readFirebaseConfig) : undefined
  const plan = await withFile(path, (bytes) => {
    const file = rowsOf(bytes)
    note(`Checking ${file.format} in ${file.encoding.label}.`)
    return planImport(file, { ...options, firebase }, joined)
  })
  note(`Found ${plan.source.title}: ${plan.rows}.`)
  for (const warning of plan.warnings) note(warning)
  await load(service, plan, options)
}

async function withFile<T>(name: string, use: (bytes: Bytes) => T): Promise<T> {
  try {
    return use(await openInput(name))
  } catch (error) {
    if (!(error instanceof FileError || isScratchError(error))) throw error
    const cause = error instanceof FileError ? error.message : `${error.message}; set TMPDIR to a folder with room`
    throw new CliError(printable(`Cannot import ${name === '-' ? 'standard input' : name}: ${cause}.`))
  }
}

async function load(service: Service, plan: Plan, options: ImportOptions): Promise<void> {
  // Set first, so that a run that ends early, as when its output is closed, does not pass for a success.
  process.exitCode = exitCodes.refused
  const { passwordPeriod } = await withRetries(() => service.call<Policy>('GET', '/policy'))
  const { items } = await withRetries(() => list<StorageRow>(service, '/admin/storage/_system/connections'))
  const entries = plan.entries(items.map(toConnection))
  try {
    const failed = await report(send(service, entries, options.dryRun), plan, options, passwordPeriod)
    if (failed === 0) process.exitCode = exitCodes.ok
  } catch (error) {
    if (!(error instanceof CliError)) throw error
    const advice = 'The import is incomplete. Run it again: accounts that are already there are left as they are.'
    throw new CliError(`${error.message}\n${advice}`, error.exitCode, error.code)
  }
}
