import { firebaseHash } from '../../worker/core/users/hashes/fields.ts'
import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Cells } from './cells.ts'
import { isLabelled, judgePassword } from './clear-text.ts'
import type { Choices } from './options.ts'
import { FileError, RowError } from './problems.ts'
import { findEncoding } from './read/encoding.ts'
import type { Bytes } from './read/input.ts'
import { decode } from './read/text.ts'

/** How Spring Security, Dovecot and nginx mark clear text. */
const CLEAR = /^\{(noop|PLAIN)\}/
/** What Django, Nextcloud and LDAP write before a hash that is complete without it. */
const WRAPPING = /^(bcrypt\$|[123]\||\{(?:[A-Z\d]+-)?CRYPT\})(?=\$)/
const BAD_BCRYPT = 'bcrypt that is damaged, outdated or above cost 16'
const SCHEMES = /argon2|pbkdf2|scrypt|bcrypt.(?:sha256|peppered|salted)|bcrypt|hmac|ldap|md[45]|sha-?(?:1|256|512)/i

/** `isOpen` says that the row leaves open whether it is a hash, as a column called `password` does. */
export function readPasswords(cells: Cells) {
  const hash = cells.read('passwordHash')
  const text = hash ?? cells.read('password')
  if (text === undefined) return []
  if (typeof text !== 'string') throw new RowError('password is not text')
  const [hasher, salt] = [cells.read('hasher')?.toLowerCase(), cells.read('salt')]
  const isOpen = !(hash || hasher || salt || CLEAR.test(text))
  const bare = WRAPPING.test(text.trim()) ? text.trim().replace(WRAPPING, '') : text
  return [{ text: bare, isOpen, hasher, salt, changedAt: cells.read('passwordChangedAt') }]
}

/**
 * Decides what to send for a password. A hash must never be taken for clear text, or anyone who has seen the file
 * could log in with it.
 */
export function resolvePassword(
  [stored, ...others]: ReturnType<typeof readPasswords>,
  { passwords: form, firebase }: Choices,
): { password?: string; passwordHash?: string; unverifiable?: string } {
  if (!stored) return {}
  const { text, isOpen, hasher, salt } = stored
  if (others.some((other) => other.text !== text)) throw new RowError('it has two passwords, and they differ')
  if (CLEAR.test(text)) return { password: text.replace(CLEAR, '') }

  const passwordHash = (firebase && firebaseHash.safeParse({ ...firebase, hash: text, salt }).data) ?? text.trim()
  const { format, known, refused } = identifyHash(passwordHash)
  // The product hashed more than the password, or a digest of it, so the right password would not match.
  if (hasher && (/salted|peppered/.test(hasher) || (format === 'bcrypt' && hasher !== 'bcrypt'))) {
    return { unverifiable: schemeOf(hasher) }
  }
  if (format) return { passwordHash }

  if (isOpen && form === 'clear' && !known && !isLabelled(text)) return { password: text }
  if (isOpen && form === 'mixed' && /chosen|unsure/.test(judgePassword(text))) {
    throw new RowError('its password looks like clear text, and others like hashes; give --passwords clear or hashed')
  }
  if (/^(![a-z\d]{40}|[!*]+)$/i.test(passwordHash)) return {}
  if (/^(\{bcrypt\}|\$2)/.test(passwordHash)) return { unverifiable: BAD_BCRYPT }
  const scheme = schemeOf(hasher ?? /^[${]?[\w-]{1,30}(?=[$}@:])/.exec(passwordHash)?.[0] ?? '')
  if (!known) return { unverifiable: scheme }
  return { unverifiable: `${SCHEMES.test(scheme) ? `${scheme}, which` : 'it'} ${refused}` }
}

/** Only ever a word from a fixed list, so that no part of a hash reaches a message. */
const schemeOf = (label: string): string => SCHEMES.exec(label)?.[0].toLowerCase() ?? 'unknown scheme'

/** Reads the `hash_config { … }` of Firebase's console, or the same as JSON. */
export function readFirebaseConfig(bytes: Bytes): Record<string, string> {
  const text = [...decode(bytes, findEncoding(bytes).label)].join('')
  const pairs = text.matchAll(/\b(\w+)["']?\s*[:=][ \t]*["']?([\w+/=-]*)/g)
  const config = Object.fromEntries(pairs.map(([, name, value]) => [name, value]))
  const missing = firebaseHash.safeParse({ ...config, hash: '', salt: '' }).error?.issues.map(({ path }) => path[0])
  if (missing) throw new FileError(`it lacks ${missing.join(', ')}; copy the whole hash_config from Firebase's console`)
  if (!/^scrypt$/i.test(config.algorithm ?? 'SCRYPT')) throw new FileError('its algorithm is not SCRYPT')
  return config
}
