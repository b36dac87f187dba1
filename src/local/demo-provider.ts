// An OpenID provider for trying connections out. It logs anyone in under any email, and serves one client on loopback.
import { createHash, randomUUID } from 'node:crypto'
import { html } from 'hono/html'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { type Handler, json, type Reply, type Server, serve } from './http.ts'

export const DEMO_CLIENT_ID = 'postern-demo'

const CODE_MS = 60_000

export interface DemoProvider extends Server {
  clientSecret: string
}

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url')

async function page(email: string): Promise<Reply> {
  const body = await html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Demo provider</title>
<style>
  body { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; max-width: 24rem; margin: 15vh auto; padding: 0 1rem }
  input, button { box-sizing: border-box; font: inherit; padding: .5rem 1rem }
  input { width: 100%; margin: .25rem 0 1rem }
</style>
<main>
  <h1>Demo provider</h1>
  <p>This page stands in for Google or a company's login. It runs on your machine, and believes any email that you type.</p>
  <form method="post">
    <label>Email <input name="email" type="email" value="${email}" required autofocus></label>
    <button>Log in</button>
    <button name="cancel" formnovalidate>Cancel</button>
  </form>
</main>`
  return { status: 200, headers: { 'content-type': 'text/html; charset=utf-8' }, body: String(body) }
}

/** Serves the provider for that callback URL, on `port` if it is free and else on any. */
export async function serveDemoProvider(callback: string, port: number): Promise<DemoProvider> {
  const [{ privateKey, publicKey }, clientSecret] = [await generateKeyPair('ES256'), randomUUID()]
  const grants = new Map<string, { email: string; asked: URLSearchParams }>()

  function authorize(asked: URLSearchParams, form: URLSearchParams): Reply {
    const [code, email] = [randomUUID(), form.get('email')?.trim().toLowerCase()]
    const answer = new URLSearchParams({ state: asked.get('state') ?? '' })
    if (email && !form.has('cancel')) {
      grants.set(code, { email, asked })
      setTimeout(() => grants.delete(code), CODE_MS).unref()
      answer.set('code', code)
    } else answer.set('error', 'access_denied')
    return { status: 303, headers: { location: `${callback}?${answer}` }, body: '' }
  }

  async function token(form: URLSearchParams): Promise<Reply> {
    if (form.get('client_secret') !== clientSecret) return json(401, { error: 'invalid_client' })
    const code = form.get('code') ?? ''
    const grant = grants.get(code)
    grants.delete(code)
    if (grant?.asked.get('code_challenge') !== digest(form.get('code_verifier') ?? '')) {
      return json(400, { error: 'invalid_grant' })
    }
    const { email, asked } = grant
    const claims = { sub: digest(email), email, email_verified: true, nonce: asked.get('nonce') }
    const jwt = new SignJWT({ ...claims, iss: server.url, aud: DEMO_CLIENT_ID }).setProtectedHeader({ alg: 'ES256' })
    const id_token = await jwt.setIssuedAt().setExpirationTime('5m').sign(privateKey)
    return json(200, { access_token: randomUUID(), token_type: 'Bearer', id_token })
  }

  const handler: Handler = async ({ method, path, body }) => {
    const [{ pathname, searchParams }, form] = [new URL(path, server.url), new URLSearchParams(body)]
    if (pathname === '/token') return token(form)
    if (pathname === '/keys') return json(200, { keys: [await exportJWK(publicKey)] })
    if (pathname === '/authorize') {
      if (method === 'POST') return authorize(searchParams, form)
      return page(searchParams.get('login_hint') ?? 'visitor@example.com')
    }
    if (pathname !== '/.well-known/openid-configuration') return json(404, { error: 'not_found' })
    return json(200, {
      issuer: server.url,
      authorization_endpoint: `${server.url}/authorize`,
      token_endpoint: `${server.url}/token`,
      jwks_uri: `${server.url}/keys`,
      id_token_signing_alg_values_supported: ['ES256'],
    })
  }
  const server: Server = await serve(handler, port).catch(() => serve(handler))
  return { ...server, clientSecret }
}
