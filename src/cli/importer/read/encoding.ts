import { FileError } from '../problems.ts'
import { guessCodePage } from './code-page.ts'
import type { Bytes } from './input.ts'

export interface Encoding {
  /** A label that `TextDecoder` knows. */
  label: string
  /** Chosen by the look of the text, so the operator should check a name. */
  guessed: boolean
}

/** By the first bytes of a file, in hex. */
const UNREADABLE = {
  '504b0304': 'it is a workbook or a zip archive; save or unpack it as CSV',
  d0cf11e0: 'it is a workbook; save it as CSV',
  '1f8b': 'it is compressed; unpack it, or pipe it through gunzip',
  fffe0000: 'it is UTF-32; save it as UTF-8',
  '0000feff': 'it is UTF-32; save it as UTF-8',
}

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }
const UNMARKED = { '..00..00': 'utf-16le', '00..00..': 'utf-16be' }

/** Finds how a file is encoded: by its byte-order mark, else as the operator says, else from its bytes. */
export function findEncoding(bytes: Bytes, stated?: string): Encoding {
  const [first = [], second = [], third = [], fourth = []] = bytes()
  const start = Buffer.concat([first, second, third, fourth].map((chunk) => Buffer.from(chunk))).toString('hex', 0, 4)
  const byStart = (table: Record<string, string>) => Object.entries(table).find(([hex]) => start.match(`^${hex}`))?.[1]
  const refusal = byStart(UNREADABLE)
  if (refusal) throw new FileError(refusal)

  const known = byStart(BYTE_ORDER_MARKS) ?? stated ?? byStart(UNMARKED)
  const label = known ?? (isUtf8(bytes) ? 'utf-8' : guessCodePage(bytes))
  if (label) return { label, guessed: !known && label !== 'utf-8' }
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

function isUtf8(bytes: Bytes): boolean {
  for (const text of decode(bytes, 'utf-8')) if (text.includes('\ufffd')) return false
  return true
}
