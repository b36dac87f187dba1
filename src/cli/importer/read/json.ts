import { Cells, type Row } from '../cells.ts'
import { type KeyOf, keysOf, MEANINGS, type Meaning } from '../columns.ts'
import { FileError } from '../problems.ts'
import { dig, isObject } from '../values.ts'
import { type Item, itemsAt, parse } from './json-items.ts'
import { isContent, split } from './text.ts'

const WRAPPED = /^\{([uU]sers|items|data)\[/
const TOP = /^/
/** An account may have a list of such a name itself. */
const VAGUE = /^(items|data)$/
const NO_LIST = 'it has no accounts in a list called users, items or data'

/** How a file begins, and the path of the list in which it then keeps its accounts. The first that fits counts. */
const LAYOUTS: [start: RegExp, list: RegExp | 'lines'][] = [
  [/^\[\s*\{\s*"type":\s*"header"/, /^\[\{data\[/], // phpMyAdmin
  [/^\[(?=.*"realm"\s*:)(?=.*"(users|sslRequired)"\s*:)/s, /^\[\{users\[/], // Keycloak's realms
  [/^\[\s*\{\s*"[uU]sers"\s*:\s*\[/, /^\[\{[uU]sers\[/], // Pages in a list
  [/^\{"[uU]sers": ?\[/, WRAPPED], // Pages, perhaps one to a line
  [/^\[\s*([[\]{"\n]|null|$)/, /^\[/],
  [/^\{[^\n]*(?<!\[)\n\{/, 'lines'],
  [/^\{.*"((realm|keycloakVersion)"\s*:|([uU]sers|items|data)"\s*:\s*\[)/s, WRAPPED],
  [/^\{\s*"(\w*users?|select\b.*?)"\s*:\s*\[/i, /^\{\w*\[/], // DBeaver names the list after its table or its query.
  [/^\{/, TOP],
]

/** Reads a file that begins with `head` as JSON, if it is. */
export function readJsonFile(head: string, text: () => Iterable<string>, keyOf: KeyOf) {
  const content = head.split('\n').flatMap((line) => (isContent(line) ? line.trim() : []))
  const [, list] = LAYOUTS.find(([start]) => start.test(content.join('\n'))) ?? []
  if (!list) return undefined

  /** `beside` collects what each Keycloak realm has beside its accounts. */
  const rows = function* (beside?: unknown[]): Generator<Row> {
    const tables = new Set<string | undefined>()
    const [inList, aroundList] = [new Set<string>(), new Set<string>()]
    const items = list === 'lines' ? split(text()).flatMap(readLine) : itemsAt(list, text())
    for (const { line, value, place, table } of items) {
      if (place === 'around' || (place && list === WRAPPED && dig(value, 'realm'))) beside?.push(value)
      else if (place) yield { line, cause: 'it is outside the list of accounts' }
      else if (isObject(value)) yield new Cells(line, Object.entries(value), keyOf)
      else yield { line, cause: value === undefined ? 'it is not valid JSON' : 'it is not a JSON object' }
      if (!place) tables.add(table)
      if (list !== WRAPPED || (table && !VAGUE.test(table)) || !isObject(value)) continue
      for (const key of Object.keys(value).map(keyOf)) if (MEANINGS.has(key)) (place ? aroundList : inList).add(key)
    }
    if (tables.size === 0 && list === WRAPPED) throw new FileError(NO_LIST)
    const names = [...tables].join(', ')
    if (VAGUE.test(names)) yield* checkWrapper(aroundList, inList, names)
    // A row of roles or of reset tokens has a name too, and would take the place of its account.
    if (tables.size > 1) throw new FileError(`it has several tables (${names}); save each alone, and give --join`)
  }
  return { format: list === 'lines' ? 'JSON Lines' : 'JSON', rows }
}

/** The object around a list may be an account, and the list its own. Their known keys tell, or leave doubt. */
function* checkWrapper(around: Set<string>, inList: Set<string>, list: string): Generator<Row> {
  const has = (keys: Set<string>, ...meanings: Meaning[]) => keysOf(...meanings).some((key) => keys.has(key))
  if (!has(around, 'userName', 'email')) return
  const cause = `its object may be an account, or hold the accounts in ${list}; save the accounts as an array`
  if (has(around, 'password', 'passwordHash')) throw new FileError(cause)
  if (!has(inList, 'userName', 'email', 'phone', 'owner')) yield { line: 1, status: 'skipped', cause }
}

/** In JSON Lines a syntax error costs its line. Elsewhere nothing after it can be trusted. */
function readLine(text: string, index: number): Item[] {
  // Most lines need no cutting. A long one does, to check its depth.
  const [line, value] = [index + 1, text.length < 2000 ? parse(text) : undefined]
  if (value !== undefined) return [{ line, value }]
  try {
    const [only, another] = itemsAt(TOP, [text])
    return only ? [{ line, value: another ? undefined : only.value }] : []
  } catch {
    return [{ line, value: undefined }]
  }
}
