import { readFileSync } from 'node:fs'
import { packageFile } from '../../src/local/package.ts'

/**
 * The code blocks of a page, by the `##` heading that they stand under. Each comes with the prose before it.
 * `ports` moves the page's ports to free ones, such as `{ 8787: 40123 }`.
 */
export function blocksOf(page: string, ports = {}) {
  const text = readFileSync(packageFile(page), 'utf8').replace(/\b\d{4}\b/g, (port) => ports[port] ?? port)
  const blocksIn = (section) =>
    [...section.matchAll(/(.*?)```(\w+)\n(.*?)```/gs)].map(([, prose, language, code]) => ({ prose, language, code }))
  return Object.fromEntries(text.split(/^## /m).map((section) => [section.split('\n')[0], blocksIn(section)]))
}
