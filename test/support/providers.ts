// Identity providers on loopback. Each gives `row`, a connection that leads to it, and is ended by `await using`.
import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { json, LOOPBACK, serve } from '../../src/local/http.ts'

export const CLIENT = { client_id: 'postern-test', client_secret: 'not-a-real_secret.1' }
export const TENANT = '0b5e1c52-7a3d-4f60-9c11-2f8e6d4a7b90'

export const appleKey = generateKeyPairSync('ec', { namedCurve: 'P-256' })

function rowFor(type: string, issuer: string) {
  const private_key = appleKey.privateKey.export({ type: 'pkcs8', format: 'pem' })
  const own = {
    apple: { client_secret: undefined, team_id: 'TEAM123456', key_id: 'KEY1234567', private_key },
    microsoft: { tenant: 'common' },
    oidc: { trustEmail: true },
  }
  return { type, name: 'Acme', ...CLIENT, issuer, ...own[type] }
}

export async function signingKey(alg = 'ES256') {
  const [{ privateKey, publicKey }, kid] = [await generateKeyPair(alg), randomUUID()]
  return { privateKey, alg, kid, jwk: { ...(await exportJWK(publicKey)), kid } }
}

/**
 * An OpenID provider that says whatever the test tells it to. It checks the client's secret, the redirect URI and PKCE,
 * and a code works once. `type` may also be google or microsoft.
 *
 * @example
 * const provider = await startProvider()
 * await service.setSetting('connections/acme', provider.row)
 * const callback = provider.answer(authorizationUrl, { sub: 'u1', email: 'a@example.com', email_verified: true })
 */
export async function startProvider(type = 'oidc') {
  const grants = new Map()
  const server = await serve(async (call) => {
    const { pathname, searchParams } = new URL(call.path, server.url)
    const seen = { ...call, path: pathname, form: new URLSearchParams(call.body) }
    provider.calls.push(seen)
    const canned = await provider.intercept?.(seen)
    if (canned) return canned
    if (pathname.endsWith('/.well-known/openid-configuration')) return json(200, discovery(pathname))
    if (pathname === '/keys') return json(200, { keys: [provider.key.jwk] })
    if (pathname === '/token') return token(seen.form)
    if (pathname !== '/authorize') return json(404, {})
    return { status: 303, headers: { location: provider.answer(`${server.url}/?${searchParams}`).href }, body: '' }
  })

  const discovery = (path: string) => ({
    issuer: server.url + path.split('/.well-known')[0].replace(/common|organizations/, '{tenantid}'),
    authorization_endpoint: `${server.url}/authorize`,
    token_endpoint: `${server.url}/token`,
    jwks_uri: `${server.url}/keys`,
    id_token_signing_alg_values_supported: ['ES256'],
    ...provider.metadata,
  })

  async function token(form: URLSearchParams) {
    if (form.get('client_secret') !== CLIENT.client_secret) return json(401, { error: 'invalid_client' })
    const { asked, claims } = grants.get(form.get('code')) ?? {}
    grants.delete(form.get('code'))
    const challenge = createHash('sha256')
      .update(`${form.get('code_verifier')}`)
      .digest('base64url')
    if (asked?.code_challenge !== challenge || asked.redirect_uri !== form.get('redirect_uri')) {
      return json(400, { error: 'invalid_grant' })
    }
    return json(200, await provider.tokens({ aud: asked.client_id, nonce: asked.nonce, ...claims }))
  }

  const provider = {
    ...server,
    row: rowFor(type, server.url),
    key: await signingKey(),
    /** The claims of whoever logs in next, also when a browser follows the redirect. */
    user: { sub: 'subject-1', email: 'mara@example.com', email_verified: true, name: 'Mara' },
    /** Replaces members of the discovery document. */
    metadata: {},
    calls: [],
    /** Sees each call first. It may return a reply, throw to drop the connection, or never settle. */
    intercept: undefined,
    /** Logs a user in at an authorization URL, and gives the callback's URL. The claims go into the ID token. */
    answer(url: string, claims = provider.user) {
      const [asked, code] = [Object.fromEntries(new URL(url).searchParams), randomUUID()]
      grants.set(code, { asked, claims })
      return new URL(`${asked.redirect_uri}?${new URLSearchParams({ code, state: asked.state })}`)
    },
    /** A token endpoint's reply. Its ID token lasts a year, so that a test may move the service's clock. */
    async tokens(claims, { privateKey, alg, kid } = provider.key) {
      const iat = Math.floor(Date.now() / 1000)
      const iss = claims.tid ? `${server.url}/${claims.tid}/v2.0` : server.url
      const jwt = new SignJWT({ iss, iat, exp: iat + 365 * 86_400, ...claims }).setProtectedHeader({
        alg,
        kid,
      })
      return { access_token: 'an-access-token', token_type: 'Bearer', id_token: await jwt.sign(privateKey) }
    },
  }
  return provider
}

/** For `startProvider`'s server, a row of a type whose replies the test cans itself. */
export const cannedRow = (type: 'github' | 'apple', provider: { url: string }) => rowFor(type, provider.url)

const unescaped = (html: string) => html.replaceAll('&quot;', '"').replaceAll('&#39;', "'").replaceAll('&amp;', '&')

function formsIn(page: string) {
  return [...page.matchAll(/<form[^>]* action="([^"]*)".*?<\/form>/gs)].map(([form, action]) => ({
    action: unescaped(action),
    text: form,
    fields: new URLSearchParams(
      [...form.matchAll(/name="([^"]*)" value="([^"]*)"/g)].map(([, name, value]) => [name, unescaped(value)]),
    ),
  }))
}

/** Presses the button of the form that has this text, and gives the callback's URL, with a form post's fields as its query. */
export async function chooseUser(url: string, text: string) {
  const { action, fields } = formsIn(await (await fetch(url)).text()).find((form) => form.text.includes(text))
  const reply = await fetch(new URL(action, url), { method: 'POST', body: fields, redirect: 'manual' })
  if (reply.headers.has('location')) return new URL(reply.headers.get('location'))
  const [post] = formsIn(await reply.text())
  return new URL(`${post.action}?${post.fields}`)
}

/** One of the four named providers, as `emulate` plays it. Its page has a button for each of `users`. */
export async function startEmulator(type: 'google' | 'github' | 'microsoft' | 'apple', users: object[]) {
  const { createEmulator } = await import('emulate')
  const { url, close } = await createEmulator({ service: type, port: 0, seed: { [type]: { users } } })
  return { url, row: rowFor(type, url), answer: chooseUser, [Symbol.asyncDispose]: close }
}

/** `oidc-provider`, whose development pages take any login and password. The login x has the email x@example.com. */
export async function startOidcProvider(callback: string, configuration = {}) {
  const { default: Provider } = await import('oidc-provider')
  const server = createServer().listen(0, LOOPBACK)
  await once(server, 'listening')
  const url = `http://${LOOPBACK}:${server.address().port}`
  const claimsOf = (sub: string) => ({ sub, email: `${sub}@example.com`, email_verified: true, name: `User ${sub}` })
  const provider = new Provider(url, {
    clients: [{ ...CLIENT, redirect_uris: [callback] }],
    claims: { email: ['email', 'email_verified'], profile: ['name'] },
    cookies: { keys: [randomUUID()] },
    findAccount: (_context, accountId) => ({ accountId, claims: () => claimsOf(accountId) }),
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    ...configuration,
  })
  // Its pages ask for a web font, which a browser must not fetch.
  provider.use(async (context, next) => {
    await next()
    context.set('content-security-policy', "default-src 'self' 'unsafe-inline'")
  })
  server.on('request', provider.callback())

  /** Logs in and consents, and gives the callback's URL. */
  async function answer(start: string, login: string) {
    const cookies = new Map()
    let [at, body] = [new URL(start), undefined]
    while (at.origin === url) {
      const headers = { cookie: [...cookies.values()].join('; ') }
      const reply = await fetch(at, { method: body ? 'POST' : 'GET', body, headers, redirect: 'manual' })
      for (const cookie of reply.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0])
      const [page, location] = [await reply.text(), reply.headers.get('location')]
      const [form] = formsIn(page)
      if (!location && !form) throw new Error(`oidc-provider answered ${reply.status}: ${page}`)
      at = new URL(location ?? form.action, at)
      body = location ? undefined : new URLSearchParams([...form.fields, ['login', login], ['password', 'any']])
    }
    return at
  }

  const stop = async () => void server.close().closeAllConnections()
  return { url, row: rowFor('oidc', url), answer, [Symbol.asyncDispose]: stop }
}
