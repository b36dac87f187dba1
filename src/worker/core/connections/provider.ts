import type { AuthorizationServer } from 'oauth4webapi'
import type { Context } from '../../platform/context.ts'
import type { Lookup } from './documents.ts'
import type { Connection } from './kind.ts'

export interface Server extends AuthorizationServer {
  authorization_endpoint: string
  token_endpoint: string
}

/** What a login must remember between its two halves, out of the browser's sight. */
export interface Secrets {
  nonce: string
  verifier: string
  /** When a fresh login was asked for, in milliseconds. */
  freshAt?: number
}

/** A code that has been exchanged. */
export interface Exchange extends Lookup {
  server: Server
  /** The callback's fields. Anyone can write them. */
  parameters: URLSearchParams
  secrets: Secrets
  /** The token endpoint's reply, not yet checked. */
  tokens: Record<string, unknown>
}

export interface Subject {
  issuer: string
  subject: string
}

/** What a provider says of a user. */
export interface Profile {
  subject: string
  /** Where it is not the connection's. */
  issuer?: string
  aliases?: Subject[]
  /** Only if the provider can be trusted for it. */
  email?: unknown
  /** What `emailDomains` is compared with, where that is not the email's domain. */
  organisation?: string
  name?: unknown
  amr?: unknown
}

/** All that differs between providers. */
export interface Provider {
  server(lookup: Lookup): Promise<Server>
  /** Of the authorization request, such as its scope. */
  parameters: Record<string, string>
  /** What it adds to have the user log in again. */
  fresh: Record<string, string>
  /** The parameter that names the expected user, if there is one. */
  hint?: string
  withoutPkce?: boolean
  /** Where the row has no `client_secret`. */
  clientSecret?(ctx: Context, connection: Connection): Promise<string>
  profile(exchange: Exchange): Promise<Profile>
}
