import type { Service, Tokens } from './service.ts'
import { slot } from './storage.ts'
import type { Complete, User } from './types.ts'

export interface Session {
  accessToken: string
  refreshToken: string
  /** By the device's clock, which may be wrong: only the time since then is trusted. */
  receivedAt: number
  lifetimeMs: number
  /** It came from the hosted page, so ending it also ends the sign-on there. Only such a session has a scope. */
  hosted: boolean
  user: User
}

/** The session that all tabs of an origin share. */
export interface Sessions {
  key: string
  read(): Session | undefined
  /** Stores the tokens of a refresh, or with none forgets the session. */
  write(tokens?: Tokens): void
  /** Stores the tokens of a login, and ends the session that they replace. */
  start(tokens: Tokens): Complete
  /** Calls the listener after any write, from any tab, until the returned function is called. */
  watch(listener: () => void): () => void
}

function toSession({ access_token, refresh_token, expires_in, scope, user }: Tokens): Session {
  const payload = atob((access_token.split('.')[1] ?? '').replaceAll('-', '+').replaceAll('_', '/'))
  const { roles } = JSON.parse(new TextDecoder().decode(Uint8Array.from(payload, (byte) => byte.charCodeAt(0))))
  return {
    accessToken: access_token,
    refreshToken: refresh_token,
    receivedAt: Date.now(),
    lifetimeMs: expires_in * 1000,
    hosted: scope !== undefined,
    user: { ...user, roles },
  }
}

export function sessionsOf(service: Service, persist: boolean): Sessions {
  const key = `postern ${service.issuer} ${service.clientId}`
  const stored = slot<Session>(key, persist ? 'localStorage' : undefined)
  const events = new EventTarget()
  const announce = (): boolean => events.dispatchEvent(new Event('write'))
  // A page restored by the back button has missed the storage events of the time between.
  for (const type of ['storage', 'pageshow']) globalThis.addEventListener?.(type, announce)

  function read(): Session | undefined {
    const session = stored.read()
    return session?.refreshToken ? session : undefined
  }

  function store(session?: Session): void {
    stored.write(session)
    announce()
  }

  return {
    key,
    read,
    write: (tokens) => store(tokens && toSession(tokens)),
    start(tokens) {
      const [replaced, session] = [read(), toSession(tokens)]
      if (replaced) service.post('/oauth/revoke', { token: replaced.refreshToken })
      store(session)
      return { status: 'complete', user: session.user }
    },
    watch(listener) {
      events.addEventListener('write', listener)
      return () => events.removeEventListener('write', listener)
    },
  }
}
