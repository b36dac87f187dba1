import { expect, test } from 'vitest'
import { sentenceFault } from '../../../src/worker/core/settings/locales.ts'
import { ApiError } from '../../../src/worker/platform/errors.ts'
import { BUILT_IN, loadCatalogue, matchLanguage } from '../../../src/worker/platform/languages.ts'
import { fill, say } from '../../../src/worker/platform/sentences.ts'

test.each([...BUILT_IN.keys()])('each sentence in %s has the placeholders of the English', async (language) => {
  const faults = Object.entries(await loadCatalogue(language)).map(([key, text]) => [key, sentenceFault(key, text)])
  expect(faults.filter(([, fault]) => fault)).toEqual([])
})

test.each([
  ['pt-br', 'pt-BR'],
  ['pt_PT', 'pt'],
  ['zh-CN', 'zh'],
  ['zh-HK', 'zh-TW'],
  ['zh-Hant', 'zh-TW'],
  ['ar', 'ar-EG'],
  ['nl * en-GB pt', 'en'],
  ['pt-%% en', 'pt'],
  ['eng constructor', undefined],
])('a reader of %s gets %s', (wanted, language) => {
  expect(matchLanguage(wanted.split(' '), ['en', 'zh', 'pt', 'ar-EG', 'pt-BR', 'zh-TW'])).toBe(language)
})

test('a plural follows the rules of its language', () => {
  const text = '{n} {n|one:minuta|few:minuty|other:minut}'
  expect([1, 22, 25].map((n) => fill('pl', text, { n }))).toEqual(['1 minuta', '22 minuty', '25 minut'])
})

test('a value is never read as a placeholder', () => {
  expect(fill('en', '{a} {b}', { a: '{b} $&', b: 'x' })).toBe('{b} $& x')
})

test('a custom method can read the sentence of an error', async () => {
  await loadCatalogue('zh')
  expect(new ApiError('forbidden').sentence.en).toBe('You are not allowed to do that.')
  expect(say('error.passwordShort', { length: 9 }).zh).toBe('密码至少需要 9 个字符。')
})
