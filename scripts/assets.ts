// Bundles the browser's scripts into src/worker/generated/scripts.json, from which the Worker serves them.
import { globSync } from 'node:fs'
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { build } from 'esbuild'
import { packageFile } from '../src/local/package.ts'

const target = packageFile('src/worker/generated/scripts.json')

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

// Written only on a change, and by rename, since a test run or wrangler's watcher may be reading it.
const text = `${JSON.stringify(scripts, null, 2)}\n`
if (text !== (await readFile(target, 'utf8').catch(() => ''))) {
  await mkdir(dirname(target), { recursive: true })
  await writeFile(`${target}.${process.pid}`, text)
  await rename(`${target}.${process.pid}`, target)
}
