import { en, type Key } from '../../platform/locales/en.ts'
import type { Translate } from '../../platform/sentences.ts'

type LabelKey = Extract<Key, `label.${string}`>

/** What a form calls a field or a row: its `label.` sentence, or for a part of a policy the policy form's own. */
export function labelOf(t: Translate, name: string): string | undefined {
  const key = name.startsWith('policy.') ? name : `label.${name}`
  return Object.hasOwn(en, key) ? t(key as LabelKey) : undefined
}
