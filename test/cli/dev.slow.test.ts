import { exec } from 'node:child_process'
import { existsSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test, vi } from 'vitest'
import { freePort, json, serve } from '../../src/local/http.ts'
import { runPostern, spawnPostern, useFolder } from '../support/postern.ts'
import { send } from '../support/request.ts'

const root = useFolder()
const shell = promisify(exec)

async function start(env) {
  const dev = spawnPostern(['dev'], { env: { PORT: '0', ...env } })
  await dev.waitFor(/Ctrl-C/)
  const [, example, url] = await dev.waitFor(/^Example site +(\S+)\nPostern +(\S+)/)
  return { ...dev, example, url }
}

async function pasteFirstCurl(dev) {
  const [line] = await dev.waitFor(/^ *curl .*/m)
  return JSON.parse((await shell(line)).stdout)
}

const portOf = (url: string) => Number(new URL(url).port)

test('a newcomer gets tokens by pasting what it prints, and Ctrl-C stops everything', async () => {
  const env = { DATA_DIR: join(root, 'first') }
  const dev = await start(env)
  expect(await pasteFirstCurl(dev)).toMatchObject({ token_type: 'Bearer', user: { id: 'demo-1', name: 'demo' } })

  const [lines] = await dev.waitFor(/^ *receipt=(.+\n){4}/m)
  const pasted = shell(lines)
  const [, code] = await dev.waitFor(/SMS to \+12025550101:\D+(\d{6})/)
  pasted.child.stdin.end(`${code}\n`)
  expect(JSON.parse((await pasted).stdout.replace('Code: ', ''))).toMatchObject({ user: { name: 'demo-sms' } })

  const page = await send(dev.example, 'GET', '/')
  expect(page.text).toContain(dev.url)
  const client = await runPostern(['clients', 'show', 'example', '--json'], { env })
  expect(JSON.parse(client.stdout).redirect_uris).toEqual([dev.example])
  expect(statSync(join(env.DATA_DIR, 'secrets.json')).mode & 0o077).toBe(0)

  const unfinished = join(root, 'unfinished.json')
  writeFileSync(unfinished, '{}')
  for (const command of ['migrate', 'events']) {
    expect((await runPostern(['--secrets', unfinished, command], { env })).code, 'not sent to the local stack').toBe(2)
  }

  const second = await runPostern(['dev'], { env: { ...env, PORT: '0' } })
  expect(second).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^Postern is already running.*\n$/),
  })

  expect(await dev.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
  for (const port of [dev.url, dev.example].map(portOf)) expect(await freePort(port)).toBe(port)
  expect((await runPostern(['users', 'list'], { env })).code).toBe(3)
})

test('users, sessions and listed origins survive kill -9, and the port is freed', async () => {
  const env = { DATA_DIR: join(root, 'killed') }
  const first = await start(env)
  await runPostern(['settings', 'set', '_system/auth/origins', '["https://shop.example"]'], { env })
  await runPostern(['users', 'create', 'mara'], { env })
  const { access_token, refresh_token } = await pasteFirstCurl(first)
  await first.stop('SIGKILL')
  await vi.waitFor(() => freePort(portOf(first.url)), 10_000)

  const { url, example } = await start({ ...env, PORT: `${portOf(first.url)}` })
  expect((await send(url, 'GET', '/userinfo', { token: access_token })).status).toBe(200)
  const form = { grant_type: 'refresh_token', refresh_token }
  expect((await send(url, 'POST', '/oauth/token', { form })).status).toBe(200)
  expect((await runPostern(['users', 'show', 'mara'], { env })).code).toBe(0)
  const origins = await runPostern(['settings', 'get', '_system/auth/origins'], { env })
  expect(JSON.parse(origins.stdout)).toEqual(['https://shop.example', new URL(example).origin])
})

test('a first start that is killed while the database is being made does not spoil the next', async () => {
  const env = { DATA_DIR: join(root, 'interrupted'), PORT: '0' }
  const first = spawnPostern(['dev'], { env })
  await vi.waitUntil(() => existsSync(join(env.DATA_DIR, 'mariadb/ibdata1')), { timeout: 60_000, interval: 5 })
  await first.stop('SIGKILL')
  expect(await pasteFirstCurl(await start(env))).toHaveProperty('access_token')
})

test('a variable in the environment wins, also a malformed one', async () => {
  const dev = await start({ DATA_DIR: join(root, 'given'), ADMIN_TOKEN: 'short' })
  expect((await send(dev.url, 'GET', '/policy')).body.error).toBe('misconfigured')
  expect(dev.output.stderr).toMatch(/^ADMIN_TOKEN: /)
})

test('what stops it from starting is said in one line', async () => {
  await using busy = await serve(async () => json(200, {}))
  const closed = await freePort()
  const cases = [
    [{ PORT: `${busy.port}` }, `Port ${busy.port} is in use`],
    [{ PORT: 'eighty' }, 'PORT must be a number'],
    [{ PORT: '0', REDIS_URL: `redis://127.0.0.1:${closed}` }, 'REDIS_URL'],
    [{ PORT: '0', MYSQL_URL: `mysql://root:hidden@127.0.0.1:${closed}/postern` }, 'MYSQL_URL'],
  ]
  for (const [env, message] of cases) {
    const { code, stderr } = await runPostern(['dev'], { env: { DATA_DIR: join(root, 'refused'), ...env } })
    expect({ code, lines: stderr.trim().split('\n') }).toEqual({ code: 1, lines: [expect.stringContaining(message)] })
    expect(stderr).not.toContain('hidden')
  }
})

test('under a path, what it prints works, and the other commands find it', async () => {
  const [env, PORT] = [{ DATA_DIR: join(root, 'path') }, `${await freePort()}`]
  const dev = await start({ ...env, PORT, ISSUER: `http://localhost:${PORT}/auth/` })
  expect(dev.url).toBe(`http://localhost:${PORT}/auth`)
  expect(await pasteFirstCurl(dev)).toMatchObject({ user: { name: 'demo' } })
  expect((await send(dev.example, 'GET', '/')).text).toContain(`${dev.url}/client.js`)
  for (const command of [
    ['users', 'show', 'demo'],
    ['users', 'export'],
    ['keys', 'add'],
  ]) {
    expect(await runPostern(command, { env }), command[0]).toMatchObject({ code: 0 })
  }
  expect((await runPostern(['keys', 'promote'], { env })).stderr).toContain(
    `${dev.url} does not run on this file's keys`,
  )
  expect((await runPostern(['doctor'], { env })).stdout).toMatch(/note +console +is off.*\nok +discovery/s)
})

test('the demo provider keeps its issuer and edits after a restart on another port, and moves if it must', async () => {
  const env = { DATA_DIR: join(root, 'provider') }
  const row = async () => JSON.parse((await runPostern(['connections', 'show', 'demo', '--json'], { env })).stdout)
  async function startAndCheck() {
    const dev = await start(env)
    const { stdout } = await runPostern(['doctor'], { env })
    expect(stdout).toMatch(new RegExp(`^ok +connections/demo .* ${dev.url}/connections/demo/callback$`, 'm'))
    return dev
  }
  const first = await startAndCheck()
  await runPostern(['connections', 'update', 'demo', '--name', 'Edited'], { env })
  const before = await row()
  expect(before).toMatchObject({ type: 'oidc', name: 'Edited', signUp: true })
  await first.stop()

  await using _oldPort = await serve(async () => json(200, {}), portOf(first.url))
  const second = await startAndCheck()
  expect(await row()).toEqual(before)
  await second.stop()

  await using _providerPort = await serve(async () => json(200, {}), portOf(before.issuer))
  await startAndCheck()
  expect((await row()).issuer).not.toBe(before.issuer)
})
