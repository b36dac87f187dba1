import * as z from 'zod'
import { isUsableRedirect } from './urls.ts'

const MAX_NAME = 64
const MAX_REDIRECT_URIS = 10

const names = z.array(z.string()).max(50).nullish()

/** What is read of a third party's description of itself (RFC 7591, section 2). Any other field is ignored. */
export const clientMetadata = z.object({
  client_name: z.string().nullish(),
  redirect_uris: z.array(z.string()).min(1).max(MAX_REDIRECT_URIS),
  token_endpoint_auth_method: z.string().nullish(),
  grant_types: names.refine((list) => list?.includes('authorization_code') ?? true, 'must have authorization_code'),
  response_types: names.refine((list) => list?.includes('code') ?? true, 'must have code'),
})

/** An outsider's name as one short line, which cannot hide text, turn it round, or spill over its neighbours. */
export function tameName(given: string): string {
  const plain = given
    .toWellFormed()
    .replace(/[\s\p{Cc}\u2800]/gu, ' ')
    .replace(/[\p{Cf}\p{Default_Ignorable_Code_Point}]/gu, '')
    .replace(/(\p{M}{3})\p{M}+/gu, '$1')
    .replace(/ +/g, ' ')
  return [...plain.trim()].slice(0, MAX_NAME).join('').trim()
}

/** A URI that cannot be used is dropped, and its client is not: some register their own scheme beside loopback. */
export const usableRedirects = (uris: string[], issuer: string): string[] =>
  [...new Set(uris)].filter((uri) => isUsableRedirect(uri, issuer))
