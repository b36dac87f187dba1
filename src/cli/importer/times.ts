import { DateTime } from 'luxon'
import { DAY } from '../../worker/platform/time.ts'
import type { DateOrder } from './options.ts'
import { FileError, RowError, type Tally } from './problems.ts'

const UTC = { zone: 'utc', locale: 'en-US' }
const CLOCK = /(?:T|,? )(\d\d?)(:[\d:.,]+) ?([AP]M)? ?(?:Z|UTC|GMT)? ?([+-][\d:]+)?(?: UTC| \(.*\))?$/i
const GROUPED = /^\d([,.\s]\d{3}){3,4}$/
const NUMERIC = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/
const parser = (format: string) => DateTime.buildFormatParser(format, UTC)
const ORDERED = { dmy: parser('d M yy'), mdy: parser('M d yy'), ymd: parser('yy M d') }
const PLAIN = ['yyyy M d', 'yyyyMMdd', 'd MMM yy', 'd MMMM yy', 'MMM d yy', 'MMMM d yy'].map(parser)
/** 1 January 1970, as spreadsheets count days. */
const SPREADSHEET_EPOCH = 25_569

/** Reads a time as databases, spreadsheets and people write it, to ISO 8601. One with no zone is UTC. */
export function readTime(text: string, column: string, order?: DateOrder): string {
  const time =
    fromCount(GROUPED.test(text) ? text.replace(/\D/g, '') : text.normalize('NFKC')) ?? fromCalendar(text, order)
  if (time >= 0 && time < Date.UTC(10_000, 0)) return new Date(time).toISOString()
  throw new RowError(`${column} is not a date from 1970 on; write it as 2024-01-31 or 2024-01-31T10:30:00Z`)
}

/** Spreadsheet days, Unix seconds and Unix milliseconds, which for any likely date differ in length. */
function fromCount(text: string): number | undefined {
  if (/^\d{5}(\.\d+)?$/.test(text)) return Math.round(((Number(text) - SPREADSHEET_EPOCH) * DAY) / 1000) * 1000
  if (/^\d{9,10}(\.\d+)?$/.test(text)) return Math.round(Number(text) * 1000)
  return /^(\d{13}|\d[.,]\d+e\+12)$/i.test(text) ? Math.round(Number(text.replace(',', '.'))) : undefined
}

function fromCalendar(text: string, order: DateOrder = 'dmy'): number {
  const { date, clock } = split(text)
  const [, hours = 0, rest = ':00', half, zone = ''] = clock ?? []
  const hour = half && Number(hours) <= 12 ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : hours
  // Every month has these days, so Date.parse, which is much the faster, cannot run over into the next.
  const day = /^\d{4}-\d\d-([01]\d|2[0-8])$/.test(date) ? date : isoDay(date, order)
  const offset = zone.length === 3 ? `${zone}:00` : zone || 'Z'
  return day ? Date.parse(`${day}T${String(hour).padStart(2, '0')}${rest.replace(',', '.')}${offset}`) : Number.NaN
}

function isoDay(date: string, order: DateOrder): string | undefined {
  // Nobody who writes dots puts the month first.
  const parsers = NUMERIC.test(date) ? [ORDERED[order === 'mdy' && date.includes('.') ? 'dmy' : order]] : PLAIN
  const words = date.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\bsep)t\b|(?<=\d)(st|nd|rd|th|日)/gi, '')
  const spaced = words.replace(/[-/.,年月 ]+/g, ' ').trim()
  for (const format of parsers) {
    const day = DateTime.fromFormatParser(spaced, format, UTC)
    if (day.isValid) return day.toISODate()
  }
}

function split(text: string) {
  const plain = text.slice(0, 80).replace(/\s+/g, ' ')
  const clock = CLOCK.exec(plain)
  return { date: plain.slice(0, clock?.index), clock }
}

/** The order that a date such as 31/01/2024 shows, with that date. Nothing, if the order makes no difference to it. */
export function orderOf(text: string): [order?: DateOrder | 'unclear', date?: string] {
  const [date, first, mark, second, year] = (/^\s*\d\d?[-/]/.test(text) && NUMERIC.exec(split(text).date)) || []
  const [a, b] = [Number(first), Number(second)]
  // 24/01/15 could have its year at either end.
  const hasYear = year?.length === 4
  if (!mark || (hasYear && (a === b || Math.min(a, b) > 12))) return []
  return [b > 12 ? 'mdy' : hasYear && a > 12 ? 'dmy' : 'unclear', date]
}

/** Settles how to read 01/02/2024 from the other dates of the file. */
export function settleOrder(orders: Tally): DateOrder | undefined {
  const example = (found?: Tally[string]) => found && `${found.text} on line ${found.line}`
  const [dmy, mdy, unclear] = [orders.dmy, orders.mdy, orders.unclear].map(example)
  if (dmy && mdy) throw new FileError(`its dates disagree: ${dmy}, and ${mdy}; fix them, or give --date-order`)
  if (dmy || mdy) return dmy ? 'dmy' : 'mdy'
  if (unclear) throw new FileError(`the date ${unclear} is ambiguous; give --date-order dmy, mdy or ymd`)
}
