// A React app that logs in by the hosted page, and calls examples/api. docs/client.md says how to run the two.
/** @jsxImportSource react */
import { AuthProvider, useAuth } from 'postern-sdk/react'
import { StrictMode, useState } from 'react'
import { createRoot } from 'react-dom/client'

const { VITE_ISSUER = 'http://localhost:8787', VITE_API = 'http://localhost:4000' } = import.meta.env

function App() {
  const { user, loading, error, loginWithRedirect } = useAuth()
  if (user) return <Orders key={user.id} />
  if (loading) return <p>Loading…</p>
  return (
    <>
      <h1>A React app with login</h1>
      {error && <p role="alert">{error.message}</p>}
      <button type="button" onClick={() => loginWithRedirect()}>
        Log in
      </button>
    </>
  )
}

function Orders() {
  const { user, fetch, logout } = useAuth()
  const [answer, setAnswer] = useState('')
  const load = () =>
    fetch(`${VITE_API}/orders`)
      .then((response) => response.text())
      .then(setAnswer, (error) => setAnswer(error.message))
  return (
    <>
      <h1>Hello, {user.displayName}</h1>
      <p>{user.email}</p>
      <button type="button" onClick={load}>
        Show my orders
      </button>
      <button type="button" onClick={logout}>
        Log out
      </button>
      <pre aria-live="polite">{answer}</pre>
    </>
  )
}

createRoot(document.querySelector('main')).render(
  <StrictMode>
    <AuthProvider issuer={VITE_ISSUER} clientId="shop">
      <App />
    </AuthProvider>
  </StrictMode>,
)
