import { build } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import { bundleWorker } from '../../src/local/bundle.ts'
import { freePort } from '../../src/local/http.ts'
import { startWorker } from '../../src/local/workerd.ts'
import { authOf, codeBlock, freshPhone, passwordBlock, totpUser } from '../support/flows.ts'
import { useService } from '../support/harness.ts'
import { send } from '../support/request.ts'

const service = useService()

/** A folder imports only from its own layer and those below it. */
const LAYERS = [
  ['platform', 'generated'],
  ['settings', 'users', 'sessions', 'messages', 'audit', 'lockout'],
  ['methods'],
  ['login', 'http'],
  ['account', 'oauth', 'admin', 'public'],
  ['pages'],
  ['console'],
  ['app.ts', 'scheduled.ts', 'index.ts'],
]

/** Each import between two source files that an entry reaches, by their folders. */
async function importsOf(entry) {
  const options = { entryPoints: [entry], bundle: true, packages: 'external', format: 'esm' }
  const { inputs } = (await build({ ...options, metafile: true, write: false })).metafile
  const all = Object.entries(inputs).flatMap(([file, { imports }]) => imports.map(({ path }) => ({ file, path })))
  return all.map((edge) => ({ ...edge, from: edge.file.split('/')[1], to: /^src\/([^/]+)/.exec(edge.path)?.[1] }))
}

test("the Worker's imports point one way, and never to the command or the local stack", async () => {
  const layer = (folder) => LAYERS.findIndex((folders) => folders.includes(folder))
  const own = (await importsOf('src/index.ts')).filter(({ to }) => to)
  expect(own.length).toBeGreaterThan(100)
  const browserCode = ({ path }) => path.startsWith('src/client/')
  expect(own.filter((edge) => !browserCode(edge) && (layer(edge.to) < 0 || layer(edge.to) > layer(edge.from)))).toEqual(
    [],
  )
})

test.each(['client', 'verify'])('postern/%s imports nothing of the Worker', async (folder) => {
  expect((await importsOf(`src/${folder}/index.ts`)).filter(({ to }) => to && to !== folder)).toEqual([])
})

test('a password login loads none of the passkey, phone, TOTP or QR libraries', async () => {
  const filter = /^(@simplewebauthn|libphonenumber-js|otpauth|uqr|@zxcvbn-ts)/
  const explosive = {
    name: 'explosive',
    setup({ onResolve, onLoad }) {
      onResolve({ filter }, ({ path }) => ({ path, namespace: 'explosive' }))
      onLoad({ filter: /./, namespace: 'explosive' }, () => ({ contents: "throw new Error('loaded')" }))
    },
  }
  const [modules, port] = [await bundleWorker('src/index.ts', { plugins: [explosive] }), await freePort()]
  const worker = await startWorker({ modules, variables: service.env, port, log() {} })
  onTestFinished(() => worker[Symbol.asyncDispose]())
  const login = async (blocks) =>
    (await send(`http://localhost:${port}`, 'POST', '/login', { json: { auth: authOf(blocks) } })).status

  expect(
    await login({ password: passwordBlock(await service.createUser({ phone: freshPhone(), smsEnrolled: false })) }),
  ).toBe(200)
  expect(await login({ password: passwordBlock(await totpUser(service)), totp: codeBlock('123456') })).toBe(500)
})
