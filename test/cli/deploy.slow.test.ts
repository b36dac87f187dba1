import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { json, serve } from '../../src/local/http.ts'
import { openDatabase } from '../../src/local/migrate.ts'
import { packageFile } from '../../src/local/package.ts'
import { generateSecrets } from '../../src/local/secrets.ts'
import { bundledCommand } from '../support/bundled-command.ts'
import { useCloudflare } from '../support/cloudflare.ts'
import { withPassword } from '../support/flows.ts'
import { runPostern, useFolder } from '../support/postern.ts'
import { send } from '../support/request.ts'
import { eventually } from '../support/situations.ts'

const folder = useFolder()

const ended = (code, text) => ({ code, output: expect.stringContaining(text) })
const sql = async ({ stores }, text) => (await openDatabase(stores.DATABASE_URL).execute(text)).rows
const deploys = ({ calls }) => calls.filter(([name]) => name === 'deploy')
const loginError = async ({ url }, user) =>
  (await withPassword({ post: (path, json) => send(url, 'POST', path, { json }) }, user)).body.error

test('a first deploy learns its URL and makes an admin, and no later one replaces a key', async () => {
  const cloud = await useCloudflare()
  const laptop = cloud.newProject()
  execFileSync('git', ['init', '-q'], { cwd: laptop.cwd })
  const first = await laptop.deploy(['--issuer', 'workers.dev', '--admin', 'mara'], cloud.stores)
  expect(first).toMatchObject(ended(0, `Postern runs at ${cloud.url}`))
  const [secrets, admin] = [laptop.read('secrets.json'), laptop.read('secrets.admin.json')]
  expect(secrets).toMatchObject({ ISSUER: cloud.url, ...cloud.stores })
  expect(cloud.secrets).toEqual(secrets)
  expect(await loginError(cloud, admin)).toBe('password_expired')
  const { ISSUER, UPSTASH_REDIS_REST_URL, ...hidden } = { ...secrets, password: admin.password }
  for (const value of Object.values(hidden)) expect(first.output + cloud.calls.flat()).not.toContain(value)
  for (const name of ['secrets.json', 'secrets.admin.json']) {
    expect(statSync(laptop.path(name)).mode & 0o777).toBe(0o600)
    execFileSync('git', ['check-ignore', name], { cwd: laptop.cwd })
  }
  expect(deploys(cloud).filter((args) => existsSync(args[2]))).toEqual([])

  chmodSync(laptop.path('secrets.json'), 0o644)
  const others = await generateSecrets()
  expect(await laptop.deploy([], others)).toMatchObject(ended(0, 'secrets.admin.json'))
  expect(laptop.read('secrets.json')).toEqual(secrets)
  expect(statSync(laptop.path('secrets.json')).mode & 0o777).toBe(0o600)
  expect(await laptop.deploy(['--issuer', 'http://127.0.0.1:1'])).toMatchObject(ended(2, 'another ISSUER'))

  const runner = cloud.newProject()
  expect(await runner.deploy([], { ...cloud.stores, ISSUER })).toMatchObject(ended(2, 'ADMIN_TOKEN'))
  const env = { ...cloud.stores, ISSUER, ADMIN_TOKEN: secrets.ADMIN_TOKEN }
  expect(JSON.parse((await runner.deploy(['--json'], env)).stdout)).toMatchObject({ ok: true, url: ISSUER })
  expect(existsSync(runner.path('secrets.json'))).toBe(false)

  writeFileSync(runner.path('secrets.json'), JSON.stringify({ ...others, ...env }))
  expect(await runner.deploy()).toMatchObject(ended(0, 'other keys'))
  expect(cloud.secrets).toEqual(secrets)
  expect(await sql(cloud, 'SELECT name FROM t_user')).toEqual([{ name: 'mara' }])

  cloud.secrets = undefined
  expect(await cloud.newProject().deploy([], env)).toMatchObject(ended(1, 'The database has accounts'))
  expect(cloud.secrets).toBeUndefined()
})

test('nothing is changed while anything is missing or in doubt', async () => {
  const cloud = await useCloudflare()
  const { deploy, cwd } = cloud.newProject()
  const env = { ...cloud.stores, ISSUER: cloud.url }

  cloud.replies.secret = { error: 'Not logged in.' }
  const { code, output } = await deploy([], { EMAIL_PROVIDER: 'resend' })
  expect(code).toBe(2)
  for (const name of [...Object.keys(env), 'RESEND_API_KEY', 'EMAIL_FROM', 'CLOUDFLARE_API_TOKEN'])
    expect(output).toContain(name)
  for (const reply of [{ error: 'Account not found.' }, { out: '' }, { out: '[1]' }, { out: '[]', error: 'Timeout' }]) {
    cloud.replies.secret = reply
    expect(await deploy([], env)).toMatchObject(ended(3, 'cannot say whether the Worker has keys'))
  }
  cloud.replies = {}
  expect(await deploy([], { ...env, DATA_KEYS: 'short' })).toMatchObject(ended(2, 'DATA_KEYS'))
  expect(await deploy([], { ...env, UPSTASH_REDIS_REST_TOKEN: 'wrong' })).toMatchObject(ended(3, 'redis'))
  expect(readdirSync(cwd).sort()).toEqual(['bin', 'wrangler.toml'])

  writeFileSync(join(cwd, 'prod.json'), '{}')
  execFileSync('git', ['init', '-q'], { cwd })
  execFileSync('git', ['add', 'prod.json'], { cwd })
  expect(await deploy(['--secrets', 'prod.json'], env)).toMatchObject(ended(1, 'Git tracks prod.json'))
  expect(deploys(cloud)).toEqual([])
  expect(await sql(cloud, 'SHOW TABLES')).toEqual([])
})

test('a run picks up after a failure at each step, with the same keys and password', async () => {
  const cloud = await useCloudflare()
  const { deploy, read, path } = cloud.newProject()
  const again = (...args) => deploy(['--secrets', 'prod.json', ...args])

  cloud.refusedSql = /CREATE TABLE/
  expect(await deploy(['--secrets', 'prod.json', '--issuer', cloud.url], cloud.stores)).toMatchObject(
    ended(1, 'deploy-request'),
  )
  const secrets = read('prod.json')
  expect(deploys(cloud)).toEqual([])

  cloud.refusedSql = undefined
  cloud.replies.deploy = { error: `Refused ${secrets.ADMIN_TOKEN}` }
  expect(await again()).toMatchObject(ended(1, 'Refused (hidden)'))

  cloud.replies.deploy = {}
  expect(await again('--wait', '1s')).toMatchObject(ended(3, 'is not ready'))
  expect(existsSync(path('prod.admin.json'))).toBe(false)

  cloud.replies = {}
  cloud.refusedSql = /insert into `t_user`/
  expect((await again()).code).not.toBe(0)
  const admin = read('prod.admin.json')

  cloud.refusedSql = undefined
  expect(await again()).toMatchObject(ended(0, 'Made the admin admin'))
  expect(await loginError(cloud, admin)).toBe('password_expired')
  expect([read('prod.json'), cloud.secrets]).toEqual([secrets, secrets])
})

test('no run sends the admin token to a mistyped URL, nor keeps the mode of a leftover file', async () => {
  const cloud = await useCloudflare()
  const { deploy, path } = cloud.newProject()
  const calls = []
  await using other = await serve(async (call) => {
    calls.push(call.path)
    return json(200, { keys: [] })
  })
  writeFileSync(path('secrets.json.new'), 'a draft', { mode: 0o644 })
  for (let run = 0; run < 2; run++) {
    expect(await deploy(['--issuer', other.url, '--wait', '1s'], cloud.stores)).toMatchObject(
      ended(3, 'another service'),
    )
    expect(statSync(path('secrets.json')).mode & 0o777).toBe(0o600)
  }
  expect(new Set(calls)).toEqual(new Set(['/health/ready', '/.well-known/jwks.json']))
})

test('in a terminal it asks, asks again after a wrong answer, and shows no secret', async () => {
  const cloud = await useCloudflare()
  const { cwd, PATH, read } = cloud.newProject()
  const line = `'${process.execPath}' '${bundledCommand()}' deploy`
  const args = process.platform === 'darwin' ? ['-q', '/dev/null', 'sh', '-c', line] : ['-qec', line, '/dev/null']
  const terminal = spawn('script', args, { cwd, env: { PATH } })
  onTestFinished(() => void terminal.kill())
  const closed = once(terminal, 'close')
  let [screen, seen] = ['', 0]
  terminal.stdout.on('data', (text) => (screen += text))
  const { DATABASE_URL, UPSTASH_REDIS_REST_URL, UPSTASH_REDIS_REST_TOKEN } = cloud.stores
  for (const [question, answer] of [
    ['DATABASE_URL (not shown): ', 'mistyped'],
    ['DATABASE_URL (not shown): ', DATABASE_URL],
    ['UPSTASH_REDIS_REST_URL: ', UPSTASH_REDIS_REST_URL],
    ['UPSTASH_REDIS_REST_TOKEN (not shown): ', UPSTASH_REDIS_REST_TOKEN],
    ['ISSUER: ', 'workers.dev'],
    ['[admin]: ', 'mara'],
  ]) {
    await eventually(() => expect(screen.slice(seen)).toContain(question))
    seen = screen.length
    terminal.stdin.write(`${answer}\r`)
  }
  expect((await closed)[0], screen).toBe(0)
  expect(read('secrets.json')).toMatchObject({ ...cloud.stores, ISSUER: cloud.url })
  for (const secret of ['mistyped', DATABASE_URL, UPSTASH_REDIS_REST_TOKEN]) expect(screen).not.toContain(secret)
})

test("a dry run passes the real wrangler's, and changes nothing", async () => {
  const cloud = await useCloudflare()
  const asked = []
  await using api = await serve(async ({ path }) => json(500, asked.push(path)))
  const env = {
    ...cloud.stores,
    PATH: [dirname(process.execPath), packageFile('node_modules/.bin'), process.env.PATH].join(delimiter),
    HOME: folder,
    // wrangler's every request is turned off, or comes here.
    CLOUDFLARE_API_BASE_URL: api.url,
    WRANGLER_SEND_METRICS: 'false',
    CLOUDFLARE_CF_FETCH_ENABLED: 'false',
    WRANGLER_SEND_ERROR_REPORTS: 'false',
    WRANGLER_HIDE_BANNER: 'true',
  }
  const file = join(folder, 'secrets.json')
  const { code, stdout, stderr } = await runPostern(
    ['deploy', '--dry-run', '--issuer', 'workers.dev', '--secrets', file],
    { env },
  )
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toMatch(/Would migrate.*wrangler accepts it.*Would make the admin/s)
  expect([asked, existsSync(file), await sql(cloud, 'SHOW TABLES')]).toEqual([[], false, []])
})
