import * as z from 'zod'
import { utf8 } from '../../platform/crypto.ts'
import { line } from '../../platform/text.ts'

const MAX_METADATA_BYTES = 4096

export const displayName = line(255)

function canonicalLocale(tag: string): string | undefined {
  try {
    return Intl.getCanonicalLocales(tag.replaceAll('_', '-'))[0]
  } catch {
    return undefined
  }
}

/** A BCP 47 tag. `pt_BR`, as many products write it, becomes `pt-BR`. */
export const locale = line(35).check(
  z.refine(canonicalLocale, 'is not a language tag such as en or pt-BR'),
  z.overwrite((tag) => canonicalLocale(tag) ?? tag),
)

function fits(value: unknown): boolean {
  try {
    return utf8(JSON.stringify(value)).length <= MAX_METADATA_BYTES
  } catch {
    return false
  }
}

/** The operator's own facts about a user. Only administrators and hooks write them. */
export const metadata = z.record(z.string(), z.unknown()).refine(fits, 'has over 4 KiB')

export type Metadata = z.output<typeof metadata>
