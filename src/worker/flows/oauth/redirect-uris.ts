import type { Client } from '../../core/settings/clients.ts'
import { ApiError } from '../../platform/errors.ts'

type Parameter = 'redirect_uri' | 'post_logout_redirect_uri'

/** A client asked to return to a URI that it has not registered. */
export class UnregisteredUri extends ApiError {
  readonly asked: { clientId: string; parameter: Parameter; uri: string }

  constructor(asked: UnregisteredUri['asked']) {
    super('invalid_request', { extra: { fields: [{ path: asked.parameter, cause: 'is not registered' }] } })
    this.asked = asked
  }
}

const LOOPBACK_PORT = /^(https?:\/\/(?:127\.0\.0\.1|\[::1\]|localhost)):\d{1,5}(?=[/?]|$)/

/** URIs match as text. One on loopback that is registered without a port matches any (RFC 8252, section 7.3). */
export function requireRegistered(client: Client, parameter: Parameter, uri: string): void {
  const registered = client[`${parameter}s`]
  if (registered.includes(uri) || (URL.canParse(uri) && registered.includes(uri.replace(LOOPBACK_PORT, '$1')))) return
  throw new UnregisteredUri({ clientId: client.id, parameter, uri })
}
