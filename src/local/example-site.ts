import { readFile } from 'node:fs/promises'
import { type Handler, type Server, serve } from './http.ts'
import { packageFile } from './package.ts'

const ISSUER_IN_PAGE = 'http://localhost:8787'

/** Serves examples/static-site for that issuer, on `port` if it is free and else on any. */
export function serveExample(issuer: string, port: number): Promise<Server> {
  const handler: Handler = async ({ path }) => {
    if (!/^\/(\?|$)/.test(path)) return { status: 404, headers: { 'content-type': 'text/plain' }, body: 'Not found' }
    // Read each time, so that an edit shows on reload.
    const page = await readFile(packageFile('examples/static-site/index.html'), 'utf8')
    const headers = { 'content-type': 'text/html; charset=utf-8' }
    return { status: 200, headers, body: page.replaceAll(ISSUER_IN_PAGE, issuer) }
  }
  return serve(handler, port).catch(() => serve(handler))
}
