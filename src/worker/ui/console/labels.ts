import { en, type Key } from '../../platform/locales/en.ts'
import type { Translate } from '../../platform/sentences.ts'

type LabelKey = Extract<Key, `label.${string}`>

/** What a form calls a field or a row, if there is a `label.` sentence for its name. */
export const labelOf = (t: Translate, name: string): string | undefined =>
  Object.hasOwn(en, `label.${name}`) ? t(`label.${name}` as LabelKey) : undefined
