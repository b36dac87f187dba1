import * as z from 'zod/mini'
import { invalidField } from '../../platform/errors.ts'
import { en, type Key } from '../../platform/locales/en.ts'
import { PLACEHOLDER } from '../../platform/sentences.ts'

/** The group of the rows in which an operator rewords sentences or adds a language. */
export const LOCALES = 'locales'

const MAX_SENTENCE = 1000
const PLURAL_FORMS = /^(\|(zero|one|two|few|many):[^|]*)*\|other:[^|]*$/

/** The language of a row's id. One that needs several rows has `nl`, `nl.2`, `nl.3` and so on. */
export function languageOfRow(id: string): string | undefined {
  const [, tag] = /^([a-z]{2,3}(?:-\w+){0,3})(?:\.[\w-]+)?$/.exec(id) ?? []
  try {
    if (!tag || Intl.getCanonicalLocales(tag)[0] !== tag) return undefined
    return tag === 'zh-CN' ? 'zh' : tag
  } catch {
    return undefined
  }
}

/** The placeholders that show a value. */
const namesIn = (text: string): string[] =>
  [...text.matchAll(PLACEHOLDER)].flatMap(([, name = '', forms]) => (forms ? [] : name))

/** Why a text cannot stand for a key, if that is so. */
export function sentenceFault(key: string, text: unknown): string | undefined {
  if (!Object.hasOwn(en, key)) return 'is not the key of a sentence'
  if (typeof text !== 'string' || !text.trim()) return 'must be a sentence'
  if (text.length > MAX_SENTENCE) return `has over ${MAX_SENTENCE} characters`
  if (/(?!\n)[\p{Cc}\p{Cs}]/u.test(text)) return 'must not hold control characters'
  const names = namesIn(en[key as Key])
  for (const [, name = '', forms] of text.matchAll(PLACEHOLDER)) {
    if (!names.includes(name)) return `has the unknown placeholder {${name}}`
    if (forms && !PLURAL_FORMS.test(forms)) return `must give plural forms as {${name}|one:…|other:…}`
  }
  const missing = names.find((name) => !namesIn(text).includes(name))
  if (missing) return `lacks the placeholder {${missing}}`
  return /[{}]/.test(text.replaceAll('{}', '').replace(PLACEHOLDER, ''))
    ? 'has a brace outside a placeholder'
    : undefined
}

/** A row as it is written. Not a record, which passes over `__proto__` in silence. */
export const sentences = z.unknown().check(
  z.superRefine((row, check) => {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) return check.addIssue('is not a JSON object')
    for (const [key, text] of Object.entries(row)) {
      const message = sentenceFault(key, text)
      if (message) check.addIssue({ code: 'custom', path: [key.slice(0, 100)], message })
    }
  }),
)

export function localeRow(id: string): z.ZodMiniType {
  if (!languageOfRow(id))
    throw invalidField('dataId', 'must be a language tag such as nl or pt-BR, or a part such as nl.2')
  return sentences
}
