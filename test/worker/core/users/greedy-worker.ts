// The stock Worker, with a route that asks the runtime for PBKDF2 in every way that there is.
import nodeCrypto, { pbkdf2, pbkdf2Sync } from 'node:crypto'
import { promisify } from 'node:util'
import worker from '../../../../src/index.ts'

async function ask(iterations) {
  const salt = new Uint8Array(16)
  const key = await crypto.subtle.importKey('raw', salt, 'PBKDF2', false, ['deriveBits', 'deriveKey'])
  const algorithm = { name: 'PBKDF2', hash: 'SHA-1', salt, iterations }
  const ways = [
    () => crypto.subtle.deriveBits(algorithm, key, 128),
    () => crypto.subtle.deriveKey(algorithm, key, { name: 'AES-GCM', length: 128 }, false, ['encrypt']),
    () => nodeCrypto.subtle.deriveBits(algorithm, key, 128),
    () => nodeCrypto.pbkdf2Sync('a', salt, iterations, 16, 'sha1'),
    () => pbkdf2Sync('a', salt, iterations, 16, 'sha1'),
    () => promisify(pbkdf2)('a', salt, iterations, 16, 'sha1'),
  ]
  const results = await Promise.allSettled(ways.map(async (way) => way()))
  return Response.json(results.map(({ reason }) => reason?.name ?? 'done'))
}

export default {
  fetch(request, env, context) {
    const iterations = new URL(request.url).searchParams.get('iterations')
    return iterations ? ask(Number(iterations)) : worker.fetch(request, env, context)
  },
}
