import { type KeyOf, keysOf, MEANINGS, NAMING } from '../columns.ts'
import { FileError } from '../problems.ts'
import { SOURCES } from '../sources/index.ts'
import { type Dialect, parseLine } from './csv.ts'
import { isContent } from './text.ts'

const DELIMITERS = [',', ';', '\t', '|']
const SEARCH_LINES = 50
const BCRYPT = /\$2[aby]\$\d\d\$[\w./]{53}/
const HEADERLESS = Object.values(SOURCES).flatMap(({ headerless }) => (headerless ? [headerless] : []))
const IDENTIFYING = [...NAMING, ...keysOf('id', 'owner'), 'cognitousername']
/** Auth0 puts an apostrophe before all text. It shows where nobody would write one: before an id or an email. */
const APOSTROPHE = /(^|[,;\t] ?)"?'([\w-]+\|\w+|\w[\w.'+-]*@[\w.-]+)"?([,;\t]|$)/

const OTHER_FORMATS: [RegExp, string][] = [
  [
    /^(INSERT INTO \S+ (\(|VALUES)|CREATE TABLE .*\(|COPY .* FROM stdin;)/im,
    'it is SQL; load it into a database, and export the table as CSV',
  ],
  [/^\s*<[?!a-z]/i, 'it is XML or HTML; export the accounts as CSV or JSON'],
  [/^(dn::? \S+=|- model: )/m, 'it is LDIF or YAML; export the accounts as CSV or JSON'],
  [/^hash_config/m, "it holds Firebase's hash parameters; give it as --firebase-config, beside the file of users"],
]

/** `line` is the last before the rows. In a layout without a header, a row has `fewest` cells or more. */
type Header = Dialect & { line: number; names: string[]; fewest?: number; apostrophes?: boolean }

/** Finds the header and the delimiter together: the pair that gives the most known column names. */
export function findHeader(head: string, keyOf: KeyOf): Header {
  for (const [pattern, refusal] of OTHER_FORMATS) if (pattern.test(head)) throw new FileError(refusal)
  const lines = head.split('\n', SEARCH_LINES)
  let best = { known: 0, line: 0, names: [''], delimiter: ',', trim: false }
  for (const [index, text] of lines.entries()) {
    // An account is never the header, nor a title above a later one, whatever words its cells hold.
    if (BCRYPT.test(text)) break
    for (const dialect of DELIMITERS.map((delimiter) => dialectOf(text, delimiter))) {
      const names = parseLine(text, dialect)?.map((name) => name.trim()) ?? []
      const keys = new Set(names.map(keyOf))
      const known = [...keys].filter((key) => MEANINGS.has(key)).length
      if (known > best.known && IDENTIFYING.some((key) => keys.has(key)))
        best = { ...dialect, known, line: index + 1, names }
    }
  }
  const headerless = best.known === 0 || !isContent(lines[best.line - 1] ?? '') ? findHeaderless(lines) : undefined
  if (headerless) return headerless
  if (best.known === 0) throw new FileError(describe(lines))
  const apostrophes = APOSTROPHE.test(lines.slice(best.line).find((text) => /[@|]/.test(text)) ?? '')
  return { ...best, names: withUsersFirst(best.names, keyOf), apostrophes }
}

const dialectOf = (text: string, delimiter: string): Dialect => ({ delimiter, trim: text.includes(`${delimiter} `) })

function findHeaderless(lines: string[]): Header | undefined {
  for (const [row, header, fewest] of HEADERLESS) {
    const [text, delimiter] = lines.map((text) => row.exec(text)).find(Boolean) ?? []
    if (!text || !delimiter) continue
    const dialect = dialectOf(text, delimiter)
    const line = lines.findIndex((text) => (parseLine(text, dialect) ?? []).filter(Boolean).length > 1)
    return { ...dialect, line, names: header.split(','), fewest }
  }
}

/** `SELECT *` over a join has two of `id` and the like. Those from the side that lacks `user_id` are the user's. */
function withUsersFirst(names: string[], keyOf: KeyOf): string[] {
  const keys = names.map(keyOf)
  if (!keys.includes('userid') || keys.indexOf('id') === keys.lastIndexOf('id')) return names
  const find = keys.findIndex((key) => NAMING.includes(key)) < keys.indexOf('userid') ? 'indexOf' : 'lastIndexOf'
  return names.map((name, column) => (!name || keys[find](keyOf(name)) === column ? name : `other ${name}`))
}

/** The first line is quoted only if it is plainly a header, since a row may hold a password. */
function describe(lines: string[]): string {
  const [first = '', second = ''] = lines.filter(isContent)
  const cells = first.replaceAll('"', '').split(/ *[,;\t|] */)
  const isHeader = cells.length > 1 && cells.every((cell) => /^[\p{L} _.-]{0,30}$/u.test(cell)) && /[@$]/.test(second)
  const found = isHeader ? `its columns are ${cells.join(', ')}` : `cells in its first line: ${cells.length}`
  return `it has no header with a column such as name, username or email (${found}); add one, or name yours with --map "Login ID=name"`
}
