import { tryDecodeURIComponent } from 'hono/utils/url'

/** One spelling of a resource: clients add `/` to a bare origin, or write the host in capitals. */
const spelling = (resource: string): string => URL.parse(resource)?.href ?? resource

export const isSameResource = (a: string, b: string): boolean => spelling(a) === spelling(b)

/** A URL's host and path, less all that some reader of it might ignore. */
function placeOf(uri: string): string | undefined {
  const url = URL.parse(uri)
  if (!url) return undefined
  const path = tryDecodeURIComponent(url.pathname).split('/').filter(Boolean).join('/')
  return `${url.hostname.replace(/\.+$/, '')}:${url.port}/${path}`.toLowerCase()
}

/** Whether this names the service itself, whose audience opens `/admin` and `/account`. */
export const isOwnAudience = (resource: string, issuer: string): boolean => placeOf(resource) === placeOf(issuer)
