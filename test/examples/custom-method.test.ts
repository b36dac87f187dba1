import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../../src/index.ts'
import { password } from '../../src/worker/login/methods/password.ts'
import { atOnce, bodyOf, codeBlock, login, passwordBlock, tally, verdict, withPassword } from '../support/flows.ts'
import { useService } from '../support/harness.ts'

const service = useService({ entry: 'examples/custom-method/index.ts' })
beforeAll(() => service.setSetting('auth/policy', { rules: [['password', 'fob']] }))

// The secret of RFC 4226, appendix D, and its first four codes.
const secret = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'
const codes = ['755224', '287082', '359152', '969429']

async function fobUser() {
  const user = await service.createUser()
  const { receipt } = bodyOf(await withPassword(service, user), 403)
  const { challenge } = bodyOf(await service.post('/account/factors/fob', { receipt, secret }))
  const enrolled = await service.post('/account/factors/fob/confirm', { receipt, challenge, passcode: codes[0] })
  expect(bodyOf(enrolled, 201)).toHaveProperty('access_token')
  return user
}

test('the method is enrolled, asked for, and its codes work once and in order', async () => {
  const user = await fobUser()
  const send = (code) => login(service, { password: passwordBlock(user), fob: codeBlock(code) })
  expect((await withPassword(service, user)).body.methods).toEqual(['fob'])
  expect(tally(await atOnce(5, () => send(codes[2])))).toEqual({ 200: 1, '401 login_failed': 4 })
  expect(verdict(await send(codes[1]))).toBe('401 login_failed')
  expect(verdict(await send(codes[3]))).toBe('200')
})

test('a Worker without the method does not let the factor be skipped', async () => {
  const [user, plain] = [await fobUser(), await service.addWorker({ entry: 'src/index.ts' })]
  onTestFinished(() => plain.stop())
  const { error, receipt } = (await withPassword(plain, user)).body
  expect(error).toBe('mfa_required')
  expect(verdict(await login(plain, { fob: codeBlock(codes[1]) }, { receipt }))).toBe('400 unknown_method')
})

test.each(['password', 'originalPwd', 'methods', 'two words'])('a method may not be named %s', (name) => {
  expect(() => createApp({ methods: [{ ...password, name }] })).toThrow('is taken or malformed')
})
