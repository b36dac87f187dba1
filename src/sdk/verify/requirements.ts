import type { TokenError } from './errors.ts'
import type { Settled } from './options.ts'
import type { Claims, ServiceClaims } from './types.ts'

const tidy = (text: string): string => text.normalize('NFKC').trim()

/** As the service compares domains: case ignored, accents kept. */
const fold = (text: string): string => tidy(tidy(text).toLowerCase()).replaceAll('ς', 'σ')

/**
 * Tells a service's token from a user's. `sub` alone cannot, since a user's id may be any text.
 * @example const caller = isService(claims) ? claims.client_id : claims.sub
 */
export const isService = (claims: Claims | ServiceClaims): claims is ServiceClaims =>
  claims.sub === `client:${claims.client_id}` && [claims.amr, claims.roles, claims.sid].every((it) => it === undefined)

export const isUser = (claims: Claims | ServiceClaims): claims is Claims =>
  Array.isArray(claims.amr) && Array.isArray(claims.roles)

/** The first requirement that a token does not meet. Those that no new login can meet come first. */
export function unmet(claims: Claims | ServiceClaims, options: Settled): TokenError['code'] | undefined {
  const { role, domain, scopes, mfa, acr, maxAge, leeway } = options
  if (role && !claims.roles?.includes(role)) return 'forbidden'
  if (domain && (!claims.domain || fold(claims.domain) !== fold(domain))) return 'forbidden'
  if (isService(claims) && (mfa || acr || maxAge !== undefined)) return 'forbidden'
  const granted = claims.scope?.split(' ') ?? []
  if (!scopes.every((scope) => granted.includes(scope))) return 'insufficient_scope'

  const hasMfa = claims.amr?.includes('mfa')
  if (mfa && !hasMfa) return 'mfa_required'
  const isRecent = maxAge === undefined || Date.now() / 1000 - (claims.auth_time ?? 0) <= maxAge + leeway
  return (acr && !hasMfa) || !isRecent ? 'insufficient_user_authentication' : undefined
}
