import type { CountryCode } from 'libphonenumber-js/min'
import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import { tidy } from '../../platform/text.ts'
import { settingsOf } from '../settings/settings.ts'

/** A phone number as typed. `toE164` makes sense of it. */
export const phone = z.string().check(z.minLength(1), z.maxLength(64))

// Loaded on first use: a password login has no need of it.
const library = () => import('libphonenumber-js/min')

/** The number in E.164, or undefined if the text is none. */
export async function readPhone(typed: string, country?: string): Promise<string | undefined> {
  const options = { defaultCountry: country as CountryCode | undefined, extract: false }
  const number = (await library()).parsePhoneNumberFromString(cleaned(typed), options)
  return number?.isPossible() && !number.ext && number.number.length <= 16 ? number.number : undefined
}

/** Phones put direction marks around a copied number, and spreadsheets an apostrophe before it. */
const cleaned = (typed: string): string =>
  tidy(typed.replace(/\p{Cf}/gu, ''))
    .replace(/^(tel:|')/, '')
    .replace(/^\((?=\+|00)/, '')
    .replace(/^00/, '+')

export async function toE164(ctx: Context, typed: string): Promise<string> {
  const { defaultCountry } = (await settingsOf(ctx)).get('auth/messages')
  const number = await readPhone(typed, defaultCountry)
  if (number) return number
  const national = !cleaned(typed).startsWith('+') && !defaultCountry
  throw invalidField('phone', national ? 'needs a country code, as no default country is set' : 'is not a phone number')
}

export const countryOf = async (e164: string): Promise<string | undefined> =>
  (await library()).parsePhoneNumberFromString(e164)?.country

// Country codes are a prefix code (E.164): 1 and 7, these of two digits, and the rest have three.
const COUNTRY_CODE = /^\+(?:[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|\d{3})/

/** Shows the country code and the last three digits, or fewer of a very short number. */
export function maskPhone(e164: string): string {
  const country = COUNTRY_CODE.exec(e164)?.[0] ?? '+'
  const hidden = Math.max(2, e164.length - country.length - 3)
  return `${country}${'•'.repeat(hidden)}${e164.slice(country.length + hidden)}`
}
