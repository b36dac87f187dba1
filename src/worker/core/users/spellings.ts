import type { Context } from '../../platform/context.ts'
import { fold, nameKey } from '../../platform/text.ts'
import { lastSettings, settingsOf, unlessCorrupt } from '../settings/settings.ts'
import { readPhone } from './phones.ts'

const E164 = /^\+\d+$/
const INTERNATIONAL = /^\(?(\+|00)[\d\s()./\p{Pd}]{7,30}$/u
const NATIONAL = /^[\d\s()./\p{Pd}]{7,30}$/u

/** A name as typed, then with its email domain in Unicode, and last as its key. Any of them may be the stored one. */
export async function emailSpellings(name: string): Promise<string[]> {
  const key = nameKey(name)
  const [, local, host] = /^(.+@)([^@]*\bxn--[^@]*)$/.exec(key) ?? []
  const unicode = host ? fold(local + (await decoded(host))) : key
  const others = [fold(name), unicode].filter((other) => other !== key && nameKey(other) === key)
  return [...new Set(others), key]
}

async function decoded(host: string): Promise<string> {
  const { default: punycode } = await import('punycode/punycode.js')
  try {
    return punycode.toUnicode(host)
  } catch {
    return host
  }
}

/** The number that a name spells in some other way than E.164. Most names are told apart without the library. */
async function numberIn(ctx: Context, name: string): Promise<string | undefined> {
  if (E164.test(name)) return undefined
  if (INTERNATIONAL.test(name)) return readPhone(name)
  if (!NATIONAL.test(name)) return undefined
  // The last settings read will do. To wait for new ones would cost every numeric user name a round trip.
  const settings = lastSettings() ?? (await settingsOf(ctx))
  const country = unlessCorrupt(() => settings.get('auth/messages').defaultCountry)
  return country && readPhone(name, country)
}

/** The folded names under which a typed one may be stored. The last is the same for every way to type it. */
export async function spellingsOf(ctx: Context, name: string): Promise<string[]> {
  const number = await numberIn(ctx, fold(name))
  return number ? [fold(name), number] : emailSpellings(name)
}
