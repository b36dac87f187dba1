import * as z from 'zod'

export type Schema = z.core.JSONSchema.JSONSchema

export const toJson = (schema: z.core.$ZodType): Schema =>
  z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' })

export const code = (text: unknown): string => `\`${text}\``

/** A schema's description is plain text, in which Markdown would swallow `<id>` and `*`. */
export function descriptionOf(name: string, { description }: Schema): string {
  if (!description) throw new Error(`${name} has no description. Give its schema one with .describe().`)
  return description.replace(/[<*]/g, '\\$&')
}

export const table = (head: string[], lines: string[][]): string =>
  [head, head.map(() => '---'), ...lines]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n')

function rangeOf({ minimum, exclusiveMinimum, maximum = Number.MAX_SAFE_INTEGER }: Schema): string {
  if (exclusiveMinimum !== undefined) return ` above ${exclusiveMinimum}`
  if (minimum === undefined) return ''
  return maximum < Number.MAX_SAFE_INTEGER ? `, ${minimum} to ${maximum}` : ` from ${minimum}`
}

export function typeOf(schema: Schema): string {
  if (schema.enum) return schema.enum.map(code).join(', ')
  if (schema.type === 'array') return `list of ${typeOf(schema.items as Schema)}`
  if (schema.type === 'integer' || schema.type === 'number') return schema.type + rangeOf(schema)
  if (schema.type === 'string') return schema.format === 'uri' ? 'URL' : 'text'
  return String(schema.type ?? 'JSON')
}

/** The spaces let a long list wrap in its cell. */
export const defaultOf = ({ default: value }: Schema): string =>
  value === undefined ? '' : code(typeof value === 'string' ? value : JSON.stringify(value).replaceAll(',', ', '))

/** One line for each field of an object. */
export function fieldTable(schema: Schema, heading: string, meaningOf = descriptionOf): string {
  const lines = Object.entries(schema.properties as Record<string, Schema>).map(([name, field]) => [
    code(name),
    typeOf(field),
    defaultOf(field) || (schema.required?.includes(name) ? 'required' : ''),
    meaningOf(name, field),
  ])
  return table([heading, 'Type', 'Default', 'Meaning'], lines)
}
