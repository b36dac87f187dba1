import { build } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import { bundleWorker } from '../../src/local/bundle.ts'
import { freePort } from '../../src/local/http.ts'
import { startWorker } from '../../src/local/workerd.ts'
import { authOf, codeBlock, freshPhone, passwordBlock, totpUser } from '../support/flows.ts'
import { useService } from '../support/harness.ts'
import { send } from '../support/request.ts'

const service = useService()

/** Each import that an entry reaches, as the bundler sees it. */
async function importsOf(entry) {
  const options = { entryPoints: [entry], bundle: true, packages: 'external', format: 'esm' }
  const { inputs } = (await build({ ...options, metafile: true, write: false })).metafile
  return Object.entries(inputs).flatMap(([file, { imports }]) => imports.map((edge) => ({ file, ...edge })))
}

/** The files and packages that are loaded with an entry, before any `import()`. */
async function loadedWith(entry) {
  const edges = (await importsOf(entry)).filter(({ kind }) => kind === 'import-statement')
  const loaded = new Set([entry])
  for (const importer of loaded) for (const { file, path } of edges) if (file === importer) loaded.add(path)
  return [...loaded]
}

// Drizzle alone takes Node past the 200 MB that an import may use.
test('the command starts without Drizzle or the local stack', async () => {
  const loaded = await loadedWith('src/cli/program.ts')
  expect(loaded).toContain('commander')
  expect(loaded.filter((name) => /^(drizzle-orm|miniflare|esbuild|lite4mariadb|mysql2)/.test(name))).toEqual([])
})

test('the Worker starts without the code that delivers webhooks, or the kinds of row', async () => {
  const loaded = await loadedWith('src/index.ts')
  expect(loaded).toContain('src/worker/core/webhooks/listeners.ts')
  expect(loaded.filter((name) => /webhooks\/(?!listeners|outbox)|settings\/kinds|apis\/(find|row)/.test(name))).toEqual(
    [],
  )
})

test('the Worker starts with zod/mini, and without the rest of zod or bcryptjs', async () => {
  const loaded = await loadedWith('src/index.ts')
  expect(loaded.filter((name) => /^(zod|bcryptjs)/.test(name)).sort()).toEqual(['zod/locales', 'zod/mini'])
})

test('the Worker starts with English alone', async () => {
  const loaded = await loadedWith('src/index.ts')
  expect(loaded.filter((name) => name.includes('platform/locales/'))).toEqual(['src/worker/platform/locales/en.ts'])
})

test('the Worker starts with nothing of third parties but the form of their ids', async () => {
  const loaded = await loadedWith('src/index.ts')
  expect(loaded.filter((name) => /third-parties|consent/.test(name))).toEqual(['src/worker/core/third-parties/id.ts'])
})

test('the Worker starts without the HTML of mail, or invitations', async () => {
  const loaded = await loadedWith('src/index.ts')
  expect(loaded.filter((name) => /messages\/html|invitation|email-signup/.test(name))).toEqual([])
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
