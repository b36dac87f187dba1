import { type BuildOptions, build } from 'esbuild'

/** Bundles a Worker into one module, with the settings that wrangler gives esbuild. */
export async function bundleWorker(entry: string, overrides: BuildOptions = {}): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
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
  return outputFiles[0]?.text ?? ''
}
