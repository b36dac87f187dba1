// A static site on another site than the service's, and the steps that a visitor takes on it.
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { registerExample } from '../../../src/cli/dev/demo.ts'
import { serviceAt } from '../../../src/cli/service.ts'
import { serveExample } from '../../../src/local/example-site.ts'
import { serve } from '../../../src/local/http.ts'

export const SITE_HOST = 'shop.localhost'

/** The example, served and registered as by `npm start`, but on a site of its own. */
export function useExample(service) {
  const site = {}
  beforeAll(async () => {
    site.server = await serveExample(service.url, 0)
    site.origin = `http://${SITE_HOST}:${site.server.port}`
    site.url = `${site.origin}/`
    await registerExample(serviceAt(service.url, service.env.ADMIN_TOKEN), site.origin)
  })
  afterAll(() => site.server?.[Symbol.asyncDispose]())
  return site
}

export const html = (body) => ({ status: 200, headers: { 'content-type': 'text/html; charset=utf-8' }, body })

/** Serves a handler until the test ends. */
export async function serveForTest(handler) {
  const server = await serve(handler)
  onTestFinished(() => server[Symbol.asyncDispose]())
  return server
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click()

/** Fills in the fields with these names, and submits their form. */
export async function submit(page, fields) {
  for (const [name, value] of Object.entries(fields)) await page.locator(`input[name=${name}]`).fill(value)
  await page.keyboard.press('Enter')
}

export const typePassword = (page, { name, password }) => submit(page, { name, password })

/** The bodies of the POST requests to this path that the page and its sibling tabs send from now on. */
export function watchPosts(page, path) {
  const bodies = []
  page.context().on('request', (request) => {
    if (request.method() === 'POST' && new URL(request.url()).pathname === path) bodies.push(request.postData())
  })
  return bodies
}

/** Answers WebAuthn creation options with the page's authenticator. */
export const createPasskey = (page, options) =>
  page.evaluate(async (json) => {
    const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(json)
    return (await navigator.credentials.create({ publicKey })).toJSON()
  }, options)
