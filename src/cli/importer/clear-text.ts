import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Choices } from './options.ts'
import { FileError } from './problems.ts'

/** A hash that names its scheme, as crypt(3), Spring Security, LDAP and Django write it, or Django's "no password". */
const LABELLED = /^(\$[\w-]+\$.{16}|\{[\w@.-]+\}.{13}|[a-z][\w:-]*\$.*\$.{16}|![a-z\d]{40}$)/i
/** Hex, padded base64, or a mask that stands where a password was. */
const ENCODED = /[\da-f]{16}|[\da-f]{8}(-[\da-f]{4}){3}|^[a-z\d+/]{10,}==?$|^[*x•!]+$|^\W*(redacted|hidden|masked)\W*$/i
/** As long as a digest in base64, or just as crypt(3) writes one. */
const DIGESTS = /[\w+/.-]{22,}|[\w+/.]{20,}|(?<![\w./])[a-zA-Z\d./]{12}[.26AEIMQUYcgkosw](?![\w./])/g
const CHECKSUM = /^(-?(?!.*(1234|0000))\d{9,}|(?=.*\d[a-f])[\da-f]{8,})$/i
const PARTS = /\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})|\p{Lo}+|\d+/gu
const UNSPOKEN = /[^aeiouy\d\P{ASCII}]{5}|^[^aeiouy\d\P{ASCII}]{3,}$/iu

/** Words and numbers come in few and long parts that can be said aloud. Random characters keep changing their kind. */
function readsAsWords(text: string, shortest: number): boolean {
  const parts = text.match(PARTS) ?? []
  const spoken = parts.filter((part) => !UNSPOKEN.test(part)).join('')
  return spoken.length >= Math.max(parts.length * shortest, parts.join('').length * 0.75)
}

/** No list of schemes is complete, so a value counts as chosen by a person only if it reads like one. */
export function judgePassword(password: string): 'hash' | 'machine' | 'unsure' | 'chosen' {
  const text = password.trim().slice(0, 256)
  if (identifyHash(password).known || LABELLED.test(text)) return 'hash'
  const isDigest = (run: string) => /([a-z]\d+[a-z].*){3}/i.test(run) || !readsAsWords(run, run.length === 13 ? 4 : 3)
  if (ENCODED.test(text) || text.match(DIGESTS)?.some(isDigest)) return 'machine'
  if (CHECKSUM.test(text)) return 'unsure'
  const spelt = text.replace(/(?<=\p{L})[@$0134](?=\p{Ll})/gu, 'a')
  const hasWord = /(^.|[ _-][a-z])[a-z]{3,}[ _-][^A-Z]*$/.test(text)
  return text.length < 8 || hasWord || readsAsWords(spelt, 3) ? 'chosen' : 'unsure'
}

/** Judges a column called `password` by all of its values. */
export class PasswordColumn {
  readonly #counts = { hash: 0, machine: 0, unsure: 0, chosen: 0 }
  #firstDoubt?: number

  note(password: string, line: number): void {
    const verdict = judgePassword(password)
    this.#counts[verdict]++
    if (verdict === 'machine' || verdict === 'unsure') this.#firstDoubt ??= line
  }

  /** Among people's passwords a few come from a password manager. One that is shaped like a digest is doubt enough. */
  settle(): Choices['passwords'] {
    const { hash, machine, unsure, chosen } = this.#counts
    if (hash > 0) return 'mixed'
    if (machine + unsure === 0 || (machine === 0 && unsure < chosen)) return chosen > 0 ? 'clear' : 'hashed'
    const found = `${machine + unsure} of its passwords, the first on line ${this.#firstDoubt}, look made by a machine`
    throw new FileError(`${found}; give --passwords hashed to load the accounts without them, or --passwords clear`)
  }
}
