import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

const root = dirname(createRequire(import.meta.url).resolve('postern/package.json'))

/** The path of one of this package's files, in a checkout or installed. */
export function packageFile(...path: string[]): string {
  return join(root, ...path)
}

/** The stock Worker: its source in a checkout, its build when installed. */
export function stockWorker(): string {
  return existsSync(packageFile('src')) ? packageFile('src/index.ts') : packageFile('dist/worker/index.js')
}

/** The runtime's compatibility date, the same as in wrangler.toml. */
export const COMPATIBILITY_DATE = '2026-12-01'
