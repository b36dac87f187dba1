import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { build } from 'esbuild'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { freePort, serve } from '../../src/local/http.ts'
import { packageFile } from '../../src/local/package.ts'
import { press, typePassword } from '../sdk/client/site.ts'
import { axeViolations, describeInBrowser } from '../support/browser.ts'
import { useService } from '../support/harness.ts'
import { MINUTE, useSetting } from '../support/situations.ts'
import { useTlsSite } from '../support/tls.ts'

/** What an application gives the SDK: its metadata, a place for its state, and a way to open the browser. */
function application(redirectUrl, page, clientMetadataUrl?) {
  const kept = {}
  return {
    redirectUrl,
    clientMetadataUrl,
    clientMetadata: { client_name: 'Note taker', redirect_uris: [redirectUrl] },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void Object.assign(kept, { client }),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void Object.assign(kept, { tokens }),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void Object.assign(kept, { verifier }),
    invalidateCredentials: (what) => void delete kept[what],
    redirectToAuthorization: (url) => page.goto(url.href),
  }
}

describeInBrowser("examples/mcp-server, with the MCP SDK's client", (browser) => {
  const site = useTlsSite()
  const service = useService()
  const cleanup = new AsyncDisposableStack()
  let resource: string

  beforeAll(async () => {
    const [folder, port] = [await mkdtemp(join(tmpdir(), 'postern-mcp-')), await freePort()]
    cleanup.defer(() => rm(folder, { recursive: true }))
    // Bundled, so that `postern-sdk` is this source and nothing has to be installed.
    const [entry, outfile] = [packageFile('examples/mcp-server/index.js'), join(folder, 'server.mjs')]
    await build({ entryPoints: [entry], outfile, bundle: true, platform: 'node', format: 'esm' })
    const env = { ISSUER: service.url, PORT: port }
    const server = spawn(process.execPath, [outfile], { env, stdio: ['ignore', 'pipe', 'inherit'] })
    cleanup.defer(() => void server.kill())
    await once(server.stdout, 'data')
    resource = `http://localhost:${port}/mcp`
    await service.setSetting('apis/notes', {
      resource,
      name: 'Notes',
      scopes: { notes: 'Read and add notes' },
      open: true,
    })
  })
  afterAll(() => cleanup.disposeAsync())

  test.for(['registers', 'has a metadata document'])('%s, gets consent, calls a tool and refreshes', async (way) => {
    await useSetting(service, 'auth/access_token_validity_seconds', 60)
    const callback = await serve(async () => ({ status: 200, headers: {}, body: 'Done.' }))
    onTestFinished(() => callback[Symbol.asyncDispose]())
    const client_id = way === 'registers' ? undefined : `${site.url}/client.json`
    const document = { client_id, client_name: 'Note taker', redirect_uris: ['http://127.0.0.1/back'] }
    site.routes.set('/client.json', (_request, response) => response.end(JSON.stringify(document)))

    const [user, page] = [await service.createUser(), await browser.newPage()]
    const authProvider = application(`${callback.url}/back`, page, client_id)
    const transport = () => new StreamableHTTPClientTransport(new URL(resource), { authProvider })
    const [client, first] = [new Client({ name: 'note-taker', version: '1.0.0' }), transport()]
    onTestFinished(() => client.close())
    await expect(client.connect(first)).rejects.toThrow(UnauthorizedError)
    expect(authProvider.clientInformation().client_id).toMatch(client_id ?? /^app~/)

    await typePassword(page, user)
    await page.getByText('Read and add notes').waitFor()
    expect(await axeViolations(page)).toEqual([])
    await press(page, 'Allow')
    await page.waitForURL(`${callback.url}/back?*`)
    await first.finishAuth(new URL(page.url()).searchParams.get('code'))
    await client.connect(transport())
    await client.callTool({ name: 'add_note', arguments: { note: 'Oil the hinges' } })

    const before = authProvider.tokens()
    await service.advanceClock(2 * MINUTE)
    const listNotes = () => client.callTool({ name: 'list_notes' })
    expect((await listNotes()).content).toEqual([{ type: 'text', text: 'Oil the hinges' }])
    expect(authProvider.tokens().refresh_token).not.toBe(before.refresh_token)

    await page.goto(`${service.url}/ui/account`)
    expect(await axeViolations(page)).toEqual([])
    await press(page, 'Withdraw')
    await page.getByRole('status').waitFor()
    await expect(listNotes()).rejects.toThrow(UnauthorizedError)
    await press(page, 'Deny')
    await page.waitForURL(/error=access_denied/)
  })
})
