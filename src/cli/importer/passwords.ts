import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Cells } from './cells.ts'
import { RowError } from './problems.ts'

export const PASSWORD_FORMS = ['clear', 'hashed'] as const

/** What a column called `password` holds. `mixed` is a finding: some of its values are hashes, and some may not be. */
export type PasswordForm = (typeof PASSWORD_FORMS)[number] | 'mixed'

/** A password as the row gives it. */
export interface StoredPassword {
  text: string
  /** Whether the row says that it is a hash. A column called `password` leaves that open. */
  hashed: boolean
  hasher?: string
}

const HASH_SHAPES = [
  /^\$[\w-]+\$.{16}/, // crypt(3) and PHC
  /^\$2[abxy]?\$/, // bcrypt, even if cut short
  /^\{[\w@.-]+\}.{13}/, // Spring Security and LDAP
  /^[a-z][\w:-]*\$.*\$.{16}/i, // Django and Werkzeug
  /^![a-z\d]{40}$/i, // Django's mark for no password
  /^[\\*0]?x?[\da-f]{32,}(:.*)?$/i,
  /^(?=.{24})([a-z\d+/]{4})+([a-z\d+/]{2}==|[a-z\d+/]{3}=)$/i,
]
const SCHEMES = /argon2|pbkdf2|scrypt|bcrypt.(?:sha256|peppered|salted)|bcrypt|hmac|ldap|md[45]|sha-?(?:1|256|512)/i

export function readPassword(cells: Cells): StoredPassword | undefined {
  const hash = cells.text('passwordHash')
  const hasher = cells.text('hasher')?.toLowerCase()
  if (hash) return { text: hash, hashed: true, hasher }

  const password = cells.value('password')
  if (password === undefined) return undefined
  if (typeof password !== 'string') throw new RowError('password is not text')
  return { text: password, hashed: hasher !== undefined || cells.value('salt') !== undefined, hasher }
}

export function looksHashed(text: string): boolean {
  const start = text.trim().slice(0, 256)
  return !start.startsWith('{noop}') && (identifyHash(text).known || HASH_SHAPES.some((shape) => shape.test(start)))
}

/**
 * Decides what to send for a password. A hash must never be taken for clear text, or anyone who has seen the file
 * could log in with it.
 */
export function resolvePassword(
  stored: StoredPassword | undefined,
  form: PasswordForm,
): { password?: string; passwordHash?: string; unverifiable?: string } {
  if (!stored) return {}
  const { text, hashed, hasher = 'bcrypt' } = stored
  if (text.startsWith('{noop}')) return { password: text.slice('{noop}'.length) }

  // Django writes `bcrypt$` before a plain bcrypt hash.
  const passwordHash = text.trim().replace(/^bcrypt\$(?=\$)/, '')
  if (hasher !== 'bcrypt') return { unverifiable: schemeOf(hasher) }
  if (!identifyHash(passwordHash).refused) return { passwordHash }

  if (!hashed && form === 'clear') return { password: text }
  if (!hashed && form === 'mixed' && !looksHashed(text)) {
    throw new RowError('its password looks like clear text, and others like hashes; give --passwords clear or hashed')
  }
  if (/^(![a-z\d]{40}|[!*]+)$/i.test(passwordHash)) return {}
  if (/^(\{bcrypt\}|\$2)/.test(passwordHash))
    return { unverifiable: 'bcrypt that is damaged, outdated or above cost 16' }
  return { unverifiable: schemeOf(/^[${]?[\w-]{1,30}(?=[$}@:])/.exec(passwordHash)?.[0] ?? '') }
}

/** Only ever a word from a fixed list, so that no part of a hash reaches a message. */
function schemeOf(label: string): string {
  return SCHEMES.exec(label)?.[0].toLowerCase() ?? 'unknown scheme'
}
