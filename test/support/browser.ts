import { existsSync, readFileSync } from 'node:fs'
import { createServer, request as httpRequest } from 'node:http'
import { createRequire } from 'node:module'
import { delimiter, join } from 'node:path'
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core'
import { afterAll, beforeAll, describe, onTestFinished } from 'vitest'
import { LOOPBACK } from '../../src/local/http.ts'
import { freshAddress } from './request.ts'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
const folders = (process.env.PATH ?? '').split(delimiter)
const executablePath =
  process.env.CHROMIUM_PATH || NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)

const FLAGS = [
  '--test-third-party-cookie-phaseout',
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

export interface TestBrowser {
  /**
   * A page in a profile of its own, which blocks third-party cookies and is closed when the test ends. Its requests
   * come from `address`, by default a new one, and each reply is held back for `delayMs`.
   * For a second tab, call `page.context().newPage()`.
   */
  newPage(options?: BrowserContextOptions & { address?: string; delayMs?: number }): Promise<Page>
}

/**
 * A `describe` block with Chromium running, or one that is skipped, with a notice, where there is none.
 *
 * @example
 * describeInBrowser('the login page', (browser) => {
 *   const service = useService()
 *   test('is accessible', async () => {
 *     const page = await browser.newPage({ colorScheme: 'dark' })
 *     await page.goto(`${service.url}/ui/login`)
 *     expect(await axeViolations(page)).toEqual([])
 *   })
 * })
 */
export function describeInBrowser(name: string, define: (browser: TestBrowser) => void) {
  if (!executablePath) process.stderr.write(`Skipping "${name}": no Chromium on PATH or in CHROMIUM_PATH.\n`)
  describe.skipIf(!executablePath)(name, () => {
    let browser: Browser
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: FLAGS })
    })
    afterAll(() => browser?.close())
    define({ newPage: (options) => newPage(browser, options) })
  })
}

async function newPage(browser: Browser, { address = freshAddress(), delayMs = 0, ...options } = {}) {
  const edge = await startEdge(address, delayMs)
  const proxy = { server: `http://${LOOPBACK}:${edge.address().port}`, bypass: '<-loopback>' }
  const context = await browser.newContext({ locale: 'en-GB', ...options, proxy })
  onTestFinished(async () => {
    await context.close()
    edge.close().closeAllConnections()
  })
  context.setDefaultTimeout(30_000)
  return context.newPage()
}

// Adds CF-Connecting-IP outside the browser, as Cloudflare does, so that CORS sees only the page's own headers.
async function startEdge(address: string, delayMs: number) {
  const server = createServer((request, response) => {
    const { hostname, port, pathname, search } = new URL(request.url)
    if (hostname !== LOOPBACK && !/(^|\.)localhost$/.test(hostname)) return void response.destroy()
    const headers = { ...request.headers, 'cf-connecting-ip': address }
    const onward = httpRequest({
      host: LOOPBACK,
      port,
      path: pathname + search,
      method: request.method,
      headers,
      agent: false,
    })
    onward.on('response', (reply) => {
      setTimeout(() => reply.pipe(response.writeHead(reply.statusCode, reply.headers)), delayMs)
    })
    onward.on('error', () => response.destroy())
    request.pipe(onward)
  })
  await new Promise((listening) => server.listen(0, LOOPBACK, listening))
  return server
}

/**
 * Plugs a virtual authenticator into the page: by default a built-in one that keeps passkeys and verifies its user.
 * Chromium allows one `internal` transport a page; give further ones `{ transport: 'usb' }`.
 */
export async function addAuthenticator(page: Page, options = {}) {
  const devtools = await page.context().newCDPSession(page)
  await devtools.send('WebAuthn.enable')
  const { authenticatorId } = await devtools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
      ...options,
    },
  })
  const send = (command: string, fields = {}) => devtools.send(`WebAuthn.${command}`, { authenticatorId, ...fields })
  return {
    /** Any other command of the DevTools WebAuthn domain, such as `send('setUserVerified', { isUserVerified })`. */
    send,
    credentials: async () => (await send('getCredentials')).credentials,
    remove: () => send('removeVirtualAuthenticator'),
  }
}

/** What axe finds wrong with the page as it stands, one line for each element. Needs JavaScript on. */
export async function axeViolations(page: Page): Promise<string[]> {
  // Evaluated through DevTools, which the page's CSP does not bind.
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'))
  const { violations } = await page.evaluate(() => globalThis.axe.run())
  return violations.flatMap(({ id, help, nodes }) => nodes.map(({ html }) => `${id}: ${help}: ${html}`))
}
