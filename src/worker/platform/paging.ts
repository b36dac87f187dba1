import * as base64url from 'jose/base64url'
import * as z from 'zod'
import { invalidField } from './errors.ts'
import { readJson } from './json.ts'

export const pageQuery = z.object({
  cursor: z.base64url().max(4096).optional(),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
})

export type PageQuery = z.output<typeof pageQuery>

export interface Page<T> {
  items: T[]
  next: string | null
}

export const pageOf = <T extends z.ZodType>(item: T) => z.object({ items: z.array(item), next: z.string().nullable() })

/** The position that a cursor marks, or undefined on the first page. */
export function readCursor<T>(position: z.ZodType<T>, { cursor }: PageQuery): T | undefined {
  if (!cursor) return undefined
  const { success, data } = position.safeParse(readJson(new TextDecoder().decode(base64url.decode(cursor))))
  if (!success) throw invalidField('cursor', 'is not a cursor of this list')
  return data
}

export const cursorAt = (position: unknown): string => base64url.encode(JSON.stringify(position))

/** Cuts a page from `limit + 1` rows. The extra row tells whether there is another. */
export function toPage<T>(rows: T[], { limit }: PageQuery, position: (last: T) => unknown): Page<T> {
  const items = rows.slice(0, limit)
  const last = rows.length > limit ? items.at(-1) : undefined
  return { items, next: last === undefined ? null : cursorAt(position(last)) }
}
