import { fingerprint } from '../../platform/crypto.ts'
import type { Exchange, PublicDocument } from '../http/operation.ts'

export async function publicDocument(text: string, maxAge: number, type = 'application/json'): Promise<PublicDocument> {
  const etag = `"${await fingerprint(text)}"`
  return {
    text,
    etag,
    headers: new Headers({ etag, 'content-type': type, 'cache-control': `public, max-age=${maxAge}` }),
  }
}

export function serve(c: Exchange, document: PublicDocument): Response {
  const { text, etag, headers } = document
  c.set('document', document)
  const unchanged = c.req.header('if-none-match')?.includes(etag)
  return new Response(unchanged ? null : text, { status: unchanged ? 304 : 200, headers })
}
