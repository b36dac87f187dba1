import { readWithin, withDeadline } from '../../platform/deadline.ts'
import { readJson } from '../../platform/json.ts'
import { SECOND } from '../../platform/time.ts'
import { unreachable } from './failures.ts'
import type { Connection } from './kind.ts'

const TIMEOUT_MS = 4 * SECOND
const MAX_BYTES = 128 * 1024

interface Call {
  method?: string
  headers?: Record<string, string>
  body?: URLSearchParams
}

/** One call to a provider, bounded in time and size and never redirected. `json` is undefined if the body is not JSON. */
export async function call(
  connection: Connection,
  url: string,
  { method, headers, body }: Call = {},
): Promise<{ status: number; json: unknown }> {
  const { status, text } = await withDeadline(TIMEOUT_MS, async (signal) => {
    // GitHub refuses a call without User-Agent, which a Worker does not send by itself.
    const all = { accept: 'application/json', ...headers, 'user-agent': 'Postern' }
    const response = await fetch(url, { method, headers: all, body, signal, redirect: 'manual' })
    return { status: response.status, text: response.body ? await readWithin(response.body, MAX_BYTES) : '' }
  }).catch((error: Error) => {
    throw unreachable(
      connection,
      `${url} ${error.name === 'TimeoutError' ? 'did not answer in time' : 'is unreachable'}`,
    )
  })
  if (status >= 500 || status === 429) throw unreachable(connection, `${url} answered ${status}`)
  if (text === undefined) throw unreachable(connection, `${url} sent over ${MAX_BYTES} bytes`)
  return { status, json: readJson(text) }
}
