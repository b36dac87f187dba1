import { FileError } from '../problems.ts'
import { guessCodePage } from './code-page.ts'
import type { Bytes } from './input.ts'

export interface Encoding {
  /** A label that `TextDecoder` knows. */
  label: string
  /** Chosen by the look of the text, so the operator should check a name. */
  guessed: boolean
}

const UNREADABLE: Record<string, string> = {
  '504b0304': 'it is a workbook or a zip archive; save or unpack it as CSV',
  d0cf11e0: 'it is a workbook; save it as CSV',
  '1f8b': 'it is compressed; unpack it, or pipe it through gunzip',
  fffe0000: 'it is UTF-32; save it as UTF-8',
  '0000feff': 'it is UTF-32; save it as UTF-8',
}

const BYTE_ORDER_MARKS: Record<string, string> = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }

/** Finds how a file is encoded: by its byte-order mark, else as the operator says, else from its bytes. */
export function findEncoding(bytes: Bytes, stated?: string): Encoding {
  const start = firstBytes(bytes)
  const byPrefix = (table: Record<string, string>) =>
    Object.entries(table).find(([prefix]) => start.startsWith(prefix))?.[1]

  const refusal = byPrefix(UNREADABLE)
  if (refusal) throw new FileError(refusal)

  const label = byPrefix(BYTE_ORDER_MARKS) ?? stated ?? unmarkedUtf16(start) ?? (isUtf8(bytes) ? 'utf-8' : undefined)
  if (label) return { label, guessed: false }

  const guess = guessCodePage(bytes)
  if (guess) return { label: guess, guessed: guess !== 'utf-8' }
  throw new FileError(
    'it is not UTF-8, and its code page is unclear; name it, as in --encoding gbk, windows-1251, shift_jis or euc-kr',
  )
}

/** The file's text in pieces, with every line end as `\n`. Bytes that do not fit the encoding become U+FFFD. */
export function* decode(bytes: Bytes, label: string): Generator<string> {
  const decoder = new TextDecoder(label)
  let afterReturn = false
  for (const chunk of bytes()) {
    const text = decoder.decode(chunk, { stream: true })
    yield (afterReturn ? text.replace(/^\n/, '') : text).replace(/\r\n?/g, '\n')
    if (text) afterReturn = text.endsWith('\r')
  }
  yield decoder.decode()
}

function firstBytes(bytes: Bytes): string {
  let hex = ''
  for (const chunk of bytes()) {
    hex += Buffer.from(chunk.subarray(0, 4)).toString('hex')
    if (hex.length >= 8) break
  }
  return hex
}

function unmarkedUtf16(start: string): string | undefined {
  if (/^..00..00/.test(start)) return 'utf-16le'
  return /^00..00../.test(start) ? 'utf-16be' : undefined
}

function isUtf8(bytes: Bytes): boolean {
  const decoder = new TextDecoder('utf-8', { fatal: true })
  try {
    for (const chunk of bytes()) decoder.decode(chunk, { stream: true })
    decoder.decode()
    return true
  } catch (error) {
    if (error instanceof TypeError) return false
    throw error
  }
}
