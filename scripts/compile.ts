import { execFileSync } from 'node:child_process'
import { build } from 'esbuild'
import { packageFile } from '../src/local/package.ts'

/** Bundles our own files, and leaves libraries as imports. */
export async function compile(entries: string[], outdir: string): Promise<void> {
  await build({
    entryPoints: entries.map((entry) => packageFile(entry)),
    outdir,
    bundle: true,
    // What the source loads with import() stays in files of its own, and so is still loaded late.
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'neutral',
    target: 'es2022',
  })
}

export function emitTypes(project: string, outDir: string): void {
  const tsc = packageFile('node_modules/typescript/bin/tsc')
  execFileSync(process.execPath, [tsc, '-p', packageFile(project), '--outDir', outDir], { stdio: ['ignore', 2, 2] })
}
