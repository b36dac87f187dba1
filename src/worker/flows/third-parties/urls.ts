// Which of an outsider's URLs the service will fetch, or send a browser to. Nothing here touches the network.
import ipaddr from 'ipaddr.js'
import { redirectUri, whyUnworkable } from '../../core/settings/uris.ts'

const MAX_ID = 255
const MAX_REDIRECT_URI = 512

/** Names that no public DNS resolves: one label alone, the reserved ones, and those that private networks use. */
const PRIVATE_NAME =
  /^[^.]*$|\.(localhost|localdomain|local|internal|intranet|arpa|test|invalid|example|onion|alt|lan|home|corp|svc)$/

const HOST_NAME = /^[a-z\d-]+(\.[a-z\d-]+)*$/

const ipAddressOf = ({ hostname }: URL): ipaddr.IPv4 | ipaddr.IPv6 | undefined => {
  const text = hostname.replace(/^\[|\]$/g, '')
  return ipaddr.isValid(text) ? ipaddr.process(text) : undefined
}

/** Whether a URL leads to the machine that opens it. */
export const isLoopback = (url: URL): boolean =>
  /(^|\.)localhost\.?$/.test(url.hostname) || ipAddressOf(url)?.range() === 'loopback'

/**
 * Why a client id may not be fetched as a metadata document, if that is so (sections 3 and 6.5 of the draft). It takes
 * no IP address at all, which covers every special-use range. Where a name resolves to is the platform's to check.
 */
export function whyNotFetched(id: string, issuer: string): string | undefined {
  const [url, own] = [URL.parse(id), new URL(issuer)]
  if (id.length > MAX_ID) return `must have at most ${MAX_ID} characters`
  if (url?.protocol !== 'https:') return 'must be an https URL'
  if (url.username || url.password || id.includes('#')) return 'must have no user name, password or fragment'
  if (url.pathname === '/') return 'must have a path'
  // So the text that is checked, shown and compared is the URL that is fetched.
  if (url.href !== id) return 'must be a URL in its normal form, with no dot segments'
  if (url.host === own.host) return 'must not be on this service'
  if (isLoopback(url) && isLoopback(own)) return undefined
  const isPublic = HOST_NAME.test(url.hostname) && !PRIVATE_NAME.test(url.hostname) && !ipAddressOf(url)
  return isPublic ? undefined : 'must have a public host name'
}

/** An https URI or one on loopback. Any app can claim a scheme of its own, and the consent page has no host to show. */
export function isUsableRedirect(uri: string, issuer: string): boolean {
  const url = URL.parse(uri)
  if (!url || uri.length > MAX_REDIRECT_URI || redirectUri.safeParse(uri).data !== uri || whyUnworkable(uri))
    return false
  if (url.username || url.password || uri.includes('\\') || url.href.startsWith(`${issuer}/`)) return false
  if (isLoopback(url)) return url.hostname.length < MAX_ID && /^https?:$/.test(url.protocol)
  const ip = ipAddressOf(url)
  const isHost = ip ? ip.range() === 'unicast' : url.hostname.length < MAX_ID && HOST_NAME.test(url.hostname)
  return url.protocol === 'https:' && isHost
}
