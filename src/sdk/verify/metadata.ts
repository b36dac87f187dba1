// RFC 9728: how an API tells a client that knows only its URL where to log in.
import { type Settled, settle } from './options.ts'
import type { MetadataOptions } from './types.ts'

/** The API's own URL, if it goes by one. The service's audience is no API's. */
export const resourceOf = ({ audience, issuer }: Settled): string | undefined =>
  [audience].flat().find((name) => /^https?:\/\//.test(name) && URL.canParse(name) && name !== issuer)

/** Section 3.1: the well-known part goes between the host and the path. */
export function metadataUrl(resource: string): string {
  const { origin, pathname, search } = new URL(resource)
  return `${origin}/.well-known/oauth-protected-resource${pathname === '/' ? '' : pathname}${search}`
}

/**
 * An API's metadata, and the path to serve it at. With Hono, `serveMetadata` does that.
 * @example const { path, body } = resourceMetadata({ issuer, audience: 'https://api.example.com/mcp' })
 */
export function resourceMetadata(options: MetadataOptions): { path: string; body: Record<string, unknown> } {
  const settled = settle(options)
  const resource = resourceOf(settled)
  if (!resource) throw new TypeError("audience must be this API's URL.")
  const body = {
    resource,
    resource_name: options.name,
    authorization_servers: [settled.issuer],
    scopes_supported: settled.scopes.length > 0 ? settled.scopes : undefined,
    bearer_methods_supported: ['header'],
  }
  return { path: new URL(metadataUrl(resource)).pathname, body }
}
