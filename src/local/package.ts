import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** The runtime's compatibility date, the same as in wrangler.toml. */
export const COMPATIBILITY_DATE = '2026-12-01'

const root = dirname(createRequire(import.meta.url).resolve('postern/package.json'))

/** The path of one of this package's files, in a checkout or installed. */
export function packageFile(...path: string[]): string {
  return join(root, ...path)
}

export const isCheckout = existsSync(packageFile('src'))

export const manifest: {
  version: string
  description: string
  files: string[]
  devDependencies: Record<string, string>
  allowScripts: Record<string, boolean>
} = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'))

/** The file whose default export is the stock Worker. */
export function stockWorker(): string {
  return packageFile(isCheckout ? 'src/index.ts' : 'dist/worker/index.js')
}
