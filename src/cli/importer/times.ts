import { DAY } from '../../worker/platform/time.ts'
import { RowError } from './problems.ts'

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const
export type DateOrder = (typeof DATE_ORDERS)[number]

const MONTHS = 'january february march april may june july august september october november december'.split(' ')
const CLOCK =
  /(?:T|\s)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?([AP]M)?\s?(?:Z|UTC|GMT)?\s?(?:([+-])(\d\d):?(\d\d)?)?$/i
const YEAR_FIRST = /^(\d{4})[-/.年]?(\d\d)[-/.月]?(\d\d)日?$|^(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?$/
const NUMERIC = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/
const NAMED_MONTH = /^(?:[a-z]{3,9},? )??(?:(\d\d?)[ -]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)),?[ -](\d{4}|\d\d)$/i
/** 1 January 1970, as spreadsheets count days. */
const SPREADSHEET_EPOCH = 25_569

/** Reads a time as databases, spreadsheets and people write it, to ISO 8601. One with no zone is UTC. */
export function readTime(text: string, column: string, order?: DateOrder): string {
  const time = fromCount(text) ?? fromCalendar(text, order)
  if (time >= 0 && time < Date.UTC(10_000, 0)) return new Date(time).toISOString()
  throw new RowError(`${column} is not a date from 1970 on; write it as 2024-01-31 or 2024-01-31T10:30:00Z`)
}

/** For a date such as 01/02/2024: the order that it proves, or `unclear`. For any other, `undefined`. */
export function orderShownBy(text: string): DateOrder | 'unclear' | undefined {
  const [, first, separator, second, year] = NUMERIC.exec(split(text).date) ?? []
  if (year === undefined || separator === '.') return undefined
  // 24/01/15 could have its year at either end.
  if (year.length === 2) return Number(second) > 12 ? 'mdy' : 'unclear'
  if (Number(first) === Number(second) || Math.min(Number(first), Number(second)) > 12) return undefined
  if (Number(first) > 12) return 'dmy'
  return Number(second) > 12 ? 'mdy' : 'unclear'
}

/** Spreadsheet days, Unix seconds and Unix milliseconds, which for any likely date differ in length. */
function fromCount(text: string): number | undefined {
  if (/^\d{5}(\.\d+)?$/.test(text)) return Math.round(((Number(text) - SPREADSHEET_EPOCH) * DAY) / 1000) * 1000
  if (/^\d{9,10}(\.\d+)?$/.test(text)) return Math.round(Number(text) * 1000)
  return /^\d{13}$/.test(text) ? Number(text) : undefined
}

function fromCalendar(text: string, order?: DateOrder): number {
  const { date, clock } = split(text)
  const [written = Number.NaN, month = 0, day = 0] = yearMonthDay(date, order).map(Number)
  const year = written < 100 ? written + (written < 70 ? 2000 : 1900) : written
  const midnight = new Date(Date.UTC(year, month - 1, day))
  if (midnight.getUTCMonth() !== month - 1 || midnight.getUTCDate() !== day) return Number.NaN
  return midnight.getTime() + (clock ? sinceMidnight(clock) : 0)
}

function split(text: string) {
  const plain = text.slice(0, 80).replace(/\s+/g, ' ')
  const clock = CLOCK.exec(plain)
  return { date: plain.slice(0, clock?.index).replace(/,$/, ''), clock }
}

function yearMonthDay(date: string, order?: DateOrder): (string | number | undefined)[] {
  const yearFirst = YEAR_FIRST.exec(date)
  if (yearFirst) return yearFirst.slice(1).filter(Boolean)

  const [, first, separator, second, third] = NUMERIC.exec(date) ?? []
  if (third !== undefined) {
    if (order === 'ymd') return third.length === 2 ? [first, second, third] : []
    return order === 'mdy' && separator !== '.' ? [third, first, second] : [third, second, first]
  }

  const [, dayBefore, monthAfter, monthBefore, dayAfter, year] = NAMED_MONTH.exec(date) ?? []
  const month = (monthAfter ?? monthBefore)?.toLowerCase()
  return month ? [year, MONTHS.findIndex((name) => name.startsWith(month)) + 1, dayBefore ?? dayAfter] : []
}

function sinceMidnight(clock: RegExpExecArray): number {
  const [, hours, minutes, seconds = 0, fraction = '', half, sign, zoneHours = 0, zoneMinutes = 0] = clock
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return Number.NaN
  const hour = half ? (Number(hours) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : Number(hours)
  const zone = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes))
  return Date.UTC(
    1970,
    0,
    1,
    hour,
    Number(minutes) - zone,
    Number(seconds),
    Number(fraction.padEnd(3, '0').slice(0, 3)),
  )
}
