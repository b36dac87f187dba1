import * as base64url from 'jose/base64url'
import { hmac, utf8 } from '../../platform/crypto.ts'
import type { Session } from './table.ts'

/**
 * `secret.generation.tag`. The database lacks the secret and the holder lacks the salt, so neither can make a token
 * alone; and the service can make any generation again, which is how two tabs get the same successor.
 */
export async function refreshToken(
  { session, secret }: { session: Pick<Session, 'generation' | 'resource' | 'salt'>; secret: string },
  generation = session.generation,
): Promise<string> {
  const body = `${secret}.${generation}`
  // A version that knows no resources must not take the token, and answer with one for the client's own audience.
  const signed = session.resource === null ? body : `${body} ${session.resource}`
  return `${body}.${base64url.encode(await hmac(utf8(session.salt), signed))}`
}

/** The parts of a text that has a refresh token's form. */
export function readRefreshToken(token: string): { secret: string; generation: number } | undefined {
  const [, secret, digits] = /^([\w-]{32})\.(\d{1,9})\.[\w-]{43}$/.exec(token) ?? []
  return secret ? { secret, generation: Number(digits) } : undefined
}
