import { getCookie, setCookie } from 'hono/cookie'
import type { Exchange } from '../../api/http/operation.ts'

type Name = 'session' | 'csrf' | `csrf_${string}` | 'language' | 'console' | 'logout'

/** Browsers keep no cookie for longer. */
export const MAX_COOKIE_SECONDS = 400 * 86_400

/** Over HTTPS the `__Host-` prefix keeps a sibling subdomain from planting one of its own. */
const prefixOf = (c: Exchange): 'host' | undefined =>
  c.var.ctx.config.ISSUER.startsWith('https:') ? 'host' : undefined

export const readCookie = (c: Exchange, name: Name): string | undefined => getCookie(c, `postern_${name}`, prefixOf(c))

/** The values of the cookies whose names begin so. */
export function readCookies(c: Exchange, name: Name): string[] {
  const start = `${prefixOf(c) ? '__Host-' : ''}postern_${name}`
  return Object.entries(getCookie(c)).flatMap(([full, value]) => (full.startsWith(start) && value ? [value] : []))
}

/** Without `seconds` it lasts until the browser closes; 0 deletes it. */
export function writeCookie(c: Exchange, name: Name, value: string, seconds?: number): void {
  const maxAge = seconds && Math.min(seconds, MAX_COOKIE_SECONDS)
  setCookie(c, `postern_${name}`, value, { prefix: prefixOf(c), httpOnly: true, sameSite: 'Lax', maxAge })
}
