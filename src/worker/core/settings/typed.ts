import { readJson, withoutBom } from '../../platform/json.ts'
import type { Schema } from '../../platform/schema.ts'

export type Reading<T> = { state: 'ok'; value: T } | { state: 'empty' | 'malformed' }

/** Reads a stored string as typed JSON. Unknown fields are ignored and missing ones filled in, as the schema says. */
export function readTyped<T>(schema: Schema<T>, text: string | undefined): Reading<T> {
  if (!text?.trim()) return { state: 'empty' }
  const json = readJson(withoutBom(text))
  const result = json === undefined ? undefined : schema.safeParse(json)
  return result?.success ? { state: 'ok', value: result.data } : { state: 'malformed' }
}
