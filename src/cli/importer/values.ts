import { fold } from '../../worker/platform/text.ts'
import { RowError } from './problems.ts'

// With the forms in which MySQL prints a BIT(1).
const YES = new Set(['true', 't', 'yes', 'y', 'on', '1', '\x01', '0x01', 'wahr', 'ja', 'vrai', 'oui', 'sí', '是', '✓'])
const NO = new Set(['false', 'f', 'no', 'n', 'off', '0', '\0', '\\0', '0x00', 'falsch', 'nein', 'faux', 'non', '否'])

/** Reads a cell's value, or refuses its row in the name of the column. */
export type Reader<T> = (value: unknown, column: string) => T

export const asIs: Reader<unknown> = (value) => value

/** Trimmed text, less the NULs with which fixed-width exports pad it. */
export function toText(value: unknown, column: string): string | undefined {
  if (value === undefined || value === null) return undefined
  if (typeof value !== 'string' && typeof value !== 'number') throw new RowError(`${column} is not text`)
  let text = String(value)
  while (text.endsWith('\0')) text = text.slice(0, -1)
  return text.trim() || undefined
}

/** Text that a spreadsheet may have taken for a number, and rounded. */
export function toDigits(value: unknown, column: string): string | undefined {
  const text = toText(isObject(value) ? (value.$oid ?? value) : value, column)
  if (!text || !isRounded(text)) return text
  throw new RowError(`${column} is in scientific notation, so its digits are lost; export that column as text`)
}

export const isRounded = (text: string): boolean => /^\+?\d([.,]\d+e\+?|e\+)\d+$/i.test(text)

/** A time, still as text. MySQL, Go, .NET and SQL Server write "never" as their first date, others as a no. */
export function toTime(value: unknown, column: string): string | undefined {
  if (value === undefined || yesOrNo(value) === false) return undefined
  const text = toText(isObject(value) ? (dig(value, '$date', '$numberLong') ?? value.$date ?? value) : value, column)
  return text && /^(0000-00-00|(0001|1753|1900)-01-01|-infinity)/.test(text) ? undefined : text
}

/** Whether a value could be a time, in whatever form. */
export const hasTime = (value: unknown): boolean => /(\d.*){4}/.test(JSON.stringify(value))

/** What a value says, if it is a yes or a no. */
export function yesOrNo(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value
  const text = typeof value === 'object' ? '' : String(value)
  const word = YES.has(text) || NO.has(text) ? text : fold(text).replace(/(?<=^[01])(\.0+)?(e\+0+)?$/, '')
  return YES.has(word) || (NO.has(word) ? false : undefined)
}

export function toFlag(value: unknown, column: string): boolean | undefined {
  if (value === undefined || value === null) return undefined
  const flag = yesOrNo(value)
  if (flag === undefined) throw new RowError(`${column} is neither yes nor no`)
  return flag
}

/** A yes or a no, where a yes may also be the date on which it became so. */
export const toMark: Reader<boolean | undefined> = (value, column) =>
  (typeof value === 'string' && /^\s*[1-9]\d{3}-\d\d-\d\d/.test(value)) || toFlag(value, column)

/** A structure, which a table holds as JSON text. */
export function toJson(value: unknown, column: string): unknown {
  try {
    const parsed = typeof value === 'string' ? JSON.parse(value) : value
    // This throws on nesting that is too deep to be sent.
    if (typeof value === 'string') JSON.stringify(parsed)
    return parsed
  } catch {
    throw new RowError(`${column} is not valid JSON`)
  }
}

/** A JSON array of names or of objects with a name, a PostgreSQL array, or text divided by commas, semicolons or bars. */
export function toList(value: unknown, column: string): string[] {
  if (value === undefined) return []
  if (typeof value === 'string' && /^\w+$/.test(value)) return [value]
  const isText = typeof value === 'string' && !/^\s*\[\s*(\{\s*)?["\]]/.test(value)
  const items = isText ? value.replace(/["'[\]{}]/g, '').split(/[,;|，、\n]/) : [toJson(value, column)].flat()
  return items.flatMap((item) => toText(dig(item, 'name') ?? item, column) ?? [])
}

/** Supabase stores international numbers without their plus. */
export const withPlus = (phone: string | undefined): string | undefined => phone?.replace(/^(?=[1-9]\d+$)/, '+')

/** What lies at a path in parsed JSON, if anything does. */
export function dig(value: unknown, ...path: string[]): unknown {
  return path.reduce((parent, key) => (isObject(parent) ? (parent[key] ?? undefined) : undefined), value)
}

export const objectsIn = (list: unknown): Record<string, unknown>[] =>
  (Array.isArray(list) ? list : [list]).filter(isObject)

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const isEmpty = (value: unknown): boolean =>
  value === undefined || value === null || (typeof value === 'string' && value.trim() === '')
