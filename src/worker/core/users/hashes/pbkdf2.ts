import { hexToBytes } from '@noble/hashes/utils.js'
import { utf8 } from '../../../platform/crypto.ts'
import { inTurn } from '../hash-queue.ts'
import { demand, type ForeignHash, fromBase64, type Layout, limit, parameters } from './layout.ts'
import { EVERY_STEP, inSlices } from './slices.ts'

/** A deployed Worker refuses more iterations than this. A local one does not. */
const RUNTIME_CAP = 100_000

const sha2 = () => import('@noble/hashes/sha2.js')

const DIGESTS = {
  sha1: { name: 'SHA-1', bytes: 20, max: 3e6, load: async () => (await import('@noble/hashes/legacy.js')).sha1 },
  sha256: { name: 'SHA-256', bytes: 32, max: 3e6, load: async () => (await sha2()).sha256 },
  sha384: { name: 'SHA-384', bytes: 48, max: 1e6, load: async () => (await sha2()).sha384 },
  sha512: { name: 'SHA-512', bytes: 64, max: 1e6, load: async () => (await sha2()).sha512 },
}

type Bytes = Uint8Array<ArrayBuffer>

function pbkdf2(format: string, digest: string, iterations: number, salt: Bytes, key: Uint8Array): ForeignHash {
  demand(Object.hasOwn(DIGESTS, digest), 'its digest must be SHA-1, SHA-256, SHA-384 or SHA-512')
  demand(iterations >= 1, 'it has no iterations')
  const { name, bytes, max, load } = DIGESTS[digest as keyof typeof DIGESTS]
  // A key that is longer than the digest takes all the iterations again for each further block.
  limit(iterations * Math.ceil(key.length / bytes), max, `iterations of PBKDF2 with ${name}`)

  const native: ForeignHash['derive'] = async (ctx, password) => {
    const secret = await crypto.subtle.importKey('raw', utf8(password), 'PBKDF2', false, ['deriveBits'])
    const algorithm = { name: 'PBKDF2', hash: name, salt, iterations }
    return new Uint8Array(await inTurn(ctx, () => crypto.subtle.deriveBits(algorithm, secret, key.length * 8)))
  }
  const sliced: ForeignHash['derive'] = async (ctx, password) => {
    const [{ pbkdf2Async }, hash] = await Promise.all([import('@noble/hashes/pbkdf2.js'), load()])
    const options = { c: iterations, dkLen: key.length, ...EVERY_STEP }
    return inSlices(ctx, max / 1000, () => pbkdf2Async(hash, password, salt, options))
  }
  return { format, key, derive: iterations <= RUNTIME_CAP ? native : sliced }
}

/** For the layouts that run salt and key together. */
const joined = (format: string, digest: string, iterations: number, bytes: Uint8Array, saltLength: number) =>
  pbkdf2(format, digest, iterations, bytes.slice(0, saltLength), bytes.slice(saltLength))

function aspNetV3(bytes: Bytes): ForeignHash {
  const header = new DataView(bytes.buffer)
  const digest = ['sha1', 'sha256', 'sha512'][header.getUint32(1)] ?? ''
  return joined('aspnet-identity-v3', digest, header.getUint32(5), bytes.slice(13), header.getUint32(9))
}

export const pbkdf2Layouts: Layout[] = [
  [
    /^pbkdf2_(sha1|sha256)\$(\d+)\$([^$]+)\$([^$]+)$/,
    ([digest, n, salt, key]) => pbkdf2(`django-pbkdf2-${digest}`, digest, Number(n), utf8(salt), fromBase64(key)),
  ],
  [
    /^pbkdf2:(\w+):(\d+)\$([^$]+)\$((?:[\da-f]{2})+)$/,
    ([digest, n, salt, key]) => pbkdf2('werkzeug-pbkdf2', digest, Number(n), utf8(salt), hexToBytes(key)),
  ],
  [
    /^\$pbkdf2-(\w+)\$(\w=[^$]+)\$([^$]+)\$([^$]+)$/,
    ([digest, list, salt, key]) =>
      pbkdf2('phc-pbkdf2', digest, parameters(list, 'i', 'l').i, fromBase64(salt), fromBase64(key)),
  ],
  [
    /^\$pbkdf2(?:-(\w+))?\$(\d+)\$([^$]*)\$([^$]+)$/,
    ([digest, n, salt, key]) =>
      pbkdf2('passlib-pbkdf2', digest || 'sha1', Number(n), fromBase64(salt), fromBase64(key)),
  ],
  [/^(A[A-P][A-Za-z\d+/]{64}==)$/, ([all]) => joined('aspnet-identity-v2', 'sha1', 1000, fromBase64(all).slice(1), 16)],
  [/^(AQAAAA[A-Za-z\d+/]{54,}={0,2})$/, ([all]) => aspNetV3(fromBase64(all))],
  [/^\{pbkdf2\}([\da-fA-F]{80})$/, ([all]) => joined('spring-pbkdf2', 'sha1', 185_000, hexToBytes(all), 8)],
  [
    /^\{pbkdf2@SpringSecurity_v5_8\}([\da-fA-F]{96})$/,
    ([all]) => joined('spring-pbkdf2', 'sha256', 310_000, hexToBytes(all), 16),
  ],
]
