import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { clientRow, rows } from './rows.ts'
import { SYSTEM } from './settings.ts'
import { readValue, type StorageKey } from './storage.ts'
import { readTyped } from './typed.ts'
import { whyUnworkable } from './uris.ts'

/** The rows that hold redirect URIs or origins, cut down to those lists. */
function listsOf({ nameSpace, groupId, dataId }: StorageKey) {
  if (nameSpace !== SYSTEM) return undefined
  if (groupId === 'clients') return z.pick(clientRow, { redirect_uris: true, post_logout_redirect_uris: true })
  if (groupId !== 'auth') return undefined
  if (dataId === 'origins')
    return z.pipe(
      rows['auth/origins'],
      z.transform((origins) => ({ origins })),
    )
  return dataId === 'passkey'
    ? z.pipe(
        rows['auth/passkey'],
        z.transform(({ origins = [] }) => ({ origins })),
      )
    : undefined
}

function unworkableIn(key: StorageKey, value: string | null): { path: string; uri: string; cause: string }[] {
  const lists = listsOf(key)
  const reading = lists && readTyped<Record<string, string[]>>(lists, value ?? '')
  return Object.entries(reading?.state === 'ok' ? reading.value : {}).flatMap(([field, uris]) =>
    uris.flatMap((uri, index) => {
      const cause = whyUnworkable(uri)
      return cause ? { path: `${field}.${index}`, uri, cause } : []
    }),
  )
}

/**
 * Refuses a write that brings in a redirect URI or an origin that can never work. One that the row already holds may
 * stay: it does no harm, and must not stand in the way of adding the right one.
 */
export async function refuseUnworkable(ctx: Context, key: StorageKey, value: string): Promise<void> {
  const found = unworkableIn(key, value)
  if (found.length === 0) return
  const stored = unworkableIn(key, await readValue(ctx, key)).map(({ uri }) => uri)
  const fields = found.filter(({ uri }) => !stored.includes(uri)).map(({ path, cause }) => ({ path, cause }))
  if (fields.length > 0) throw new ApiError('invalid_request', { extra: { fields } })
}
