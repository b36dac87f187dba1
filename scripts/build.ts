// Builds dist/, which the package ships: Node does not run TypeScript from node_modules.
import './assets.ts'
import { execFileSync } from 'node:child_process'
import { rm } from 'node:fs/promises'
import { build } from 'esbuild'
import { packageFile } from '../src/local/package.ts'

const entries = {
  worker: 'src/index.ts',
  client: 'src/sdk/client/index.ts',
  verify: 'src/sdk/verify/index.ts',
  cli: 'src/cli/main.ts',
}

await rm(packageFile('dist'), { recursive: true, force: true })
for (const [name, entry] of Object.entries(entries)) {
  await build({
    entryPoints: [packageFile(entry)],
    outdir: packageFile('dist', name),
    bundle: true,
    // What the source loads with import() stays in files of its own, and so is still loaded late.
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'neutral',
    target: 'es2022',
  })
}
execFileSync(
  process.execPath,
  [packageFile('node_modules/typescript/bin/tsc'), '-p', packageFile('tsconfig.build.json')],
  {
    stdio: ['ignore', 2, 2],
  },
)
