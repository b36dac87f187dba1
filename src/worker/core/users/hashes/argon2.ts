import { demand, type ForeignHash, fromBase64, type Layout, limit, limitMemory, parameters } from './layout.ts'
import { freeingMemory } from './memory.ts'
import { EVERY_STEP, inSlices } from './slices.ts'

type Variant = 'argon2d' | 'argon2i' | 'argon2id'

function argon2(format: string, variant: Variant, version: number, list: string, salt: Uint8Array, key: Uint8Array) {
  const { m, t, p } = parameters(list, 'm', 't', 'p')
  demand(version === 16 || version === 19, 'its version must be 16 or 19')
  demand(t >= 1 && p >= 1 && m >= 8 * p, 'it needs a pass, a lane, and 8 KiB for each lane')
  demand(salt.length >= 8, 'its salt has under 8 bytes')
  limitMemory(m * 1024)
  limit((m * t) / 1024, 640, 'MiB over all passes of Argon2')
  limit(p, 64, 'lanes of Argon2')
  const derive: ForeignHash['derive'] = async (ctx, password) => {
    const { argon2dAsync, argon2iAsync, argon2idAsync } = await import('@noble/hashes/argon2.js')
    const hash = { argon2d: argon2dAsync, argon2i: argon2iAsync, argon2id: argon2idAsync }[variant]
    const options = { m, t, p, version, dkLen: key.length, ...EVERY_STEP }
    return inSlices(ctx, 1024, () => freeingMemory(() => hash(password, salt, options)))
  }
  return { format, key, derive }
}

export const argon2Layouts: Layout[] = [
  [
    /^(?:(argon2)|(\{argon2(?:@SpringSecurity_v5_8)?\}))?\$(argon2(?:id|i|d))(?:\$v=(\d+))?\$([^$]+)\$([^$]+)\$([^$]+)$/,
    ([django, spring, variant, version, list, salt, key]) => {
      const format = django ? 'django-argon2' : spring ? 'spring-argon2' : `phc-${variant}`
      return argon2(format, variant as Variant, Number(version || 16), list, fromBase64(salt), fromBase64(key))
    },
  ],
]
