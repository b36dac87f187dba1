import { failed, type Service, type Tokens } from './service.ts'
import type { Sessions } from './session.ts'
import { type Slot, slot } from './storage.ts'
import type { Complete, Failed, RedirectOptions } from './types.ts'

/** What a tab remembers while it is away at the hosted page. */
interface Departure {
  state: string
  code_verifier: string
  redirect_uri: string
  from: string
}

const departureOf = (sessions: Sessions): Slot<Departure> => slot(`${sessions.key} redirect`, 'sessionStorage')

const base64url = (bytes: Uint8Array): string =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '')

const randomText = (): string => base64url(crypto.getRandomValues(new Uint8Array(32)))

/** Starts the code flow, with PKCE (RFC 7636). */
export async function depart(
  service: Service,
  sessions: Sessions,
  options: RedirectOptions,
  redirect_uri = location.origin + location.pathname,
): Promise<void> {
  const [state, code_verifier] = [randomText(), randomText()]
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(code_verifier))
  departureOf(sessions).write({ state, code_verifier, redirect_uri, from: location.href })
  if (!departureOf(sessions).read()) throw new Error('Login by redirect needs sessionStorage, which is blocked.')

  const { prompt, max_age, login_hint, ui_locales, scope = 'openid profile email phone' } = options
  const parameters = {
    ...{ response_type: 'code', client_id: service.clientId, redirect_uri, scope, state },
    ...{ code_challenge: base64url(new Uint8Array(digest)), code_challenge_method: 'S256' },
    ...{ prompt, max_age, login_hint, ui_locales },
  }
  const given = Object.entries(parameters).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]))
  location.assign(`${service.issuer}/oauth/authorize?${new URLSearchParams(given)}`)
}

/** Finishes the flow, if this page's address answers the request that this tab made. */
export async function arrive(service: Service, sessions: Sessions): Promise<Complete | Failed | undefined> {
  const departure = departureOf(sessions)
  const left = departure.read()
  if (!left) return undefined
  const query = new URLSearchParams(location.search)
  if (query.get('state') !== left.state) return undefined
  departure.write()
  // The code leaves the address bar and the history, and the page gets back its own query and fragment.
  history.replaceState(
    history.state,
    '',
    new URL(left.from).pathname === location.pathname ? left.from : left.redirect_uri,
  )

  // RFC 9207, section 2.4.
  if (query.get('iss') !== service.issuer) return failed('invalid_request', 'The answer came from another service.')
  const error = query.get('error')
  if (error) return failed(error, query.get('error_description') ?? error)
  const { code_verifier, redirect_uri } = left
  const grant = { grant_type: 'authorization_code', code: query.get('code'), code_verifier, redirect_uri }
  const { body, failure } = await service.post<Tokens>('/oauth/token', grant)
  return failure ?? sessions.start(body)
}
