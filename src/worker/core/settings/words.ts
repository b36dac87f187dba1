import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { BUILT_IN, lineage, loadCatalogue, matchLanguage } from '../../platform/languages.ts'
import { type Catalogue, en, type Key } from '../../platform/locales/en.ts'
import { oncePer } from '../../platform/memo.ts'
import { fill, type Sentence, type Translate } from '../../platform/sentences.ts'
import { LOCALES, languageOfRow, sentenceFault } from './locales.ts'
import { lastSettings, Settings, settingsOf, unlessCorrupt } from './settings.ts'

/** The sentences of one language, with the operator's changes. */
export interface Words {
  language: string
  t: Translate
  tell(sentence: Sentence): string
}

const NO_SETTINGS = new Settings({})
const anyObject = z.record(z.string(), z.unknown())

/** Never fails, as the page that reports an outage needs its words and its brand too. */
export const settingsToShow = (ctx: Context): Promise<Settings> =>
  settingsOf(ctx).catch(() => lastSettings() ?? NO_SETTINGS)

const rowOf = (settings: Settings, id: string): Record<string, unknown> | undefined =>
  unlessCorrupt(() => settings.row(LOCALES, id, anyObject))

/** The built-in languages, then those that the operator added. */
export const offeredLanguages = oncePer((settings: Settings): string[] => {
  const added = settings.ids(LOCALES).flatMap((id) => (rowOf(settings, id) && languageOfRow(id)) ?? [])
  return [...new Set([...BUILT_IN.keys(), ...added.sort()])]
})

/** Plain SQL passes no check, so whatever a write would refuse is left out. */
function overrides(settings: Settings, language: string): Partial<Catalogue> {
  const ids = settings.ids(LOCALES).filter((id) => languageOfRow(id) === language)
  const entries = ids.sort().flatMap((id) => Object.entries(rowOf(settings, id) ?? {}))
  return Object.fromEntries(entries.filter(([key, text]) => !sentenceFault(key, text)))
}

async function gather(settings: Settings, language: string): Promise<Words> {
  const tags = [...new Set([...lineage(language), 'en'])]
  const layers = await Promise.all(
    tags.map(async (tag) => ({ tag, texts: { ...(await loadCatalogue(tag)), ...overrides(settings, tag) } })),
  )
  const translate = (key: Key, values?: Record<string, unknown>): unknown => {
    const layer = layers.find(({ texts }) => texts[key])
    return fill(layer?.tag ?? 'en', layer?.texts[key] ?? en[key], values)
  }
  const tell = (sentence: Sentence): string => {
    if (sentence.key) return translate(sentence.key, sentence.values) as string
    return tags.map((tag) => (sentence as Record<string, unknown>)[tag]).find(Boolean) as string
  }
  return { language, t: translate as Translate, tell }
}

const gathered = oncePer((_: Settings) => new Map<string, Words>())

/** The language for a reader who wants these tags, the best first. */
export const languageFor = (wanted: string[], settings = lastSettings() ?? NO_SETTINGS): string =>
  matchLanguage(wanted, offeredLanguages(settings)) ?? 'en'

/** The words for such a reader. It asks no store: without `settings`, it goes by the last that this isolate read. */
export async function wordsFor(wanted: string[], settings = lastSettings() ?? NO_SETTINGS): Promise<Words> {
  const language = languageFor(wanted, settings)
  const words = gathered(settings).get(language) ?? (await gather(settings, language))
  gathered(settings).set(language, words)
  return words
}
