import type { Failed } from './types.ts'

const TIMEOUT_MS = 10_000

export interface Tokens {
  access_token: string
  refresh_token: string
  expires_in: number
  id_token?: string
  scope?: string
  user: { id: string; name: string; domain: string }
}

export interface Reply<Body> {
  /** An error's body too. */
  body: Body
  failure?: Failed
}

export interface Service {
  issuer: string
  clientId: string
  /** Never rejects. `token` is sent as the bearer. */
  post<Body>(path: string, fields: object, token?: string): Promise<Reply<Body>>
}

export const failed = (error: string, message: string, retryAfter?: number): Failed => ({
  status: 'failed',
  error,
  message,
  retryAfter,
})

export function serviceAt(issuer: string, clientId: string): Service {
  async function post<Body>(path: string, fields: object, token?: string): Promise<Reply<Body>> {
    try {
      const response = await fetch(issuer + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
        body: JSON.stringify({ ...fields, client_id: clientId }),
        credentials: 'omit',
        // A logout is often followed at once by leaving the page.
        keepalive: Boolean(token),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      })
      const body = response.status === 204 ? {} : await response.json()
      if (response.ok) return { body }
      const retryAfter = Number(response.headers.get('retry-after')) || undefined
      return { body, failure: { ...failed(body.error, body.error_description, retryAfter), fields: body.fields } }
    } catch {
      // A browser reports an origin that is not listed just as it does a lost connection.
      return { body: {} as Body, failure: failed('network_error', 'The login service could not be reached.') }
    }
  }
  return { issuer, clientId, post }
}
