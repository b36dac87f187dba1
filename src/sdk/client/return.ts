// The two addresses of a login by redirect: where the service answers, and where the visitor ends up.
import type { Service } from './service.ts'

const PROBE_TIMEOUT_MS = 3000

/**
 * The service redirects a request that has a registered URI, however incomplete it is, and answers any other with 400
 * (RFC 6749, section 4.1.2.1).
 */
function isRefused({ issuer, clientId }: Service, redirect_uri: string): Promise<boolean> {
  return fetch(`${issuer}/oauth/authorize?${new URLSearchParams({ client_id: clientId, redirect_uri })}`, {
    redirect: 'manual',
    credentials: 'omit',
    signal: AbortSignal.timeout(PROBE_TIMEOUT_MS),
  }).then(
    ({ status }) => status === 400,
    () => false,
  )
}

/** The one that was given. Or else this page, if it is registered, or else the site's home page. */
export async function redirectUriOf(service: Service, given?: string): Promise<string> {
  // A whole URL is not normalised, since the service compares it letter by letter.
  if (given) return given.startsWith('/') ? location.origin + given : given
  const [page, home] = [location.origin + location.pathname, `${location.origin}/`]
  return page === home || (await isRefused(service, page)) ? home : page
}

/** The whole URL, if it is a page of this origin. A `returnTo` often comes from a link, which anyone can write. */
export function onThisSite(given?: string): string | undefined {
  try {
    const { protocol, host, pathname, search, hash } = new URL(given || 'about:blank', location.href)
    // Not by `origin`, which a blob: URL shares.
    return `${protocol}//${host}` === location.origin ? location.origin + pathname + search + hash : undefined
  } catch {
    return undefined
  }
}

export const isThisPage = (url: string): boolean => new URL(url).pathname === location.pathname
