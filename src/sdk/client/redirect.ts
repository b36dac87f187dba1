import { toBase64url } from './encoding.ts'
import { isThisPage, onThisSite, redirectUriOf } from './return.ts'
import { failed, type Service, type Tokens } from './service.ts'
import type { Sessions } from './session.ts'
import { type Slot, slot } from './storage.ts'
import type { ClientOptions, Complete, Failed, RedirectOptions } from './types.ts'

/** What a tab remembers while it is away at the hosted page. */
interface Departure {
  state: string
  code_verifier: string
  redirect_uri: string
  resource?: string
  /** Where a failure leads back to, and a success too if there is no `to`. */
  from: string
  to?: string
  /** The service's answer, on its way to the page that will exchange it. */
  answer?: string
}

/** A result on its way from the redirect URI to the page that the visitor is sent on to. */
interface Handover {
  page: string
  result: Complete | Failed
}

const departureOf = ({ key }: Sessions): Slot<Departure> => slot(`${key} redirect`, 'sessionStorage')
const handoverOf = ({ key }: Sessions): Slot<Handover> => slot(`${key} result`, 'sessionStorage')

const randomText = (): string => toBase64url(crypto.getRandomValues(new Uint8Array(32)))

/** Starts the code flow, with PKCE (RFC 7636). */
export async function depart(
  service: Service,
  sessions: Sessions,
  client: ClientOptions,
  options: RedirectOptions,
): Promise<void> {
  const { prompt, max_age, login_hint, ui_locales, acr_values, connection, resource = client.resource } = options
  const scope = options.scope ?? client.scope ?? 'openid profile email phone'
  const [state, code_verifier] = [randomText(), randomText()]
  const [from, returnTo] = [location.href, onThisSite(options.returnTo)]
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(code_verifier))
  const redirect_uri = await redirectUriOf(service, client.redirectUri)
  // A session in memory lasts for one page, and a site that names a page for it has chosen that one.
  const to = returnTo ?? (client.redirectUri && !sessions.persist && !isThisPage(redirect_uri) ? redirect_uri : from)
  departureOf(sessions).write({ state, code_verifier, redirect_uri, resource, from, to })
  if (!departureOf(sessions).read()) throw new Error('Login by redirect needs sessionStorage, which is blocked.')

  const parameters = {
    ...{ response_type: 'code', client_id: service.clientId, redirect_uri, scope, state },
    ...{ code_challenge: toBase64url(digest), code_challenge_method: 'S256' },
    ...{ prompt, max_age, login_hint, ui_locales, acr_values, connection, resource },
  }
  const given = Object.entries(parameters).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]))
  location.assign(`${service.issuer}/oauth/authorize?${new URLSearchParams(given)}`)
}

async function redeem(
  service: Service,
  sessions: Sessions,
  { code_verifier, redirect_uri, resource }: Departure,
  answer: URLSearchParams,
): Promise<Complete | Failed> {
  // RFC 9207, section 2.4.
  if (answer.get('iss') !== service.issuer) return failed('invalid_request', 'The answer came from another service.')
  const error = answer.get('error')
  if (error) return failed(error, answer.get('error_description') ?? error)
  const grant = { grant_type: 'authorization_code', code: answer.get('code'), code_verifier, redirect_uri, resource }
  const { body, failure } = await service.post<Tokens>('/oauth/token', grant)
  return failure ?? sessions.start(body)
}

function takeHandover(sessions: Sessions): Complete | Failed | undefined {
  const handover = handoverOf(sessions).read()
  if (!handover || !isThisPage(handover.page)) return undefined
  handoverOf(sessions).write()
  return handover.result
}

/** Finishes the flow, if this page's address answers the request that this tab made, and sends the visitor on. */
export async function arrive(service: Service, sessions: Sessions): Promise<Complete | Failed | undefined> {
  const departure = departureOf(sessions)
  const left = departure.read()
  const answer = left && new URLSearchParams(left.answer ?? location.search)
  if (!left || answer?.get('state') !== left.state) return takeHandover(sessions)
  departure.write()
  if (left.answer) return redeem(service, sessions, left, answer)

  const { from, to = from } = left
  const page = answer.has('error') ? from : to
  const isThere = isThisPage(page)
  // The code leaves the address bar and the history, and the page gets back its own query and fragment.
  history.replaceState(history.state, '', isThere ? page : left.redirect_uri)
  if (isThere) return redeem(service, sessions, left, answer)

  if (!sessions.persist) {
    // The tokens would be lost with this page, so the next one gets the code.
    departure.write({ ...left, answer: `${answer}` })
    location.replace(page)
    return new Promise(() => {})
  }
  const result = await redeem(service, sessions, left, answer)
  const next = result.status === 'complete' ? page : from
  if (isThisPage(next)) return result
  handoverOf(sessions).write({ page: next, result })
  // Before `ready` resolves, so that a page which then sends the visitor elsewhere has the last word.
  location.replace(next)
  return result
}
