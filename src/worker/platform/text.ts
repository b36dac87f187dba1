import * as z from 'zod/mini'

/** Normalising takes the square of the length of a run of accents. Text this long is no name, code or new password. */
export const normalise = (text: string, form: 'NFC' | 'NFKC'): string =>
  text.length > 4096 ? text : text.normalize(form)

/** How a password is hashed and measured. */
export const composed = (text: string): string => normalise(text, 'NFC')

/** How a name, email or domain is shown. */
export const tidy = (text: string): string => normalise(text, 'NFKC').trim()

/** How names, emails and domains are compared, in code, keys and indexes alike: case ignored, accents kept. */
export const fold = (text: string): string => tidy(tidy(text).toLowerCase()).replaceAll('ς', 'σ')

/** Equal for names that are one: folded, and with an email's international domain in ASCII, as DNS has it. */
export function nameKey(name: string): string {
  const folded = fold(name)
  if (/^[ -~]*$/.test(folded)) return folded
  const [, local, host = ''] = /^([^@]+@)([\p{L}\p{M}\p{N}.-]+)$/u.exec(folded) ?? []
  return /\P{ASCII}/u.test(host) ? local + (URL.parse(`http://${host}`)?.hostname ?? host) : folded
}

/** Control characters, halves of surrogate pairs, and marks that show nothing, but for those that shape letters. */
const INVISIBLE = /[\p{Cc}\p{Cs}]|(?![\p{Join_Control}\p{Variation_Selector}])\p{Default_Ignorable_Code_Point}/u

const visible = (clean: (text: string) => string, max: number): z.ZodMiniString<string> =>
  z.string().check(
    z.overwrite(clean),
    z.minLength(1),
    z.maxLength(max),
    z.refine((text) => !INVISIBLE.test(text), 'must not hold control characters'),
  )

/** A line of text that is kept as given, less the white space around it. */
export const line = (max: number): z.ZodMiniString<string> => visible((text) => text.trim(), max)

export const name = visible(tidy, 254).check(
  z.refine((text) => fold(text).length <= 255, 'is too long once normalised'),
)

export const email = name.check(z.regex(/^[^\s@,;<>"]+@[^\s@,;<>".]+(\.[^\s@,;<>".]+)+$/, 'is not an email address'))

export const domain = visible(fold, 64)

export const DEFAULT_DOMAIN = 'default'

export const emailDomain = domain.check(
  z.regex(/^[\p{L}\p{M}\p{N}-]+(\.[\p{L}\p{M}\p{N}-]+)+$/u, 'must look like example.com'),
)

export const userId = line(128)

/** Never trimmed. bcrypt would let `a`, NUL, `a` match the hash of `a`. */
export const newPassword = z
  .string()
  .check(z.refine((text) => text.isWellFormed() && !text.includes('\0'), 'must be valid Unicode, without NUL'))

export const password = newPassword.check(z.minLength(1))

/** A code as people type or paste it: spaces, hyphens and full-width digits are tolerated, leading zeros count. */
export const passcode = z.string().check(
  z.maxLength(128),
  z.overwrite((text) => tidy(text).replace(/[\s\p{Pd}]/gu, '')),
  z.minLength(1),
)

/** A receipt, challenge or token that the service issued. */
export const opaque = z.string().check(z.minLength(1), z.maxLength(8192))
