import { readFile } from 'node:fs/promises'
import { basename } from 'node:path'
import { type BuildOptions, build } from 'esbuild'
import { isCheckout, packageFile } from './package.ts'

export interface WorkerModule {
  name: string
  type: 'ESModule' | 'CompiledWasm'
  contents: string | Uint8Array<ArrayBuffer>
}

const BCRYPT = 'bcrypt.wasm'

async function bcryptModule(): Promise<WorkerModule> {
  const contents = await readFile(packageFile(isCheckout ? 'src/worker/generated' : 'dist', 'bcrypt', BCRYPT))
  return { name: BCRYPT, type: 'CompiledWasm', contents }
}

/**
 * Bundles a Worker, its main module first. What the source loads with `import()` stays in modules of its own, which
 * workerd parses only on first use. wrangler would put all in one, and every isolate would start by parsing it.
 */
export async function bundleWorker(entry: string, overrides: BuildOptions = {}): Promise<WorkerModule[]> {
  const { outputFiles } = await build({
    entryPoints: { index: entry },
    outdir: '.',
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['cloudflare:*', 'node:*'],
    jsx: 'automatic',
    jsxImportSource: 'hono/jsx',
    minify: true,
    logLevel: 'silent',
    ...overrides,
    write: false,
  })
  const modules = outputFiles.map(
    ({ path, text }): WorkerModule => ({ name: basename(path), type: 'ESModule', contents: text }),
  )
  if (outputFiles.some(({ text }) => text.includes(BCRYPT))) modules.push(await bcryptModule())
  return modules.sort((a, b) => Number(b.name === 'index.js') - Number(a.name === 'index.js'))
}
