// Values as people type them: yes and no, 5m and 90d, lists with commas. JSON is always taken as it is.
import { InvalidArgumentError } from 'commander'
import * as z from 'zod'
import { readJson } from '../../worker/platform/json.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../worker/platform/time.ts'

type Schema = z.core.JSONSchema.JSONSchema

const SPELLINGS: [RegExp, number][] = [
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
]

/** The fields that hold a length of time, and what they count it in. */
const UNITS: [field: RegExp, unit: string, ms: number][] = [
  [/seconds$/i, 'seconds', SECOND],
  [/^(lockTime|overTime)$|minutes$/i, 'minutes', MINUTE],
  [/^passwordPeriod$|days$/i, 'days', DAY],
]

/** The milliseconds in a text such as `90d` or `1.5 hours`. */
export function readDuration(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim()) ?? []
  const ms = SPELLINGS.find(([spelling]) => spelling.test(unit))?.[1]
  return ms && Math.round(Number(amount) * ms)
}

export function yesOrNo(text: string, name = 'It'): boolean {
  if (/^(yes|y|on|true|1)$/i.test(text.trim())) return true
  if (/^(no|n|off|false|0)$/i.test(text.trim())) return false
  throw new InvalidArgumentError(`${name} must be yes or no.`)
}

const split = (text: string, separator: string): string[] =>
  text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean)

/** Parses an option that takes a list with commas, and may also be repeated. */
export const listed = (text: string, earlier: string[] = []): string[] => [...earlier, ...split(text, ',')]

export function readNumber(text: string, name: string): number {
  const plain = readJson(text)
  if (typeof plain === 'number') return plain
  const [, unit, unitMs] = UNITS.find(([field]) => field.test(name)) ?? []
  if (!unitMs) throw new InvalidArgumentError(`${name} must be a number.`)
  const ms = /^(off|never)$/i.test(text) ? 0 : readDuration(text)
  if (ms === undefined) {
    throw new InvalidArgumentError(`${name} must be a number of ${unit}, or a time such as 30s, 5m, 12h or 90d.`)
  }
  // Someone who means six months would expire every password.
  if (unitMs === DAY && ms > 0 && ms < HOUR && text.trim().endsWith('m')) {
    throw new InvalidArgumentError(`${name} counts days, and m is minutes, not months. Write it as 90d.`)
  }
  return ms / unitMs
}

/** Login rules: `password+totp,passkey` is two of them. */
function readRules(text: string): string[][] {
  const rules = split(text, ',').map((rule) => split(rule, '+'))
  // Read as alternatives, "password,totp" would let either one log in alone.
  if (rules.length > 1 && !text.includes('+')) {
    const [both, either] = [rules.join('+'), JSON.stringify(rules)]
    throw new InvalidArgumentError(`Write ${both} if a login needs them all, or ${either} if any one is enough.`)
  }
  return rules
}

export const schemaOf = (schema: z.core.$ZodType): Schema =>
  z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' })

/** The value that a text stands for. Whether that value is allowed is for the service to say. */
export function readValue(text: string, name: string, { type, items }: Schema = {}): unknown {
  const json = readJson(text)
  if (type === 'boolean') return yesOrNo(text, name)
  if (type === 'number' || type === 'integer') return readNumber(text, name)
  if (type === 'string') return typeof json === 'string' ? json : text
  if (json !== undefined) return json
  if (type === 'object' || /^\s*[[{"]/.test(text)) throw new InvalidArgumentError(`${name} is not well-formed JSON.`)
  if (type !== 'array') return text
  return (items as Schema | undefined)?.type === 'array' ? readRules(text) : listed(text)
}

/** Parses `field=value` for an object of this schema, and adds it to the earlier ones. */
export function assign(schema: Schema, pair: string, earlier: object = {}): object {
  const [, field, text = ''] = /^(\w+)=(.*)$/s.exec(pair) ?? []
  const fields = (schema.properties ?? {}) as Record<string, Schema>
  if (!field) throw new InvalidArgumentError(`Write it as field=value, with one of ${Object.keys(fields).join(', ')}.`)
  return { ...earlier, [field]: readValue(text, field, fields[field]) }
}
