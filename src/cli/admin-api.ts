import type { Page } from '../worker/platform/paging.ts'
import { CliError, exitCodes } from './errors.ts'
import type { Service } from './service.ts'

export type Query = Record<string, string | number | undefined>

const PAGE_SIZE = 1000

/** A path with its parts escaped: path`/admin/users/${id}`. */
export function path(literals: TemplateStringsArray, ...parts: string[]): string {
  // A URL resolves these, so "end session .." would become a request to the user itself.
  const unusable = parts.find((part) => /^\.{0,2}$/.test(part))
  if (unusable !== undefined) throw new CliError(`"${unusable}" cannot name anything.`, exitCodes.usage)
  return String.raw(literals, ...parts.map(encodeURIComponent))
}

export function withQuery(route: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]))
  return `${route}?${new URLSearchParams(given)}`
}

/** Follows a list's cursor until it has `limit` items, or all of them. */
export async function list<T>(
  service: Service,
  route: string,
  { limit = Number.POSITIVE_INFINITY, cursor, ...filter }: Query & { limit?: number; cursor?: string } = {},
): Promise<Page<T>> {
  const items: T[] = []
  let next = cursor ?? null
  do {
    const query = { ...filter, cursor: next ?? undefined, limit: Math.min(PAGE_SIZE, limit - items.length) }
    const page: Page<T> = await service.call('GET', withQuery(route, query))
    items.push(...page.items)
    next = page.next
  } while (next && items.length < limit)
  return { items, next }
}

/** For `.catch()`: turns "not found" into undefined. */
export function ifMissing(error: unknown): undefined {
  if (!(error instanceof CliError && error.code === 'not_found')) throw error
}
