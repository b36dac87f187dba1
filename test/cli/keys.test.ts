import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose'
import { TOTP } from 'otpauth'
import { expect, test } from 'vitest'
import { checkVariables } from '../../src/worker/platform/config.ts'
import { useService } from '../support/harness.ts'
import { runPostern, useFolder } from '../support/postern.ts'

const service = useService()
const folder = useFolder()
const read = (file: string) => JSON.parse(readFileSync(file, 'utf8'))

test('generate makes secrets that the Worker accepts, and never overwrites a file', async () => {
  const file = join(folder, 'new.json')
  expect((await runPostern(['keys', 'generate', '--out', file])).code).toBe(0)
  const secrets = read(file)
  expect(Object.keys(secrets)).toEqual(['SIGNING_KEYS', 'DATA_KEYS', 'ADMIN_TOKEN', 'WEBHOOK_SECRET'])
  expect(checkVariables({ ...service.env, ...secrets })).toEqual([])
  expect((await runPostern(['keys', 'generate', '--out', file])).code).toBe(1)
  expect(read(file)).toEqual(secrets)
})

test('a rotation logs nobody out, loses no TOTP secret, and cannot skip a step or a deployment', async () => {
  const file = join(folder, 'secrets.json')
  const { SIGNING_KEYS, DATA_KEYS, ADMIN_TOKEN } = service.env
  writeFileSync(file, JSON.stringify({ SIGNING_KEYS, DATA_KEYS, ADMIN_TOKEN }))
  let live = service
  const keys = (...args) => runPostern(['--secrets', file, 'keys', ...args], { env: { POSTERN_URL: live.url } })
  const deploy = async () => (live = await service.addWorker({ env: read(file) }))
  const refusal = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) })
  const logIn = async ({ name, password }, totp?) => {
    const identity = {
      methods: totp ? ['password', 'totp'] : ['password'],
      password: { user: { name, password } },
      totp,
    }
    return (await live.post('/login', { auth: { identity } })).body
  }
  const accepts = async (worker, token) => (await worker.get('/userinfo', { token })).status === 200

  const totpSecret = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'
  const withTotp = await service.createUser({ totpSecret })
  const user = await service.createUser()
  const before = await logIn(user)

  expect(await keys('retire')).toMatchObject(refusal('keys add'))
  expect((await keys('add')).code).toBe(0)
  expect(await keys('add')).toMatchObject(refusal('keys promote'))
  expect(await keys('promote', '--no-wait')).toMatchObject(refusal('Deploy it'))
  const added = await deploy()
  const cachedKeys = createLocalJWKSet((await live.get('/.well-known/jwks.json')).body)
  expect(await accepts(service, (await logIn(user)).access_token)).toBe(true)

  expect(await keys('promote')).toMatchObject(refusal('--no-wait'))
  expect((await keys('promote', '--no-wait')).code).toBe(0)
  expect(await keys('retire', '--no-wait')).toMatchObject(refusal('Deploy it'))
  await deploy()
  const after = await logIn(user)
  expect(decodeProtectedHeader(after.access_token).kid).not.toBe(decodeProtectedHeader(before.access_token).kid)
  expect((await jwtVerify(after.access_token, cachedKeys)).payload.sub).toBe(user.id)
  expect([await accepts(live, before.access_token), await accepts(added, after.access_token)]).toEqual([true, true])

  expect(await keys('retire')).toMatchObject(refusal('--no-wait'))
  const { backup } = JSON.parse((await keys('retire', '--no-wait', '--json')).stdout)
  expect(read(backup).DATA_KEYS).toContain(DATA_KEYS)
  expect(read(file).DATA_KEYS).not.toContain(DATA_KEYS)
  await deploy()
  expect([await accepts(live, before.access_token), await accepts(live, after.access_token)]).toEqual([false, true])
  const form = { grant_type: 'refresh_token', refresh_token: before.refresh_token }
  expect((await live.request('POST', '/oauth/token', { form })).status).toBe(200)
  const passcode = new TOTP({ secret: totpSecret }).generate()
  expect(await logIn(withTotp, { user: { passcode } })).toHaveProperty('access_token')
  expect((await keys('add')).code).toBe(0)
})
