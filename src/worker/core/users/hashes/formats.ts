import type { Context } from '../../../platform/context.ts'
import { hex, sameSecret } from '../../../platform/crypto.ts'
import { readHash } from '../hash-format.ts'
import { argon2Layouts } from './argon2.ts'
import { cryptLayouts } from './crypt.ts'
import { digestLayouts } from './digests.ts'
import { demand, type ForeignHash, type Layout, Refusal } from './layout.ts'
import { pbkdf2Layouts } from './pbkdf2.ts'
import { scryptLayouts } from './scrypt.ts'

const LAYOUTS = [...pbkdf2Layouts, ...scryptLayouts, ...argon2Layouts, ...cryptLayouts, ...digestLayouts]

function readForeign(text: string): ForeignHash | Refusal | undefined {
  const [pattern, read] = (/^[ -~]{1,1024}$/.test(text) && LAYOUTS.find(([pattern]) => pattern.test(text))) || []
  if (!pattern || !read) return undefined
  const match = pattern.exec(text)
  try {
    const hash = read(Array.from({ length: 8 }, (_, i) => match?.[i + 1] ?? '') as Parameters<Layout[1]>[0])
    // A wrong password could match a shorter key by chance.
    demand(hash.key.length >= 16 && hash.key.length <= 128, 'its key must have 16 to 128 bytes')
    return hash
  } catch (error) {
    if (error instanceof Refusal) return error
    throw error
  }
}

/** Has either `format` or `refused`. */
interface HashFinding {
  /** It is laid out as a hash, even if it is damaged or passes a limit. */
  known: boolean
  format?: string
  refused?: string
}

/** Names a hash's format, or says why the service refuses it. It computes nothing, and runs on Node too. */
export function identifyHash(text: string): HashFinding {
  if (readHash(text)) return { format: 'bcrypt', known: true }
  if (/^(\{bcrypt\})?\$2[abxy]?\$/.test(text.trim()))
    return { refused: 'is not a bcrypt hash of cost 4 to 16', known: true }
  const hash = readForeign(text.trim())
  if (hash instanceof Refusal) return { refused: hash.message, known: true }
  return hash ? { format: hash.format, known: true } : { refused: 'is not a hash in a known format', known: false }
}

/** False, too, for a stored text that the service would not have taken. */
export async function verifyForeign(ctx: Context, password: string, text: string): Promise<boolean> {
  const hash = readForeign(text.trim())
  if (!hash || hash instanceof Refusal) return false
  return sameSecret(hex(await hash.derive(ctx, password)), hex(hash.key))
}
