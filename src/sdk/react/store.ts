import { type Client, type ClientOptions, createClient, type Failed } from '../client/index.ts'

export interface Auth extends Omit<Client, 'ready' | 'onChange'> {
  /** True until the page's session is known, and always on a server. */
  readonly loading: boolean
  /** Why the login by the hosted page that led here failed. It is gone once someone logs in. */
  readonly error?: Failed
}

/** A client as `useSyncExternalStore` needs it: each read gives the same object until something changes. */
export interface Store {
  subscribe(listener: () => void): () => void
  read(): Auth
  /** For hydration too, which must draw what the server drew. */
  readOnServer(): Auth
}

const clients = new Map<string, Client>()
const stores = new WeakMap<Client, Store>()

/**
 * Kept outside React, which may render a provider several times and keep only the last. The first client takes the
 * code from the address bar, so a second would never learn of the login.
 */
export function clientFor(options: ClientOptions): Client {
  // On a server no request may share anything with another.
  if (typeof window === 'undefined') return createClient(options)
  const key = JSON.stringify(options, Object.keys(options).sort())
  const client = clients.get(key) ?? createClient(options)
  clients.set(key, client)
  return client
}

function newStore(client: Client): Store {
  const { user: _user, ready, onChange, ...actions } = client
  const unknown: Auth = { ...actions, user: null, loading: true }
  let auth = unknown
  const settled = ready.then(
    (result) => {
      auth = { ...auth, user: client.user, loading: false, error: result?.status === 'failed' ? result : undefined }
    },
    () => {
      auth = { ...auth, loading: false }
    },
  )
  return {
    subscribe(listener) {
      let isSubscribed = true
      const stop = onChange(listener)
      settled.then(() => isSubscribed && listener())
      return () => {
        isSubscribed = false
        stop()
      }
    },
    read() {
      const { user } = client
      if (user !== auth.user) auth = { ...auth, user, error: undefined }
      return auth
    },
    readOnServer: () => unknown,
  }
}

export function storeOf(client: Client): Store {
  const store = stores.get(client) ?? newStore(client)
  stores.set(client, store)
  return store
}
