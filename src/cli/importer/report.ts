import { once } from 'node:events'
import { DAY } from '../../worker/platform/time.ts'
import { printable } from '../output.ts'
import type { ImportOptions } from './options.ts'
import type { Plan } from './plan.ts'
import { shown } from './problems.ts'
import type { Outcome } from './send.ts'

const LOGGED_PROGRESS_MS = 5000

/** What the summary says of the accounts with each remark. */
const REMARKS = [
  ['unverifiable', 'with a hash that cannot be verified, named above: each needs a new password.'],
  ['lostFactors', 'with a second factor left behind, named above.'],
  ['lostLinks', 'with a link left behind, named above. A link comes along only if its connection is there first.'],
  ['shutOut', 'of those with no password or other link, who cannot log in.'],
  ['noPassword', 'with no password or link in the file. A second run cannot add one.'],
  ['expired', "with a password older than the policy's passwordPeriod, to be renewed at the next login."],
] as const

/**
 * Tells what an import does as it goes, and the totals even if it is cut short. Gives the number of failed rows.
 * Rows are printed, not kept, so that a million bad ones take no memory.
 */
export async function report(batches: AsyncIterable<Outcome[]>, plan: Plan, options: ImportOptions, period: number) {
  const { json, dryRun = false } = options
  const counts = { created: 0, exists: 0, skipped: 0, failed: 0 }
  const remarks = Object.fromEntries(REMARKS.map(([kind]) => [kind, 0])) as Record<(typeof REMARKS)[number][0], number>
  let [opening, done, shownAt, complete] = ['{"rows": [', 0, Date.now(), false]
  const showProgress = (text: string) => process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`)

  try {
    for await (const outcomes of batches) {
      showProgress('')
      for (const outcome of outcomes) {
        const { row, text } = describe(outcome)
        counts[row.status]++
        const found = { ...row, noPassword: lacksPassword(outcome), expired: isExpired(outcome, period) }
        for (const [kind] of REMARKS) if (found[kind]) remarks[kind]++
        if (!text) continue
        if (json) await write(process.stdout, `${opening}\n${printable(JSON.stringify(row))}`)
        else await write(row.status === 'failed' ? process.stderr : process.stdout, `${printable(text)}\n`)
        opening = ','
      }
      done += outcomes.length
      showProgress(`${done} of ${plan.rows} rows`)
      if (json || process.stderr.isTTY || Date.now() - shownAt < LOGGED_PROGRESS_MS) continue
      process.stderr.write(`${done} of ${plan.rows} rows\n`)
      shownAt = Date.now()
    }
    complete = true
    return counts.failed
  } finally {
    showProgress('')
    const totals = { source: plan.source.title, dryRun, complete, ...counts, ...remarks, warnings: plan.warnings }
    const { created, exists, skipped, failed } = counts
    const summary = [
      `${created} ${dryRun ? 'would be created' : 'created'}, ${exists} already there, ${skipped} skipped, ${failed} failed.`,
      ...REMARKS.map(([kind, text]) => remarks[kind] > 0 && `${remarks[kind]} ${text}`),
      dryRun && 'This was a dry run: nothing was written.',
    ]
    const ending = `${opening === ',' ? '\n' : opening}], ${printable(JSON.stringify(totals).slice(1))}`
    await write(process.stdout, `${json ? ending : summary.filter(Boolean).join('\n')}\n`)
  }
}

/** A row as `--json` gives it, and in words if it needs attention. */
function describe({ line, name: whole, status, cause, record, unverifiable, lostFactors, lostLinks }: Outcome) {
  const name = shown(whole)
  const shutOut = lostLinks ? !(record?.password || record?.passwordHash || record?.identities) : undefined
  const canReset = unverifiable || shutOut ? Boolean(record?.emailVerified || record?.phoneVerified) : undefined
  const remarks = [
    cause && `${status}: ${cause}`,
    unverifiable && `no password: its hash cannot be verified (${unverifiable})`,
    lostLinks && `not linked: ${lostLinks}`,
    shutOut && 'cannot log in',
    canReset === false && 'no verified email or phone for a reset',
    lostFactors && `left behind: ${lostFactors}`,
  ].filter(Boolean)
  const text = remarks.length > 0 && `line ${line}${name ? ` (${name})` : ''}: ${remarks.join('; ')}`
  return { row: { line, name, status, cause, unverifiable, canReset, lostFactors, lostLinks, shutOut }, text }
}

/** Those whose hash or link was left behind are named instead. Only Postern's own export has `factors`, and it is whole. */
function lacksPassword({ status, record, unverifiable, lostLinks }: Outcome): boolean {
  const { password, passwordHash, identities, factors } = record ?? {}
  return status === 'created' && !(password || passwordHash || identities || factors || unverifiable || lostLinks)
}

function isExpired({ status, record }: Outcome, periodDays: number): boolean {
  if (periodDays === 0 || status !== 'created' || !(record?.password || record?.passwordHash)) return false
  return Date.parse(record.passwordChangedAt ?? '') + periodDays * DAY <= Date.now()
}

async function write(stream: NodeJS.WriteStream, text: string): Promise<void> {
  if (!stream.write(text)) await once(stream, 'drain')
}
