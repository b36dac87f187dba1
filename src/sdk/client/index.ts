import { endSession } from './logout.ts'
import { arrive, depart } from './redirect.ts'
import { tokenSource } from './refresh.ts'
import { serviceAt } from './service.ts'
import { sessionsOf } from './session.ts'
import { loginSteps } from './steps.ts'
import { slot } from './storage.ts'
import type { Client, ClientOptions, User } from './types.ts'

export type * from './types.ts'

/**
 * Login for a page on any host, by its own form or by the hosted page.
 * @example
 * const auth = createClient({ issuer: 'https://login.example.com', clientId: 'shop' })
 * button.onclick = () => (auth.user ? auth.logout() : auth.loginWithRedirect())
 */
export function createClient({ issuer, clientId = 'default', redirectUri, persist = true }: ClientOptions): Client {
  if (!/^https?:\/\//.test(issuer)) throw new TypeError('issuer must be the URL of the login service.')
  const service = serviceAt(new URL(issuer).origin, clientId)
  const sessions = sessionsOf(service, persist)
  const freshToken = tokenSource(service, sessions)
  const currentUser = (): User | null => sessions.read()?.user ?? null
  // Set by a logout that may have left the hosted page's sign-on, which must not let the next visitor straight in.
  const mayBeSignedOn = slot<true>(`${sessions.key} logout`, 'localStorage')

  const arrived = arrive(service, sessions).then((result) => {
    if (result?.status === 'complete') mayBeSignedOn.write()
    return result
  })
  const getToken = (): Promise<string | null> => arrived.then(() => freshToken())

  return {
    get user() {
      return currentUser()
    },
    ready: getToken().then(
      () => arrived,
      () => arrived,
    ),
    onChange(listener) {
      let last: string | undefined
      const check = (): void => {
        const [user, before] = [currentUser(), last]
        last = JSON.stringify(user)
        if (last !== before) listener(user)
      }
      const unwatch = sessions.watch(check)
      check()
      return unwatch
    },

    ...loginSteps(service, sessions),
    loginWithRedirect(options = {}) {
      // A max_age of 0 also answers `prompt=none` rightly, with login_required.
      return depart(service, sessions, mayBeSignedOn.read() ? { ...options, max_age: 0 } : options, redirectUri)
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
      const sender = currentUser()?.id
      const response = await send(token)
      // The service also says 401 to a wrong password or code, which must not be sent, and counted, twice.
      const isVerdict = new URL(request.url).origin === service.issuer && !response.headers.has('www-authenticate')
      if (response.status !== 401 || !token || isVerdict) return response
      const next = await freshToken(token)
      return next && currentUser()?.id === sender ? send(next) : response
    },

    async logout() {
      await arrived
      const session = sessions.read()
      if (!session) return true
      mayBeSignedOn.write(true)
      sessions.write()
      const error = await endSession(service, session)
      if (!error && session.hosted) mayBeSignedOn.write()
      return !error || error === 'invalid_grant'
    },
  }
}
