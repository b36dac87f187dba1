import { claimsOf } from './encoding.ts'
import { askForProfile, type Profile, profileIn } from './profile.ts'
import type { Service, Tokens } from './service.ts'
import { slot } from './storage.ts'
import type { ClientOptions, Complete, User } from './types.ts'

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
  /** False if a session is lost with the page. */
  persist: boolean
  read(): Session | undefined
  /** The same object for as long as its fields are the same. */
  user(): User | null
  /** Stores the tokens of a login, and ends the session that they replace. */
  start(tokens: Tokens): Promise<Complete>
  /** Stores the tokens of a refresh. */
  renew(tokens: Tokens): void
  forget(): void
  /** Calls the listener after any write, from any tab, until the returned function is called. */
  watch(listener: () => void): () => void
}

function toSession({ access_token, refresh_token, expires_in, scope, user }: Tokens, profile?: Profile): Session {
  const { roles } = claimsOf<Pick<User, 'roles'>>(access_token)
  return {
    accessToken: access_token,
    refreshToken: refresh_token,
    receivedAt: Date.now(),
    lifetimeMs: expires_in * 1000,
    hosted: scope !== undefined,
    user: { ...user, roles, email: profile?.email, displayName: profile?.displayName },
  }
}

export function sessionsOf(service: Service, { persist = true, resource }: ClientOptions): Sessions {
  // A token for one API is of no use at another.
  const key = `postern ${service.issuer} ${service.clientId}${resource ? ` ${resource}` : ''}`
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

  let known: { text: string; user: User | null } | undefined
  function user(): User | null {
    const text = JSON.stringify(read()?.user ?? null)
    if (text !== known?.text) known = { text, user: JSON.parse(text) }
    return known.user
  }

  async function updateProfile(tokens: Tokens): Promise<void> {
    const profile = await askForProfile(service, tokens)
    const session = read()
    // A logout or a newer token may have come in between.
    if (!profile || session?.accessToken !== tokens.access_token) return
    const { email, displayName } = session.user
    if (email === profile.email && displayName === profile.displayName) return
    store({ ...session, user: { ...session.user, ...profile } })
  }

  return {
    key,
    persist,
    read,
    user,
    async start(tokens) {
      const received = toSession(tokens)
      const profile = profileIn(tokens) ?? (await askForProfile(service, tokens))
      const [replaced, session] = [read(), { ...received, user: { ...received.user, ...profile } }]
      if (replaced) service.post('/oauth/revoke', { token: replaced.refreshToken })
      store(session)
      return { status: 'complete', user: user() ?? session.user }
    },
    renew(tokens) {
      const profile = profileIn(tokens)
      // Other tabs are waiting for the token, so it is stored first, with the profile that there was.
      store(toSession(tokens, profile ?? read()?.user))
      if (!profile) updateProfile(tokens)
    },
    forget: () => store(),
    watch(listener) {
      events.addEventListener('write', listener)
      return () => events.removeEventListener('write', listener)
    },
  }
}
