// The steps of a login at a provider, for a visitor without a screen.
import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import { bodyOf, freshEmail } from '../../../support/flows.ts'

export const START = '/connections/acme/start'

/** The claims of someone whom the provider has never sent. */
export const person = (more = {}) => ({ sub: randomUUID(), email: freshEmail(), email_verified: true, ...more })

/** The target of the page's first link that begins so. */
export function hrefOn(page, start) {
  const links = [...page.text.matchAll(/href="([^"]*)"/g)].map(([, href]) => href.replaceAll('&amp;', '&'))
  return links.find((href) => href.startsWith(start))
}

/** Goes to the provider, logs in there, and gives the callback's path without opening it. */
export async function answerFor(browser, provider, claims, path = START) {
  const { location, text } = await browser.open(path)
  expect(location, text).toContain(provider.url)
  const { pathname, search } = provider.answer(location, claims)
  return pathname + search
}

export const through = async (browser, provider, claims, path?) =>
  browser.open(await answerFor(browser, provider, claims, path))

export const stored = async (service, { id }) => bodyOf(await service.admin('GET', `/admin/users/${id}`))

/** An account that is linked to `acme`, by default with no password. Its `claims` log in to it. */
export async function linkedUser(service, fields = {}) {
  const claims = person()
  const identities = [{ connection: 'acme', subject: claims.sub }]
  const password = fields.withPassword ? {} : { passwordHash: undefined }
  const user = await service.createUser({ ...password, identities, ...fields, withPassword: undefined })
  return { ...user, claims, totpSecret: fields.totpSecret }
}
