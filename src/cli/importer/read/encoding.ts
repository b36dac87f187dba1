import { isUtf8 } from 'node:buffer'
import { FileError } from '../problems.ts'
import type { Bytes } from './input.ts'
import { decode, split } from './text.ts'

/** By the first bytes of a file, in hex. */
const UNREADABLE = {
  '504b0304': 'it is a workbook or a zip archive; save or unpack it as CSV',
  d0cf11e0: 'it is a workbook; save it as CSV',
  '1f8b': 'it is compressed; unpack it, or pipe it through gunzip',
  '(fffe0000|0000feff)': 'it is UTF-32; save it as UTF-8',
}
const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }
const UNMARKED = { '..00..00': 'utf-16le', '00..00..': 'utf-16be' }

// These patterns run on raw bytes, one character to a byte.
const BETWEEN_WORDS = /[^@-~\x80-\xff]+/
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
 * Finds how a file is encoded: by its byte-order mark, else as the operator says, else from its bytes.
 * The label is one that `TextDecoder` knows. If it is `guessed`, the operator should check a name.
 */
export function findEncoding(bytes: Bytes, stated?: string): { label: string; guessed: boolean } {
  const start = bytes()
    .take(4)
    .reduce((hex, chunk) => hex + chunk.toString('hex', 0, 4), '')
  const byStart = (table: Record<string, string>) => Object.entries(table).find(([hex]) => start.match(`^${hex}`))?.[1]
  const refusal = byStart(UNREADABLE)
  if (refusal) throw new FileError(refusal)

  const known = byStart(BYTE_ORDER_MARKS) ?? stated ?? byStart(UNMARKED)
  const label = known ?? (decode(bytes, 'utf-8').some((text) => text.includes('\ufffd')) ? guess(bytes) : 'utf-8')
  if (label) return { label, guessed: !known && label !== 'utf-8' }
  const examples = '--encoding gbk, windows-1251, shift_jis or euc-kr'
  throw new FileError(`it is not UTF-8, and its code page is unclear; name it, as in ${examples}`)
}

/**
 * Tells Windows-1252, GBK and UTF-8, even with a few damaged bytes, apart, by the words that are not ASCII.
 * Gives `undefined` unless exactly one fits, since a wrong guess would load accounts under garbled names.
 * Detectors such as chardet need running text, and misjudge a table in which only a few names are not ASCII.
 */
function guess(bytes: Bytes): string | undefined {
  const count = { words: 0, utf8: 0, western: 0, characters: 0, chinese: 0 }
  const distinct = new Set<string>()
  const raw = bytes().map((chunk) => chunk.toString('latin1'))
  for (const word of split(raw, BETWEEN_WORDS, 'word').filter((word) => HIGH_BYTE.test(word))) {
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
  const [only, second] = [
    count.utf8 >= count.words * 0.6 && 'utf-8',
    count.utf8 === 0 && count.western >= count.words * 0.9 && 'windows-1252',
    count.chinese >= count.characters * 0.75 && !mayBeKorean && 'gbk',
  ].flatMap((label) => label || [])
  return second ? undefined : only
}

/** Western words are mostly ASCII: accents come one or two at a time, among plain letters. */
function looksWestern(word: string): boolean {
  if (HIGH_BYTE.test(word.replace(WESTERN, '')) || /[\x80-\xff]{4}/.test(word)) return false
  return word.length === 1 || /[a-z]/i.test(word)
}
