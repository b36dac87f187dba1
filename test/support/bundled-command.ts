import { mkdtempSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { buildSync } from 'esbuild'
import { inject } from 'vitest'
import { packageFile } from '../../src/local/package.ts'

let main: string

/** The command, bundled with its libraries once a process. It starts in a third of the time that the source takes. */
export function bundledCommand() {
  main ??= bundle(mkdtempSync(join(inject('scratch'), 'command-')))
  return main
}

function bundle(folder: string) {
  const source = packageFile('src/cli/main.ts')
  symlinkSync(packageFile('node_modules'), join(folder, 'node_modules'), 'junction')
  buildSync({
    entryPoints: [source],
    outdir: folder,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    // These find files of their own, or are large and seldom loaded.
    external: ['esbuild', 'miniflare', 'lite4mariadb', 'js-redis-server', 'mysql2', '@redis/client', 'drizzle-orm'],
    // The command finds its package from its own place.
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(source)) },
    // For libraries in CommonJS.
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url)" },
  })
  return join(folder, 'main.mjs')
}
