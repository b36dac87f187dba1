import { issuerOf } from '../issuer.ts'
import { endSession } from './logout.ts'
import { arrive, depart } from './redirect.ts'
import { tokenSource } from './refresh.ts'
import { serviceAt } from './service.ts'
import { sessionsOf } from './session.ts'
import { loginSteps } from './steps.ts'
import { slot } from './storage.ts'
import type { Client, ClientOptions, User } from './types.ts'

export type * from './types.ts'

/** Whether a fresh token might get a better answer. */
function blamesToken({ status, headers }: Response, isFromService: boolean): boolean {
  const challenge = headers.get('www-authenticate')
  // The service also says 401 to a wrong password or code, which must not be sent, and counted, twice.
  if (status !== 401 || (isFromService && !challenge)) return false
  // A refresh makes a login neither stronger nor newer (RFC 9470, section 6).
  return !challenge?.includes('insufficient_user_authentication')
}

/**
 * Login for a page on any host, by its own form or by the hosted page.
 * @example
 * const auth = createClient({ issuer: 'https://login.example.com', clientId: 'shop' })
 * button.onclick = () => (auth.user ? auth.logout() : auth.loginWithRedirect())
 */
export function createClient(options: ClientOptions): Client {
  const service = serviceAt(issuerOf(options.issuer), options.clientId ?? 'default')
  const sessions = sessionsOf(service, options)
  const freshToken = tokenSource(service, sessions)
  // Set by a logout that may have left the hosted page's sign-on, which must not let the next visitor straight in.
  const mayBeSignedOn = slot<true>(`${sessions.key} logout`, 'localStorage')

  const arrived = arrive(service, sessions).then((result) => {
    if (result?.status === 'complete') mayBeSignedOn.write()
    return result
  })
  const getToken = (): Promise<string | null> => arrived.then(() => freshToken())

  return {
    get user() {
      return sessions.user()
    },
    ready: getToken().then(
      () => arrived,
      () => arrived,
    ),
    onChange(listener) {
      let last: User | null | undefined
      const check = (): void => {
        const before = last
        last = sessions.user()
        if (last !== before) listener(last)
      }
      const unwatch = sessions.watch(check)
      check()
      return unwatch
    },

    ...loginSteps(service, sessions),
    loginWithRedirect(request = {}) {
      // A max_age of 0 also answers `prompt=none` rightly, with login_required.
      return depart(service, sessions, options, mayBeSignedOn.read() ? { ...request, max_age: 0 } : request)
    },

    getToken,
    async fetch(input, init) {
      const request = new Request(input, init)
      const send = (token: string | null): Promise<Response> => {
        const copy = request.clone()
        if (token) copy.headers.set('authorization', `Bearer ${token}`)
        return fetch(copy)
      }
      const token = await getToken()
      const sender = sessions.user()?.id
      const response = await send(token)
      if (!token || !blamesToken(response, request.url.startsWith(`${service.issuer}/`))) return response
      const next = await freshToken(token)
      return next && sessions.user()?.id === sender ? send(next) : response
    },

    async logout() {
      await arrived
      const session = sessions.read()
      if (!session) return true
      mayBeSignedOn.write(true)
      sessions.forget()
      const error = await endSession(service, session)
      if (!error && session.hosted) mayBeSignedOn.write()
      return !error || error === 'invalid_grant'
    },
  }
}
