// The package postern-sdk. Its manifest follows from the main one, so that the two cannot drift apart.
import { cp, glob, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import main from '../package.json' with { type: 'json' }
import { packageFile } from '../src/local/package.ts'
import { compile, emitTypes } from './compile.ts'

const ENTRIES = ['client', 'react', 'verify']
const PEERS = { hono: '>=4', react: '>=18' }

const filesOf = (entry: string): object => ({ types: `./${entry}/index.d.ts`, default: `./${entry}/index.js` })

const manifest = {
  name: 'postern-sdk',
  version: main.version,
  description: 'Login for browsers and React, and token checks for APIs, with a Postern service',
  license: main.license,
  type: 'module',
  sideEffects: false,
  engines: { node: '>=20' },
  exports: {
    ...Object.fromEntries(ENTRIES.map((entry) => [`./${entry}`, filesOf(entry)])),
    './package.json': './package.json',
  },
  dependencies: { jose: main.dependencies.jose },
  peerDependencies: PEERS,
  peerDependenciesMeta: Object.fromEntries(Object.keys(PEERS).map((peer) => [peer, { optional: true }])),
}

/** Writes the code and its types, which the main package ships too. */
export async function buildSdk(folder: string): Promise<void> {
  await compile(
    ENTRIES.map((entry) => `src/sdk/${entry}/index.ts`),
    folder,
  )
  emitTypes('tsconfig.sdk.json', folder)
  // For someone without a peer, its types become `any` instead of an error.
  const peerImport = new RegExp(`^import .* from ['"](${Object.keys(PEERS).join('|')})['"]`, 'gm')
  for await (const file of glob('**/*.d.ts', { cwd: folder })) {
    const text = await readFile(join(folder, file), 'utf8')
    await writeFile(join(folder, file), text.replace(peerImport, '// @ts-ignore An optional peer.\n$&'))
  }
}

/** Fills a folder with the whole package, ready for `npm pack`. */
export async function stageSdk(folder: string): Promise<void> {
  await buildSdk(folder)
  await cp(packageFile('LICENSE'), join(folder, 'LICENSE'))
  await cp(packageFile('src/sdk/README.md'), join(folder, 'README.md'))
  await writeFile(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
}
