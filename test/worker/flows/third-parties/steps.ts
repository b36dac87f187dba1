// What a third party and its user do.
import { expect } from 'vitest'
import { bodyOf } from '../../../support/flows.ts'
import { authorization, visitor } from '../../ui/pages/visitor.ts'

export const RESOURCE = 'https://notes.example/mcp'
export const CALLBACK = 'https://agent.example/back'

export const NOTES = {
  resource: RESOURCE,
  name: 'Notes',
  scopes: { read: 'Read your notes', write: 'Change your notes' },
  open: true,
}

export const METADATA = { client_name: 'Agent', redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' }

export const register = async (service, fields = {}) =>
  bodyOf(await service.post('/oauth/register', { ...METADATA, ...fields }), 201)

/** An authorization request. A parameter that is given as `''` is absent. */
export const asking = (service, { client_id }, { redirect_uri = CALLBACK, ...more } = {}) =>
  authorization(service, client_id, redirect_uri, { resource: RESOURCE, scope: 'read', ...more })

export const isConsentPage = ({ status, text }) => status === 200 && text.includes('>Allow</button>')

export async function loggedIn(service, fields = {}) {
  const [user, browser] = [await service.createUser(fields), visitor(service)]
  await browser.logIn({ ...user, totpSecret: fields.totpSecret })
  return { user, browser }
}

/** Opens the request, which must ask for consent, and presses Allow. Gives the redirect to the client. */
export async function allow(browser, flow) {
  const page = await browser.open(flow.path)
  expect(isConsentPage(page), page.location ?? page.text).toBe(true)
  return (await browser.submit(page, { answer: 'allow' }, '/ui/consent')).location
}

export const tokensFor = async (browser, flow) => flow.exchange(await allow(browser, flow))

export const parametersIn = (url) => Object.fromEntries(new URL(url).searchParams)
