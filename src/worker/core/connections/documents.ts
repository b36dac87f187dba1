import type * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { MINUTE } from '../../platform/time.ts'
import { call } from './call.ts'
import { misconfigured } from './failures.ts'
import type { Connection } from './kind.ts'

const MAX_DOCUMENTS = 64
const FRESH_MS = 10 * MINUTE

/** Discovery documents and key sets by URL, oldest first. */
const documents = new Map<string, { json: unknown; freshUntil: number }>()

export interface Lookup {
  ctx: Context
  connection: Connection
  /** Whether to ask the provider even if there is a copy. */
  reload?: boolean
}

/** A provider's public document. Only one that fits the schema is kept. */
export async function documentAt<T>(
  { ctx, connection, reload }: Lookup,
  url: string,
  schema: z.ZodType<T>,
): Promise<T> {
  const copy = documents.get(url)
  const kept = !reload && copy && copy.freshUntil > ctx.now() ? schema.safeParse(copy.json) : undefined
  if (kept?.success) return kept.data

  const { status, json } = await call(connection, url)
  if (status !== 200) throw misconfigured(connection, `${url} answered ${status}`)
  const result = schema.safeParse(json)
  if (!result.success) {
    const faults = result.error.issues.slice(0, 3).map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`)
    throw misconfigured(connection, `${url} cannot be used (${faults.join('; ')})`)
  }
  documents.delete(url)
  documents.set(url, { json, freshUntil: ctx.now() + FRESH_MS })
  for (const oldest of documents.keys()) if (documents.size > MAX_DOCUMENTS) documents.delete(oldest)
  return result.data
}
