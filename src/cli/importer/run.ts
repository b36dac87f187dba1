import { setFlagsFromString } from 'node:v8'
import type { Policy } from '../../worker/core/settings/policy.ts'
import { CliError, exitCodes } from '../errors.ts'
import { printable, warn } from '../output.ts'
import { connect, type Service } from '../service.ts'
import { keysWith } from './columns.ts'
import { JoinedFiles } from './joined-files.ts'
import { type Plan, type PlanOptions, planImport } from './plan.ts'
import { FileError } from './problems.ts'
import { type RowFile, readRows } from './read/file.ts'
import { type Input, openInput } from './read/input.ts'
import { Report } from './report.ts'
import { send, withRetries } from './send.ts'

export interface ImportOptions extends PlanOptions {
  dryRun?: boolean
  json?: boolean
  join?: string[]
  map?: [string, string][]
  encoding?: string
}

/** Reads the files to join, checks the file of accounts, loads it, and sets the exit code. */
export async function runImport(path: string, options: ImportOptions): Promise<void> {
  // Little is kept, but V8 sizes its heap by the machine, and on a large one lets garbage triple the memory in use.
  setFlagsFromString('--optimize-for-size')
  const service = await connect()
  const keyOf = keysWith(options.map ?? [])
  const inputs: Input[] = []
  const note = (text: string) => options.json || warn(printable(text))

  async function withFile<T>(name: string, use: (file: RowFile) => T): Promise<T> {
    try {
      const input = await openInput(name)
      inputs.push(input)
      return use(readRows(input.bytes, keyOf, options.encoding))
    } catch (error) {
      if (!(error instanceof FileError)) throw error
      throw new CliError(printable(`Cannot import ${name === '-' ? 'standard input' : name}: ${error.message}.`))
    }
  }

  try {
    const joined = new JoinedFiles()
    for (const name of options.join ?? []) await withFile(name, (file) => joined.add(file))
    const plan = await withFile(path, (file) => {
      note(`Checking ${file.format} in ${file.encoding.label}.`)
      return planImport(file, options, joined)
    })
    note(`Found ${plan.source.title}: ${plan.rows}.`)
    for (const warning of plan.warnings) note(warning)
    await load(service, plan, options)
  } finally {
    for (const input of inputs) input.close()
  }
}

async function load(service: Service, plan: Plan, options: ImportOptions): Promise<void> {
  // Set first, so that a run that ends early, as when its output is closed, does not pass for a success.
  process.exitCode = exitCodes.refused
  const { passwordPeriod } = await withRetries(() => service.call<Policy>('GET', '/policy'))
  const report = new Report(plan, { ...options, passwordPeriod })
  try {
    for await (const outcomes of send(service, plan.entries, options.dryRun ?? false)) await report.add(outcomes)
  } catch (error) {
    await report.finish(false)
    if (!(error instanceof CliError)) throw error
    const advice = 'The import is incomplete. Run it again: accounts that are already there are left as they are.'
    throw new CliError(`${error.message}\n${advice}`, error.exitCode, error.code)
  }
  await report.finish(true)
  if (report.counts.failed === 0) process.exitCode = exitCodes.ok
}
