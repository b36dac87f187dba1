'use client'
import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useSyncExternalStore,
} from 'react'
import type { Client, ClientOptions } from '../client/index.ts'
import { type Auth, clientFor, type Store, storeOf } from './store.ts'

export type { Auth }

/** The options of `createClient`, or a client that code outside React uses too. */
export type AuthProviderProps = (ClientOptions | { client: Client }) & { children?: ReactNode }

const StoreContext = createContext<Store | undefined>(undefined)

/**
 * Gives its children `useAuth()`, and finishes a login by the hosted page.
 * @example <AuthProvider issuer="https://login.example.com" clientId="shop"><App /></AuthProvider>
 */
export function AuthProvider({ children, ...given }: AuthProviderProps): ReactElement {
  const value = storeOf('client' in given ? given.client : clientFor(given))
  return createElement(StoreContext.Provider, { value }, children)
}

/**
 * Who is logged in, with the client's functions. The component renders again when that changes, in any tab.
 * @example const { user, loading, loginWithRedirect } = useAuth()
 */
export function useAuth(): Auth {
  const store = useContext(StoreContext)
  if (!store) throw new Error('useAuth() needs an <AuthProvider> above it.')
  return useSyncExternalStore(store.subscribe, store.read, store.readOnServer)
}
