import { once } from 'node:events'
import { DAY } from '../../worker/platform/time.ts'
import { printable } from '../output.ts'
import type { Plan } from './plan.ts'
import type { Outcome } from './send.ts'

const LOGGED_PROGRESS_MS = 5000

interface ReportOptions {
  json?: boolean
  dryRun?: boolean
  /** The policy's, in days. */
  passwordPeriod: number
}

/** Tells what an import does as it goes. Rows are printed, not kept, so that a million bad ones take no memory. */
export class Report {
  readonly counts = { created: 0, exists: 0, skipped: 0, failed: 0, unverifiable: 0, lostFactors: 0, expired: 0 }
  readonly #plan: Plan
  readonly #options: ReportOptions
  #opening = '{"rows": ['
  #progressAt = Date.now()

  constructor(plan: Plan, options: ReportOptions) {
    this.#plan = plan
    this.#options = options
  }

  async add(outcomes: Outcome[]): Promise<void> {
    this.#clearProgress()
    for (const outcome of outcomes) {
      const row = toRow(outcome)
      this.counts[row.status]++
      if (row.unverifiable) this.counts.unverifiable++
      if (row.lostFactors) this.counts.lostFactors++
      if (isExpired(outcome, this.#options.passwordPeriod)) this.counts.expired++
      if (!(row.cause || row.unverifiable || row.lostFactors)) continue

      if (this.#options.json) {
        await write(process.stdout, `${this.#opening}\n${printable(JSON.stringify(row))}`)
        this.#opening = ','
      } else {
        await write(row.status === 'failed' ? process.stderr : process.stdout, `${printable(describe(row))}\n`)
      }
    }
    this.#showProgress()
  }

  /** Prints the totals, also for a run that was cut short. */
  async finish(complete: boolean): Promise<void> {
    this.#clearProgress()
    const { json, dryRun = false } = this.#options
    if (!json) return write(process.stdout, summary(this.counts, dryRun))
    const { source, warnings } = this.#plan
    const totals = JSON.stringify({ source: source.title, dryRun, complete, ...this.counts, warnings })
    await write(process.stdout, `${this.#opening === ',' ? '\n' : this.#opening}], ${printable(totals.slice(1))}\n`)
  }

  #showProgress(): void {
    const { created, exists, skipped, failed } = this.counts
    const text = `${created + exists + skipped + failed} of ${this.#plan.rows} rows`
    if (process.stderr.isTTY) {
      process.stderr.write(text)
    } else if (!this.#options.json && Date.now() - this.#progressAt >= LOGGED_PROGRESS_MS) {
      process.stderr.write(`${text}\n`)
      this.#progressAt = Date.now()
    }
  }

  #clearProgress(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K')
  }
}

interface ReportRow {
  line: number
  name?: string
  status: 'created' | 'exists' | 'skipped' | 'failed'
  cause?: string
  unverifiable?: string
  canReset?: boolean
  lostFactors?: string
}

function toRow(outcome: Outcome): ReportRow {
  const { line } = outcome
  const name = outcome.name?.slice(0, 254)
  if ('cause' in outcome) return { line, name, status: 'failed', cause: outcome.cause }
  if ('skipped' in outcome) return { line, name, status: 'skipped', cause: outcome.skipped }
  const { status, unverifiable, lostFactors, record } = outcome
  const canReset = unverifiable ? Boolean(record.emailVerified || record.phoneVerified) : undefined
  return { line, name, status, unverifiable, canReset, lostFactors }
}

function isExpired(outcome: Outcome, periodDays: number): boolean {
  if (periodDays === 0 || !('record' in outcome) || outcome.status !== 'created') return false
  const { password, passwordHash, passwordChangedAt = '' } = outcome.record
  return Boolean(password || passwordHash) && Date.parse(passwordChangedAt) + periodDays * DAY <= Date.now()
}

function describe({ line, name, status, cause, unverifiable, canReset, lostFactors }: ReportRow): string {
  const remarks = [
    cause && `${status}: ${cause}`,
    unverifiable && `no password: its hash cannot be verified (${unverifiable})`,
    canReset === false && 'no verified email or phone for a reset',
    lostFactors && `left behind: ${lostFactors}`,
  ]
  return `line ${line}${name ? ` (${name})` : ''}: ${remarks.filter(Boolean).join('; ')}`
}

function summary(counts: Report['counts'], dryRun: boolean): string {
  const { created, exists, skipped, failed, unverifiable, lostFactors, expired } = counts
  const lines = [
    `${created} ${dryRun ? 'would be created' : 'created'}, ${exists} already there, ${skipped} skipped, ${failed} failed.`,
    unverifiable > 0 && `${unverifiable} with a hash that cannot be verified, named above: each needs a new password.`,
    lostFactors > 0 && `${lostFactors} with a second factor left behind, named above.`,
    expired > 0 &&
      `${expired} with a password older than the policy's passwordPeriod, to be renewed at the next login.`,
    dryRun && 'This was a dry run: nothing was written.',
  ]
  return `${lines.filter(Boolean).join('\n')}\n`
}

async function write(stream: NodeJS.WriteStream, text: string): Promise<void> {
  if (!stream.write(text)) await once(stream, 'drain')
}
