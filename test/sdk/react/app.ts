// One app, which the test draws on a server and then hydrates in the browser.
import { createElement as h, StrictMode, useSyncExternalStore } from 'react'
import { AuthProvider, useAuth } from '../../../src/sdk/react/index.ts'

const button = (text, onClick) => h('button', { type: 'button', onClick }, text)

function Account() {
  const { user, loading, error, loginWithRedirect, logout } = useAuth()
  if (user) return button(`Log out ${user.name}`, logout)
  if (loading) return h('p', null, 'Loading')
  const silently = button(error?.error ?? 'Try', () => loginWithRedirect({ prompt: 'none' }))
  return h(
    'div',
    null,
    button('Log in', () => loginWithRedirect()),
    silently,
  )
}

export const app = (props) => h(StrictMode, null, h(AuthProvider, props, h(Account)))

/** The client alone, as a store. */
export function Name({ auth }) {
  return h('output', null, useSyncExternalStore(auth.onChange, () => auth.user)?.name)
}
