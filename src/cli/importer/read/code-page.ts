import { isUtf8 } from 'node:buffer'
import type { Bytes } from './input.ts'

// These patterns run on raw bytes, one character to a byte.
const WORD = /[@-~\x80-\xff]+/g
const HIGH_BYTE = /[\x80-\xff]/
/** A Windows-1252 letter or common sign. */
const WESTERN =
  /[\x80\x85\x8a\x8c\x8e\x91-\x97\x99\x9a\x9c\x9e-\xa1\xa3\xa7\xa9-\xab\xae\xb0\xb4\xb7\xba\xbb\xbf-\xff]/g
const GBK_CHARACTER = /[\x80-\xff].?/g
/** GB 2312's punctuation and its 3,755 most used characters. */
const COMMON_CHINESE = /^[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]$/
/** EUC-KR puts its syllables on the same bytes, but stops short of these: a third of Chinese text, and no Korean. */
const BEYOND_KOREAN = /^[\xc9-\xd7]/

/**
 * Tells Windows-1252, GBK and UTF-8, even with a few damaged bytes, apart, by the words that are not ASCII.
 * Gives `undefined` unless exactly one fits, since a wrong guess would load accounts under garbled names.
 */
export function guessCodePage(bytes: Bytes): string | undefined {
  const count = { words: 0, utf8: 0, western: 0, characters: 0, chinese: 0 }
  const distinct = new Set<string>()
  for (const word of foreignWords(bytes)) {
    count.words++
    if (isUtf8(Buffer.from(word, 'latin1'))) count.utf8++
    if (looksWestern(word)) count.western++
    for (const [character] of word.matchAll(GBK_CHARACTER)) {
      count.characters++
      if (COMMON_CHINESE.test(character)) count.chinese++
      distinct.add(character)
    }
  }

  if (count.utf8 === count.words) return 'utf-8'
  const beyondKorean = [...distinct].filter((character) => BEYOND_KOREAN.test(character))
  const mayBeKorean = distinct.size > 4 && beyondKorean.length < distinct.size / 10
  const fits = {
    'utf-8': count.utf8 >= count.words * 0.6,
    'windows-1252': count.utf8 === 0 && count.western >= count.words * 0.9,
    gbk: count.chinese >= count.characters * 0.75 && !mayBeKorean,
  }
  const [only, second] = Object.entries(fits).filter(([, fit]) => fit)
  return second ? undefined : only?.[0]
}

/** Western words are mostly ASCII: accents come one or two at a time, among plain letters. */
function looksWestern(word: string): boolean {
  if (HIGH_BYTE.test(word.replace(WESTERN, '')) || /[\x80-\xff]{4}/.test(word)) return false
  return word.length === 1 || /[a-z]/i.test(word)
}

function* foreignWords(bytes: Bytes): Generator<string> {
  let unfinished = ''
  for (const chunk of bytes()) {
    const text = unfinished + Buffer.from(chunk).toString('latin1')
    unfinished = ''
    for (const { 0: word, index } of text.matchAll(WORD)) {
      if (index + word.length === text.length && word.length < 1024) unfinished = word
      else if (HIGH_BYTE.test(word)) yield word
    }
  }
  if (HIGH_BYTE.test(unfinished)) yield unfinished
}
