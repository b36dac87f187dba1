import { readWithin, withDeadline } from '../../platform/deadline.ts'
import { DAY, MINUTE, SECOND } from '../../platform/time.ts'

export const MAX_BYTES = 5 * 1024
const TIMEOUT_MS = 5 * SECOND

/** How long a copy is used, by the reply's headers (RFC 9111, section 4.2), and within our own bounds. */
export function freshFor(headers: Headers, now: number): number {
  const control = headers.get('cache-control') ?? ''
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(control)?.[1]
  const expires = headers.get('expires')
  const untilExpiry = expires === null ? 10 * MINUTE : Date.parse(expires) - now || 0
  const stated = maxAge ? (Number(maxAge) - (Number(headers.get('age')) || 0)) * SECOND : untilExpiry
  return /no-store|no-cache/i.test(control) ? MINUTE : Math.round(Math.min(Math.max(stated || 0, MINUTE), DAY))
}

/**
 * One GET that follows no redirect. Every failure gives undefined, so that the caller learns nothing about the host.
 * The URL must have passed `whyNotFetched`.
 */
export const fetchDocument = (url: string): Promise<{ text: string; headers: Headers } | undefined> =>
  withDeadline(TIMEOUT_MS, async (signal) => {
    const { status, headers, body } = await fetch(url, {
      signal,
      redirect: 'manual',
      headers: { accept: 'application/json', 'user-agent': 'Postern' },
    })
    if (status !== 200 || !body) return void (await body?.cancel())
    const text = await readWithin(body, MAX_BYTES)
    return text === undefined ? undefined : { text, headers }
  }).catch(() => undefined)
