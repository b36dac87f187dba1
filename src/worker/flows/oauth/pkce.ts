import * as base64url from 'jose/base64url'
import type { Client } from '../../core/settings/clients.ts'
import { sameSecret, sha256 } from '../../platform/crypto.ts'

/** A public client has nothing else to tie a code to itself. */
export const needsPkce = (client: Client): boolean => client.require_pkce || !client.secret_sha256

/** RFC 7636, section 4.6. A verifier with no challenge means that someone took it off (RFC 9700, section 4.8). */
export async function meetsChallenge(verifier: string | undefined, challenge: string | undefined): Promise<boolean> {
  if (verifier === undefined || challenge === undefined) return verifier === challenge
  return sameSecret(base64url.encode(await sha256(verifier)), challenge)
}
