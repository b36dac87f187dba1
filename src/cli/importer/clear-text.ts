import { createRequire } from 'node:module'
import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Choices } from './options.ts'
import { FileError, type Tally } from './problems.ts'

/** A hash that names its scheme, as crypt(3), Spring Security, LDAP and Django write it, or Django's "no password". */
const LABELLED = /^(\$[\w-]+\$.{16}|\{[\w@.-]+\}.{13}|[a-z][\w:-]*\$.*\$.{16}|![a-z\d]{40}$)/i
/** Hex, padded base64, or a mask that stands where a password was. */
const ENCODED = /[\da-f]{16}|[\da-f]{8}(-[\da-f]{4}){3}|^[a-z\d+/]{10,}==?$|^[*x•!]+$|^\W*(redacted|hidden|masked)\W*$/i
/** As long as a digest in base64, or just as crypt(3) writes one. */
const DIGESTS = /[\w+/.-]{22,}|[\w+/.]{20,}|(?<![\w./])[a-zA-Z\d./]{12}[.26AEIMQUYcgkosw](?![\w./])/g
const CHECKSUM = /^(-?(?!.*(1234|0000))\d{9,}|(?=.*\d[a-f])[\da-f]{8,})$/i
/** The very form of crypt(3), or of 80 bits and more in base32, unless it is a word and then a number. */
const TOKEN =
  /^(?![A-Z]?[a-z]+\d*$|([A-Z][a-z]{2,})+\d*$)([a-zA-Z\d./]{12}[.26AEIMQUYcgkosw]|[a-z2-7]{16,}|[A-Z2-7]{16,})$/
/** What database tools write where a value is absent or not shown. */
const PLACEHOLDER = /^[(<[]?(null|nil|none|undefined|blob|filtered)[)>\]]?$/i
const PARTS = /\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})|\p{Lo}+|\d+/gu
const UNSPOKEN = /[^aeiouy\d\P{ASCII}]{5}|^[^aeiouy\d\P{ASCII}]{3,}$/iu

/** Words and numbers come in few and long parts that can be said aloud. Random characters keep changing their kind. */
function readsAsWords(text: string, shortest: number): boolean {
  const parts = text.match(PARTS) ?? []
  const spoken = parts.filter((part) => !UNSPOKEN.test(part)).join('')
  return spoken.length >= Math.max(parts.length * shortest, parts.join('').length * 0.75)
}

let common: Set<string> | undefined

/** Every four characters in a row, with any digit as 0. */
function fours(text: string): string[] {
  const plain = text.toLowerCase().replace(/\d/g, '0')
  return Array.from({ length: plain.length - 3 }, (_, start) => plain.slice(start, start + 4))
}

/** Random letters can be said aloud by chance, but their sequences are seldom those of words and common passwords. */
function isSpelt(run: string): boolean {
  // The lists are large, and a file of hashes never needs them.
  const lists = (): Record<string, string[]> => createRequire(import.meta.url)('@zxcvbn-ts/language-common').dictionary
  common ??= new Set(Object.values(lists()).flatMap((words) => words.flatMap(fours)))
  const all = fours(run)
  return all.filter((four) => common?.has(four)).length >= all.length * 0.65
}

/** Whether a value names a scheme and holds a digest, which nobody chooses as a password. */
export const isLabelled = (text: string): boolean =>
  LABELLED.test(text.trim().slice(0, 256)) && isMachineMade(text.slice(0, 256))

function isMachineMade(text: string): boolean {
  const isDigest = (run: string) => /([a-z]\d+[a-z].*){3}/i.test(run) || !readsAsWords(run, run.length === 13 ? 4 : 3)
  return ENCODED.test(text) || (text.match(DIGESTS)?.some(isDigest) ?? false)
}

/** No list of schemes is complete, so a value counts as chosen by a person only if it reads like one. */
export function judgePassword(password: string): 'hash' | 'machine' | 'unsure' | 'chosen' {
  const text = password.trim().slice(0, 256)
  if (identifyHash(password).known || LABELLED.test(text)) return 'hash'
  if (isMachineMade(text)) return 'machine'
  const runs = text.match(/[a-z\d]{12,}/gi) ?? []
  if ([CHECKSUM, TOKEN, PLACEHOLDER].some((pattern) => pattern.test(text)) || !runs.every(isSpelt)) return 'unsure'
  const spelt = text.replace(/(?<=\p{L})[@$0134](?=\p{Ll})/gu, 'a')
  const hasWord = /(^.|[ _-][a-z])[a-z]{3,}[ _-][^A-Z]*$/.test(text)
  return text.length < 8 || hasWord || readsAsWords(spelt, 3) ? 'chosen' : 'unsure'
}

/** Among people's passwords a few come from a password manager. One that is shaped like a digest is doubt enough. */
export function settlePasswords({ hash, machine, unsure, chosen }: Tally): Choices['passwords'] {
  const doubts = (machine?.count ?? 0) + (unsure?.count ?? 0)
  if (hash) return 'mixed'
  if (doubts === 0 || (!machine && chosen && doubts < chosen.count)) return chosen ? 'clear' : 'hashed'
  const line = Math.min(...[machine, unsure].flatMap((found) => found?.line ?? []))
  const found = `${doubts} of its passwords, the first on line ${line}, look made by a machine`
  throw new FileError(`${found}; give --passwords hashed to load the accounts without them, or --passwords clear`)
}
