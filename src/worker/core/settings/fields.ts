import * as z from 'zod'
import type { RowKind } from './kind.ts'

type Schema = z.core.JSONSchema.JSONSchema

/** How a value is typed in. `lines` is a text of several, a `list` and a `map` hold texts, and `json` is anything else. */
export type Shape = 'text' | 'lines' | 'number' | 'flag' | 'choice' | 'list' | 'map' | 'json'

export interface RowField {
  name: string
  shape: Shape
  description: string
  isRequired: boolean
  isSecret: boolean
  choices: string[]
  /** What the field means when it is left out. */
  fallback: unknown
  /** The fields of an object, each named `outer.inner`. */
  parts: RowField[]
}

const isText = (schema: unknown): boolean => (schema as Schema | undefined)?.type === 'string'

function shapeOf(schema: Schema): Shape {
  if (isText(schema)) return schema.enum ? 'choice' : schema.multiline ? 'lines' : 'text'
  if (schema.type === 'boolean') return 'flag'
  if (schema.type === 'number' || schema.type === 'integer') return 'number'
  if (schema.type === 'array' && isText(schema.items)) return 'list'
  return !schema.properties && isText(schema.additionalProperties) ? 'map' : 'json'
}

function fieldsUnder({ properties = {}, required = [] }: Schema, secrets: readonly string[], prefix = ''): RowField[] {
  return Object.entries(properties as Record<string, Schema>).map(([name, field]) => ({
    name: prefix + name,
    shape: shapeOf(field),
    description: field.description ?? '',
    isRequired: required.includes(name),
    isSecret: secrets.includes(name),
    choices: field.enum?.map(String) ?? [],
    fallback: field.default,
    parts: fieldsUnder(field, [], `${prefix}${name}.`),
  }))
}

/** A kind's fields, as the command's flags and the console's form need them. */
export const fieldsOf = ({ schema, secrets = [] }: Pick<RowKind, 'schema' | 'secrets'>): RowField[] =>
  fieldsUnder(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), secrets)

/** The few fields that stand for a row in a list. */
export const listedFields = (kind: RowKind): string[] =>
  fieldsOf(kind)
    .filter(({ shape, isSecret }) => !isSecret && ['text', 'choice', 'list', 'flag'].includes(shape))
    .slice(0, 3)
    .map(({ name }) => name)

/** The secrets that must be made for a row: those that it lacks, or all if they are to be replaced. */
export const madeSecrets = (kind: RowKind, row: Record<string, unknown>, replace: boolean): Record<string, string> =>
  Object.fromEntries(Object.entries(kind.generate?.() ?? {}).filter(([name]) => replace || row[name] === undefined))

/** An entry of a map, typed as `key=text`. */
export function readEntry(text: string): [string, string] | undefined {
  const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? []
  return key === undefined ? undefined : [key.trim(), value.trim()]
}
