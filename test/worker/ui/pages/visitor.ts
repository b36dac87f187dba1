// A browser without a screen, for what is best seen in statuses and headers.
import { createHash, randomBytes } from 'node:crypto'
import { expect } from 'vitest'
import { totpCode } from '../../../support/flows.ts'
import { freshAddress } from '../../../support/harness.ts'

export const MARKUP = `"'></title><img src=x onerror=alert(1)>`

const unescaped = (text) => text.replaceAll('&amp;', '&')

/** A page's first form, or the first whose action begins with `action`. */
export function formOn(page, action = '/') {
  const forms = [...page.text.matchAll(/<form method="post" action="([^"]*)"(.*?)<\/form>/gs)]
  const [, path, inside] = forms.find((form) => form[1].startsWith(action)) ?? expect.fail(`No form in ${page.text}`)
  const hidden = [...inside.matchAll(/type="hidden" name="([^"]*)" value="([^"]*)"/g)].map((match) => match.slice(1))
  return { path: unescaped(path), hidden: Object.fromEntries(hidden) }
}

/** What a browser would send for the controls of a page, if nothing were edited. */
export function controlsOn({ text }) {
  const chosen = (options) => (/value="([^"]*)" selected/.exec(options) ?? /value="([^"]*)"/.exec(options))[1]
  const controls = text.matchAll(/<input([^>]*)>|<(select|textarea)([^>]*)>\n?(.*?)<\/\2>/gs)
  const pairs = [...controls].flatMap(([, input, tag, attributes = input, inside]) => {
    const attribute = (name) => new RegExp(` ${name}="([^"]*)"`).exec(attributes)?.[1]
    if (attribute('type') === 'hidden') return []
    if (attribute('type') === 'checkbox') return attributes.includes(' checked') ? [[attribute('name'), 'on']] : []
    return [[attribute('name'), tag === 'select' ? chosen(inside) : (inside ?? attribute('value') ?? '')]]
  })
  return Object.fromEntries(pairs.map(([name, value]) => [name, unescaped(value).replaceAll('\n', '\r\n')]))
}

/** Keeps cookies, comes from one address, and follows the redirects that stay within the service. */
export function visitor(service, headers = {}) {
  const [cookies, address] = [new Map(), freshAddress()]

  async function send(method, path, options = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ')
    const all = { cookie, ...headers, ...options.headers }
    const reply = await service.request(method, path, { address, ...options, headers: all })
    for (const line of reply.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
      if (value) cookies.set(name, value)
      else cookies.delete(name)
    }
    return { ...reply, path, location: reply.headers.get('location') }
  }

  const follow = async (reply) => (reply.location?.startsWith('/') ? open(reply.location) : reply)
  const open = async (path) => follow(await send('GET', path))

  /** Posts the form that `formOn` finds, with its hidden fields. */
  async function submit(page, fields = {}, action?) {
    const { path, hidden } = formOn(page, action)
    return follow(await send('POST', path, { form: { ...hidden, ...fields } }))
  }

  /** Posts to any route, with a good CSRF token. */
  const post = (path, fields = {}, options = {}) =>
    send('POST', path, { form: { csrf: cookies.get('postern_csrf'), ...fields }, ...options })

  /** Opens a page that leads to the login, and logs in: with TOTP if the user has a `totpSecret`. */
  async function logIn(user, path = '/ui/login') {
    const { name, password, domain = '', totpSecret } = user
    const reply = await submit(await open(path), { name, password, domain })
    return totpSecret ? submit(reply, { passcode: totpCode(service, totpSecret) }) : reply
  }

  const isLoggedIn = async () => (await send('GET', '/ui/account')).status === 200
  return { cookies, address, send, open, submit, post, logIn, isLoggedIn }
}

/** A request of the code flow, and the way to turn its result into tokens. */
export function authorization(service, client_id, redirect_uri, more = {}) {
  const code_verifier = randomBytes(32).toString('base64url')
  const code_challenge = createHash('sha256').update(code_verifier).digest('base64url')
  const flow = { response_type: 'code', scope: 'openid', state: 'a b&c', code_challenge, code_challenge_method: 'S256' }
  const parameters = { client_id, redirect_uri, ...flow, ...more }
  function formFor(location) {
    const code = new URL(location).searchParams.get('code')
    return { grant_type: 'authorization_code', client_id, redirect_uri, code, code_verifier }
  }
  async function exchange(location, fields = {}) {
    const reply = await service.request('POST', '/oauth/token', { form: { ...formFor(location), ...fields } })
    expect(reply.status, reply.text).toBe(200)
    return reply.body
  }
  return { parameters, path: `/oauth/authorize?${new URLSearchParams(parameters)}`, formFor, exchange }
}

export const isLive = async (service, { access_token: token }) =>
  (await service.get('/userinfo', { token })).status === 200
