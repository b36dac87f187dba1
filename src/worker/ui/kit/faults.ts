import type { Words } from '../../core/settings/words.ts'
import { en } from '../../platform/locales/en.ts'
import type { PlainKey } from '../../platform/sentences.ts'

const keysByText = new Map(
  Object.entries(en).flatMap(([key, text]) => (key.startsWith('fault.') ? [[text as string, key as PlainKey]] : [])),
)

/** What stands below a refused field. The API gives a cause in English, and its `fault.` key is found by that text. */
export function faultText({ t, language }: Words, cause: string): string {
  const english = `This ${cause}.`
  const key = keysByText.get(english)
  if (key) return t(key)
  // Our own causes finish a sentence that begins with the field. The validator's are not for the public.
  return /^en\b/.test(language) && /^[a-z]/.test(cause) ? english : t('fault.invalid')
}
