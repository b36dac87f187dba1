// Fills src/worker/generated: the browser's scripts, which the Worker serves, and bcrypt in WebAssembly.
import { globSync } from 'node:fs'
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { build } from 'esbuild'
import { packageFile } from '../src/local/package.ts'

/** Written only on a change, and by rename, since a test run or wrangler's watcher may be reading it. */
async function generate(name: string, contents: Buffer): Promise<void> {
  const target = packageFile('src/worker/generated', name)
  if ((await readFile(target).catch(() => undefined))?.equals(contents)) return
  await mkdir(dirname(target), { recursive: true })
  await writeFile(`${target}.${process.pid}`, contents)
  await rename(`${target}.${process.pid}`, target)
}

async function bundle(source: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [source],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    write: false,
  })
  return outputFiles[0]?.text ?? ''
}

const scripts: Record<string, string> = { client: await bundle(packageFile('src/sdk/client/index.ts')) }
for (const source of globSync('src/worker/ui/scripts/*.ts', { cwd: packageFile() }).sort()) {
  scripts[basename(source, '.ts')] = await bundle(packageFile(source))
}
await generate('scripts.json', Buffer.from(`${JSON.stringify(scripts, null, 2)}\n`))

// hash-wasm keeps its modules as text and compiles them at run time, which Workers refuse.
const library = await readFile(packageFile('node_modules/hash-wasm/dist/index.esm.js'), 'utf8')
const base64 = /= "bcrypt";\s*var data\S* = "([^"]+)"/.exec(library)?.[1]
if (!base64) throw new Error('The bcrypt module was not found in hash-wasm.')
await generate('bcrypt/bcrypt.wasm', Buffer.from(base64, 'base64'))
await generate('bcrypt/LICENSE', await readFile(packageFile('node_modules/hash-wasm/LICENSE')))
