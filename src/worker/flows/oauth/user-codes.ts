import * as z from 'zod'
import { randomBytes } from '../../platform/crypto.ts'
import { passcode } from '../../platform/text.ts'

/** RFC 8628, section 6.1: without vowels they spell no word. */
const LETTERS = 'BCDFGHJKLMNPQRSTVWXZ'
const LENGTH = 8

/** Bytes from here up would make some letters likelier than others. */
const EVEN_BELOW = 256 - (256 % LETTERS.length)

const hyphenated = (code: string): string => `${code.slice(0, LENGTH / 2)}-${code.slice(LENGTH / 2)}`

export function newUserCode(): string {
  const bytes = [...randomBytes(2 * LENGTH)].filter((byte) => byte < EVEN_BELOW).slice(0, LENGTH)
  if (bytes.length < LENGTH) return newUserCode()
  return hyphenated(bytes.map((byte) => LETTERS[byte % LETTERS.length]).join(''))
}

/** A user code as it is typed, in any case and with any hyphens or spaces. */
export const typedUserCode = z.pipe(
  passcode.check(z.toUpperCase(), z.regex(new RegExp(`^[${LETTERS}]{${LENGTH}}$`))),
  z.transform(hyphenated),
)
