import { basename } from 'node:path'
import { type BuildOptions, build } from 'esbuild'

export interface WorkerModule {
  name: string
  text: string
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
  const modules = outputFiles.map(({ path, text }) => ({ name: basename(path), text }))
  return modules.sort((a, b) => Number(b.name === 'index.js') - Number(a.name === 'index.js'))
}
