export interface VerifyOptions {
  /** The service's public URL, with its path if it has one. */
  issuer: string
  /** This API's name: its `resource` URL, or the `audience` of the clients that call it, or else their ids. */
  audience: string | string[]
  /** A role that the user must have. */
  role?: string
  /** The domain that the user must be in. */
  domain?: string
  /** Scopes that the token must all have: a list, or one string with spaces. */
  scope?: string | string[]
  /** Whether the login must have had two factors. The refusal is a 403. */
  mfa?: boolean
  /** As `mfa`, but the refusal is a 401 that asks the client to step up (RFC 9470). */
  acr?: 'mfa'
  /** The most seconds since the login. The refusal asks the client to step up. */
  maxAge?: number
  /** Whether to ask the service each time, and so see a logout, a disabled account or a lost role at once. */
  introspect?: boolean
  /** The seconds by which this clock may differ from the service's. 5 if absent. */
  leeway?: number
  /** Reaches the service in place of the global `fetch`, such as through a service binding. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>
}

/** For a route that programs call too, with a token from client credentials. */
export interface ServiceOptions extends VerifyOptions {
  allowServices: boolean
}

export interface MetadataOptions extends Pick<VerifyOptions, 'issuer' | 'audience' | 'scope'> {
  /** The API's name, for people. */
  name?: string
}

/** The claims of a user's access token (RFC 9068). Times are Unix seconds. */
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
  /** `mfa` after two factors, and else `sfa`. */
  acr?: string
  /** Absent from a third party's token without the scope `profile`. */
  domain: string
  /** Empty in a third party's token. */
  roles: string[]
  /** Absent after a login by the JSON API. */
  scope?: string
}

/** The claims of a token from client credentials, which has no user. */
export interface ServiceClaims
  extends Pick<Claims, 'iss' | 'aud' | 'client_id' | 'jti' | 'iat' | 'exp' | 'scope'>,
    Partial<Record<'sid' | 'auth_time' | 'amr' | 'acr' | 'domain' | 'roles', undefined>> {
  sub: `client:${string}`
}
