import { execFile, spawn } from 'node:child_process'
import { cp, mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { stageSdk } from '../../scripts/sdk.ts'
import { freePort, LOOPBACK } from '../../src/local/http.ts'
import { packageFile } from '../../src/local/package.ts'
import { press, typePassword } from '../sdk/client/site.ts'
import { describeInBrowser } from '../support/browser.ts'
import { useService } from '../support/harness.ts'

const npm = async (cwd, ...args) => (await promisify(execFile)('npm', args, { cwd })).stdout.trim()

/** Runs a program until the test ends, and waits for it to print its URL. */
function start(cwd, args, env) {
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['pipe', 'pipe', 'inherit'] })
  onTestFinished(() => void child.kill())
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => text.includes('http://') && resolve())
    child.on('exit', () => reject(new Error(`${args[0]} stopped.`)))
  })
}

describeInBrowser("examples/react and examples/api, installed from the SDK's tarball", (browser) => {
  const service = useService()

  test('log in on a second page, and call the API', { timeout: 300_000 }, async () => {
    const folder = await mkdtemp(join(tmpdir(), 'postern-examples-'))
    onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }))
    await stageSdk(join(folder, 'sdk'))
    const tarball = join(folder, await npm(folder, 'pack', '--silent', './sdk'))
    for (const name of ['api', 'react']) {
      await cp(packageFile('examples', name), join(folder, name), { recursive: true })
      await npm(join(folder, name), 'install', '--no-audit', '--no-fund', '--prefer-offline', '--include=dev', tarball)
    }

    const [sitePort, apiPort] = [await freePort(), await freePort()]
    const [site, api] = [`http://localhost:${sitePort}`, `http://localhost:${apiPort}`]
    await service.setSetting('auth/origins', [site])
    await service.setSetting('clients/shop', { audience: 'orders', redirect_uris: [`${site}/`] })
    await start(join(folder, 'api'), ['index.js'], { ISSUER: service.url, SITE: site, PORT: apiPort })
    const vite = ['node_modules/vite/bin/vite.js', '--strictPort', '--host', LOOPBACK, '--port', `${sitePort}`]
    await start(join(folder, 'react'), vite, { VITE_ISSUER: service.url, VITE_API: api })

    const user = await service.createUser({ email: 'mara@example.com' })
    const page = await browser.newPage()
    await page.goto(`${site}/orders?page=2`)
    await press(page, 'Log in')
    await typePassword(page, user)
    await page.waitForURL(`${site}/orders?page=2`)
    await page.getByRole('heading', { name: `Hello, ${user.name}` }).waitFor()
    await page.getByText('mara@example.com').waitFor()
    await press(page, 'Show my orders')
    expect(JSON.parse(await page.locator('pre:not(:empty)').textContent())).toMatchObject({ user: user.id })
    expect(await page.evaluate(async (url) => (await fetch(url)).status, `${api}/orders`)).toBe(401)
    await press(page, 'Log out')
    await page.getByRole('button', { name: 'Log in' }).waitFor()
  })
})
