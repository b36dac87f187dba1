import type { TokenError } from './errors.ts'
import { metadataUrl, resourceOf } from './metadata.ts'
import type { Settled } from './options.ts'

/** The headers of a refusal: a challenge (RFC 6750, section 3) if another token would help, and else none. */
export function headersOf({ code, status }: TokenError, options: Settled, hadToken: boolean): Record<string, string> {
  if (status !== 401 && code !== 'insufficient_scope') return {}
  const resource = resourceOf(options)
  const parameters = {
    // RFC 6750, section 3.1: a request that brought no token is told of no error.
    error: hadToken ? code : undefined,
    // RFC 9470, section 3. Both are named, so that one login is enough.
    ...(code === 'insufficient_user_authentication' && { acr_values: options.acr, max_age: options.maxAge }),
    // RFC 9728, section 5.1.
    resource_metadata: resource && metadataUrl(resource),
    scope: options.scopes.join(' ') || undefined,
  }
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined)
  const quoted = given.map(([name, value]) => `${name}=${JSON.stringify(`${value}`)}`)
  return { 'www-authenticate': `Bearer ${quoted.join(', ')}`.trim() }
}
