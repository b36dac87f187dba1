import { fingerprint } from '../../platform/crypto.ts'
import type { Exchange } from '../http/operation.ts'

/** A reply that is the same for everyone, and may be cached. */
export interface PublicDocument {
  text: string
  headers: { etag: string; 'content-type': string; 'cache-control': string }
}

export const publicDocument = async (
  text: string,
  maxAge: number,
  type = 'application/json',
): Promise<PublicDocument> => ({
  text,
  headers: { etag: `"${await fingerprint(text)}"`, 'content-type': type, 'cache-control': `public, max-age=${maxAge}` },
})

export function serve(c: Exchange, { text, headers }: PublicDocument): Response {
  const unchanged = c.req.header('if-none-match')?.includes(headers.etag)
  return new Response(unchanged ? null : text, { status: unchanged ? 304 : 200, headers })
}
