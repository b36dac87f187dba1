import { concatBytes, hexToBytes } from '@noble/hashes/utils.js'
import { utf8 } from '../../../platform/crypto.ts'
import { normalise } from '../../../platform/text.ts'
import { demand, type ForeignHash, fromBase64, type Layout, limit, limitMemory, parameters } from './layout.ts'
import { freeingMemory } from './memory.ts'
import { EVERY_STEP, inSlices } from './slices.ts'

type Cost = [N: number, r: number, p: number]

const isPowerOfTwo = (number: number): boolean => number >= 2 && 2 ** Math.round(Math.log2(number)) === number

function scrypt(format: string, [N, r, p]: Cost, salt: Uint8Array, key: Uint8Array, dkLen = key.length): ForeignHash {
  demand(isPowerOfTwo(N) && r >= 1 && p >= 1, 'N must be a power of two, and r and p at least 1')
  limitMemory(128 * N * r)
  limit(N * r * p, 2 ** 22, "for scrypt's N × r × p")
  limit(r * p, 1024, "for scrypt's r × p")
  return {
    format,
    key,
    async derive(ctx, password) {
      const { scryptAsync } = await import('@noble/hashes/scrypt.js')
      const options = { N, r, p, dkLen, ...EVERY_STEP }
      return inSlices(ctx, 2 ** 14 / r, () => freeingMemory(() => scryptAsync(password, salt, options)))
    },
  }
}

/** passlib writes the logarithm of N as `ln`. Kratos writes N itself there, and pads its base64. */
function phc(list: string, salt: string, key: string): ForeignHash {
  const { ln, r, p } = parameters(list, 'ln', 'r', 'p')
  const isKratos = isPowerOfTwo(ln) && (ln > 32 || (salt + key).includes('='))
  const [format, N] = isKratos ? ['kratos-scrypt', ln] : ['phc-scrypt', 2 ** ln]
  return scrypt(format, [N, r, p], fromBase64(salt), fromBase64(key))
}

function betterAuth(salt: string, key: string): ForeignHash {
  const hash = scrypt('better-auth-scrypt', [16_384, 16, 1], utf8(salt), hexToBytes(key))
  return { ...hash, derive: (ctx, password) => hash.derive(ctx, normalise(password, 'NFKC')) }
}

/** Firebase keeps not the derived key, but the project's signer key encrypted under it. */
function firebase(format: string, cost: Cost, parts: Record<'salt' | 'separator' | 'signer' | 'key', string>) {
  const [salt, signer] = [concatBytes(fromBase64(parts.salt), fromBase64(parts.separator)), fromBase64(parts.signer)]
  const hash = scrypt(format, cost, salt, fromBase64(parts.key), 32)
  demand(signer.length === hash.key.length, 'it is not as long as the signer key')
  const derive: ForeignHash['derive'] = async (ctx, password) => {
    const derived = new Uint8Array(await hash.derive(ctx, password))
    const key = await crypto.subtle.importKey('raw', derived, 'AES-CTR', false, ['encrypt'])
    const mode = { name: 'AES-CTR', counter: new Uint8Array(16), length: 64 }
    return new Uint8Array(await crypto.subtle.encrypt(mode, key, signer))
  }
  return { ...hash, derive }
}

export const scryptLayouts: Layout[] = [
  [
    /^scrypt\$(\d+)\$([^$]+)\$(\d+)\$(\d+)\$([^$]+)$/,
    ([N, salt, r, p, key]) => scrypt('django-scrypt', [+N, +r, +p], utf8(salt), fromBase64(key)),
  ],
  [
    /^scrypt:(\d+):(\d+):(\d+)\$([^$]+)\$((?:[\da-f]{2})+)$/,
    ([N, r, p, salt, key]) => scrypt('werkzeug-scrypt', [+N, +r, +p], utf8(salt), hexToBytes(key)),
  ],
  [/^\$scrypt\$([^$]+)\$([^$]*)\$([^$]+)$/, ([list, salt, key]) => phc(list, salt, key)],
  [
    /^\{scrypt(?:@SpringSecurity_v5_8)?\}\$([\da-f]{1,2})([\da-f]{2})([\da-f]{2})\$([^$]+)\$([^$]+)$/,
    ([ln, r, p, salt, key]) =>
      scrypt('spring-scrypt', [2 ** +`0x${ln}`, +`0x${r}`, +`0x${p}`], fromBase64(salt), fromBase64(key)),
  ],
  [/^([\da-f]{32}):([\da-f]{128})$/, ([salt, key]) => betterAuth(salt, key)],
  [
    /^\$fbscrypt\$v=1,n=(\d+),r=(\d+),p=(\d+)(?:,ss=([^,$]*))?,sk=([^$]+)\$([^$]+)\$([^$]+)$/,
    ([ln, r, p, separator, signer, salt, key]) =>
      firebase('supabase-fbscrypt', [2 ** +ln, +r, +p], { salt, separator, signer, key }),
  ],
  [
    /^\$firescrypt\$ln=(\d+),r=(\d+),p=(\d+)\$([^$]+)\$([^$]+)\$([^$]*)\$([^$]+)$/,
    ([ln, r, p, salt, key, separator, signer]) =>
      firebase('kratos-firescrypt', [2 ** +ln, +r, +p], { salt, separator, signer, key }),
  ],
]
