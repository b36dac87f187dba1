import { type Catalogue, en } from './locales/en.ts'

interface BuiltIn {
  /** What its speakers call it. */
  name: string
  load(): Promise<Catalogue>
}

/** The languages that have a file in `locales/`. Each but English is loaded by the first request that needs it. */
export const BUILT_IN = new Map<string, BuiltIn>([
  ['en', { name: 'English', load: async () => en }],
  ['zh', { name: '简体中文', load: async () => (await import('./locales/zh.ts')).zh }],
  ['es', { name: 'Español', load: async () => (await import('./locales/es.ts')).es }],
  ['fr', { name: 'Français', load: async () => (await import('./locales/fr.ts')).fr }],
  ['de', { name: 'Deutsch', load: async () => (await import('./locales/de.ts')).de }],
  ['pt', { name: 'Português', load: async () => (await import('./locales/pt.ts')).pt }],
  ['ja', { name: '日本語', load: async () => (await import('./locales/ja.ts')).ja }],
])

const loaded = new Map<string, Catalogue>()

export const loadedCatalogue = (language: string): Catalogue | undefined => loaded.get(language)

export async function loadCatalogue(language: string): Promise<Catalogue | undefined> {
  const catalogue = loaded.get(language) ?? (await BUILT_IN.get(language)?.load())
  if (catalogue) loaded.set(language, catalogue)
  return catalogue
}

/** The tag that we publish for a language. Our Chinese serves every `zh`, and says which one it is. */
export const publicTag = (language: string): string => (language === 'zh' ? 'zh-CN' : language)

/** A tag, then ever shorter ones: `zh-Hant-TW`, `zh-Hant`, `zh`. RFC 4647, section 3.4. */
export const lineage = (tag: string): string[] =>
  tag.split('-').map((_, dropped, parts) => parts.slice(0, parts.length - dropped).join('-'))

function likely(tag: string): Intl.Locale | undefined {
  try {
    return new Intl.Locale(tag).maximize()
  } catch {
    return undefined
  }
}

function isWrittenAlike(a: string, b: string): boolean {
  const [one, other] = [likely(a), likely(b)]
  return one !== undefined && one.language === other?.language && one.script === other.script
}

function nearest(tag: string, offered: string[]): string | undefined {
  const [base, ...related] = offered.filter((language) => language.split('-')[0] === tag.split('-')[0])
  if (related.length === 0) return base
  const ancestors = lineage(tag).flatMap((ancestor) => offered.filter((each) => each.toLowerCase() === ancestor))
  // The script counts first: a reader of zh-HK is better served by zh-TW than by zh.
  return [...ancestors, base ?? '', ...related].find((each) => isWrittenAlike(each, tag)) ?? ancestors[0] ?? base
}

/** The offered language for the first of the wanted tags that has one. */
export function matchLanguage(wanted: string[], offered: string[]): string | undefined {
  for (const tag of wanted) {
    const language = nearest(tag.slice(0, 35).toLowerCase().replaceAll('_', '-'), offered)
    if (language) return language
  }
  return undefined
}

export const englishOrChinese = (wanted: string[]): 'en' | 'zh' =>
  matchLanguage(wanted, ['en', 'zh']) === 'zh' ? 'zh' : 'en'

const RIGHT_TO_LEFT = ['Adlm', 'Arab', 'Hebr', 'Mand', 'Nkoo', 'Rohg', 'Samr', 'Syrc', 'Thaa']

export const isRightToLeft = (language: string): boolean =>
  !BUILT_IN.has(language) && RIGHT_TO_LEFT.includes(likely(language)?.script ?? '')

/** What a language is called in itself. */
export const nameOfLanguage = (language: string): string =>
  BUILT_IN.get(language)?.name ?? new Intl.DisplayNames(language, { type: 'language' }).of(language) ?? language
