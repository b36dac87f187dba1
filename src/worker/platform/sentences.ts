import { loadedCatalogue } from './languages.ts'
import { en, type Key } from './locales/en.ts'

type PlaceholdersIn<Text> = Text extends `${string}{${infer Name}}${infer Rest}`
  ? (Name extends '' | `${string}|${string}` ? never : Name) | PlaceholdersIn<Rest>
  : never

type Placeholder<K extends Key> = PlaceholdersIn<(typeof en)[K]>

/** The argument that fills a sentence's placeholders, if it has any. */
type Values<K extends Key, Value> = [Placeholder<K>] extends [never] ? [] : [values: Record<Placeholder<K>, Value>]

/** The key of a sentence that has no placeholder. */
export type PlainKey = { [K in Key]: [Placeholder<K>] extends [never] ? K : never }[Key]

/** Gives a sentence as text, or as a list of pieces if a value is an element. */
export interface Translate {
  <K extends Key>(key: K, ...values: Values<K, string | number>): string
  <K extends Key, Given extends Record<Placeholder<K>, unknown>>(key: K, values: Given): (Given[keyof Given] | string)[]
}

/** A text whose reader is not yet known: by language, as a custom method writes it, or by its key, from `say`. */
export type Sentence = {
  en: string
  zh: string
  key?: Key
  values?: Record<string, unknown>
}

/** `{name}`, or a word that agrees with a number: `{count|one:minute|other:minutes}`. */
export const PLACEHOLDER = /\{(\w+)((?:\|\w+:[^{}|]*)*)\}/g

const pluralRules = new Map<string, Intl.PluralRules>()

function pluralForm(language: string, forms: string, count: number): string {
  const rules = pluralRules.get(language) ?? new Intl.PluralRules(language)
  pluralRules.set(language, rules)
  const formFor = (category: string): string | undefined => forms.split(`|${category}:`)[1]?.split('|')[0]
  return formFor(rules.select(count)) ?? formFor('other') ?? ''
}

/** Puts the values into a sentence. They are never read as placeholders themselves. */
export function fill(language: string, text: string, values: Record<string, unknown> = {}): string | unknown[] {
  const pieces: unknown[] = []
  let done = 0
  for (const { 0: whole, 1: name = '', 2: forms, index } of text.matchAll(PLACEHOLDER)) {
    pieces.push(text.slice(done, index), forms ? pluralForm(language, forms, Number(values[name])) : values[name])
    done = index + whole.length
  }
  pieces.push(text.slice(done))
  return pieces.some((piece) => typeof piece === 'object') ? pieces : pieces.join('')
}

/**
 * A sentence of the catalogues, to be put into the reader's language later.
 * @example throw new ApiError('weak_password', { sentence: say('error.passwordShort', { length: 8 }) })
 */
export const say = <K extends Key>(key: K, ...[values]: Values<K, string | number>): Sentence => ({
  key,
  values,
  get en() {
    return fill('en', en[key], values) as string
  },
  /** In English until a request has asked for Chinese. */
  get zh() {
    const text = loadedCatalogue('zh')?.[key]
    return text ? (fill('zh', text, values) as string) : this.en
  },
})
