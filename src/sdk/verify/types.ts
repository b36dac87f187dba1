export interface VerifyOptions {
  /** The service's public URL. */
  issuer: string
  /** This API's name: the `audience` of the clients that call it, or else their ids. */
  audience: string | string[]
  /** A role that the user must have. */
  role?: string
  /** The domain that the user must be in. */
  domain?: string
  /** Whether the login must have had two factors. */
  mfa?: boolean
  /** Whether to ask the service each time, and so see a logout, a disabled account or a lost role at once. */
  introspect?: boolean
  /** The seconds by which this clock may differ from the service's. 5 if absent. */
  leeway?: number
  /** Reaches the service in place of the global `fetch`, such as through a service binding. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>
}

/** An access token's claims (RFC 9068). Times are Unix seconds. */
export interface Claims {
  iss: string
  aud: string
  /** The user's id, which never changes. */
  sub: string
  /** The session's id. */
  sid: string
  client_id: string
  jti: string
  iat: number
  exp: number
  auth_time: number
  /** How the user logged in (RFC 8176). */
  amr: string[]
  domain: string
  roles: string[]
  /** Absent after a login by the JSON API. */
  scope?: string
}
