import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { packageFile } from '../../../src/local/package.ts'
import { createClient } from '../../../src/sdk/client/index.ts'
import { useService } from '../../support/harness.ts'

const service = useService()

describe('/client.js', () => {
  test('is a module for every origin, of at most 5 KiB gzipped', async () => {
    const { headers, text } = await service.get('/client.js', { headers: { origin: 'https://unlisted.example' } })
    expect(headers.get('content-type')).toMatch(/^text\/javascript/)
    expect(headers.get('access-control-allow-origin')).toBe('*')
    expect(text).toMatch(/export\s*\{\w+ as createClient\}/)
    expect(gzipSync(text).length).toBeLessThanOrEqual(5 * 1024)
  })

  test('holds nothing from outside the SDK', async () => {
    const options = { absWorkingDir: packageFile(), bundle: true, write: false, metafile: true }
    const { metafile } = await build({ entryPoints: ['src/sdk/client/index.ts'], ...options })
    expect(Object.keys(metafile.inputs).filter((file) => !file.startsWith('src/sdk/'))).toEqual([])
  })

  test('can be made where there is no browser, as by a server-side render', async () => {
    const auth = createClient({ issuer: service.url })
    expect([await auth.ready, auth.user, await auth.getToken()]).toEqual([undefined, null, null])
    expect(() => createClient({})).toThrow(/issuer/)
  })
})
