import { createRemoteJWKSet, customFetch, errors, type JWTVerifyGetKey } from 'jose'
import { TokenError } from './errors.ts'
import type { Claims, VerifyOptions } from './types.ts'

const TIMEOUT_MS = 5000
const MAX_ISSUERS = 100

type Service = Pick<VerifyOptions, 'issuer' | 'fetch'>

interface KeySet extends Pick<Service, 'fetch'> {
  keys: JWTVerifyGetKey
}

const keySets = new Map<string, KeySet>()

/** jose keeps the keys for 10 minutes, and reads them again for an unknown key at most every 30 s. */
function newKeySet(issuer: string): KeySet {
  const remote = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`), {
    timeoutDuration: TIMEOUT_MS,
    [customFetch]: (url, init) => (set.fetch ?? fetch)(url, init),
  })
  // An outage is not the token's fault, and a 401 would make its holder think that they were logged out.
  const keys: JWTVerifyGetKey = (header, token) =>
    remote(header, token).catch((error) => {
      const unknownKey = error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys
      throw new TokenError(unknownKey ? 'invalid_token' : 'unavailable', error)
    })
  const set: KeySet = { keys }
  return set
}

/** The issuer's keys, which all callers share. They are read through the latest caller's `fetch`. */
export function keysOf({ issuer, fetch }: Service): JWTVerifyGetKey {
  const set = keySets.get(issuer) ?? newKeySet(issuer)
  if (keySets.size >= MAX_ISSUERS && !keySets.has(issuer)) keySets.clear()
  keySets.set(issuer, Object.assign(set, { fetch }))
  return set.keys
}

/** RFC 7662, with the token as its own authority. Gives the account's roles and domain of this moment. */
export async function introspect(service: Service, token: string): Promise<Pick<Claims, 'roles' | 'domain'>> {
  const { active, roles, domain } = await ask(service, token).catch((error) => {
    throw new TokenError('unavailable', error)
  })
  if (active !== true) throw new TokenError('invalid_token')
  return { roles, domain }
}

async function ask({ issuer, fetch: send = fetch }: Service, token: string): Promise<Claims & { active: boolean }> {
  const response = await send(`${issuer}/oauth/introspect`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}` },
    body: new URLSearchParams({ token }),
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
  const text = await response.text()
  if (response.status !== 200) throw new Error(`Introspection answered ${response.status}.`)
  return JSON.parse(text)
}
