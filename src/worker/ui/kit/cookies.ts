import { getCookie, setCookie } from 'hono/cookie'
import type { Exchange } from '../../api/http/operation.ts'
import { issuerParts } from '../../platform/issuer.ts'

type Name =
  'session' | 'csrf' | `csrf_${string}` | 'language' | 'console' | 'logout' | `trip_${string}` | 'link' | 'devices'

/** Browsers keep no cookie for longer. */
export const MAX_COOKIE_SECONDS = 400 * 86_400

const PREFIXES = { host: '__Host-', secure: '__Secure-' }

/** Over HTTPS the `__Host-` prefix keeps a sibling subdomain from planting a cookie. It allows no path but `/`. */
function prefixOf(c: Exchange): keyof typeof PREFIXES | undefined {
  const { config } = c.var.ctx
  if (!config.ISSUER.startsWith('https:')) return undefined
  return issuerParts(config).path ? 'secure' : 'host'
}

export const readCookie = (c: Exchange, name: Name): string | undefined => getCookie(c, `postern_${name}`, prefixOf(c))

/** The values of the cookies whose names begin so. */
export function readCookies(c: Exchange, name: Name): string[] {
  const prefix = prefixOf(c)
  const start = `${prefix ? PREFIXES[prefix] : ''}postern_${name}`
  return Object.entries(getCookie(c)).flatMap(([full, value]) => (full.startsWith(start) && value ? [value] : []))
}

/** Without `seconds` it lasts until the browser closes; 0 deletes it. */
export function writeCookie(c: Exchange, name: Name, value: string, seconds?: number): void {
  const maxAge = seconds && Math.min(seconds, MAX_COOKIE_SECONDS)
  const path = issuerParts(c.var.ctx.config).path || '/'
  setCookie(c, `postern_${name}`, value, { prefix: prefixOf(c), path, httpOnly: true, sameSite: 'Lax', maxAge })
}
