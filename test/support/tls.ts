import 'reflect-metadata'
import { KeyObject } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:https'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { SubjectAlternativeNameExtension, X509CertificateGenerator } from '@peculiar/x509'
import { afterAll, beforeAll, vi } from 'vitest'
import { LOOPBACK } from '../../src/local/http.ts'

async function selfSigned() {
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
  const keys = await crypto.subtle.generateKey(algorithm, true, ['sign', 'verify'])
  const extensions = [new SubjectAlternativeNameExtension([{ type: 'dns', value: 'localhost' }])]
  const fields = { name: 'CN=localhost', notBefore: new Date(Date.now() - 60_000), signingAlgorithm: algorithm }
  const certificate = await X509CertificateGenerator.createSelfSigned({ ...fields, keys, extensions })
  return {
    cert: certificate.toString('pem'),
    key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }),
  }
}

/**
 * An https server on loopback, which the Workers that start after it trust. `routes` maps a path to a handler of Node's,
 * and `requests` lists the paths that were asked for.
 */
export function useTlsSite() {
  const site = { url: '', routes: new Map(), requests: [] }
  const cleanup = new AsyncDisposableStack()
  beforeAll(async () => {
    const [identity, folder] = [await selfSigned(), await mkdtemp(join(tmpdir(), 'postern-tls-'))]
    cleanup.defer(() => rm(folder, { recursive: true }))
    await writeFile(join(folder, 'trusted.pem'), identity.cert)
    vi.stubEnv('SSL_CERT_FILE', join(folder, 'trusted.pem'))
    cleanup.defer(() => void vi.unstubAllEnvs())

    const server = createServer({ ...identity, keepAliveTimeout: 0 }, (request, response) => {
      site.requests.push(request.url)
      const handler = site.routes.get(request.url)
      return handler ? handler(request, response) : response.writeHead(404).end()
    })
    await once(server.listen(0, LOOPBACK), 'listening')
    cleanup.defer(() => server.close().closeAllConnections())
    site.url = `https://localhost:${server.address().port}`
  })
  afterAll(() => cleanup.disposeAsync())
  return site
}
