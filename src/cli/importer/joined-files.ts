import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import type { Draft } from './draft.ts'
import { merge, readFacts } from './facts.ts'
import { hasEnded, switchedOffBy } from './limits.ts'
import { type BadRow, FileError, orBadRow, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { type Reading, recognise } from './reading.ts'
import { scratch } from './scratch.ts'

const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList'] as const
const TELLING = [...GRANTING, 'password', 'passwordHash', 'provider', 'enabled', 'disabled', 'mfaEnabled'] as const
const SORT_OUT = 'take out the rows that no longer hold, and join locks in a file of their own'
const SEVERAL_DOMAINS = 'the joined files have it in several domains; name its own with --domain or a column'
const SEVERAL_OWNERS = 'the joined files have its email under several ids or names; give its own in a column'

const folded = (text?: string) => (text ? fold(text) : null)

/** What the files of `--join` hold, by the id, name or email of its account, and by its domain if both name one. */
export class JoinedFiles {
  readonly readings: Reading[] = []
  readonly #sql = scratch(`CREATE TABLE rows (owner TEXT, email TEXT, domain TEXT, line INTEGER, json TEXT);
    CREATE TABLE met (row INTEGER PRIMARY KEY)`)

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    const reading = recognise(file)
    this.readings.push(reading)
    const insert = this.#sql('INSERT INTO rows VALUES (?, ?, ?, ?, ?)')
    let tellsAnything: boolean | undefined
    for (const row of reading.rows(readRow)) {
      if ('cause' in row) throw new FileError(`line ${row.line}: ${row.cause}`)
      const { owner, email, domain, line, facts } = row
      insert.run(owner, folded(email), folded(domain), line, JSON.stringify({ facts }))
      tellsAnything ||= row.tells
    }
    if (tellsAnything !== false) return
    const wanted = 'roles or factors, passwords or links, such as authority, totp_secret or password_hash'
    throw new FileError(`it has no column of ${wanted}, but only ${reading.columns.join(', ')}; name one with --map`)
  }

  /** Adds to each draft what the files hold for it. Its email stands in for an id or a user name that it lacks. */
  complete(drafts: IteratorObject<Draft | BadRow>, defaultDomain = 'default'): Iterable<Draft | BadRow> {
    if (this.readings.length === 0) return drafts
    for (const column of ['owner', 'email']) this.#sql(`CREATE INDEX by_${column} ON rows (${column})`).run()
    const inDomain = 'FROM rows WHERE coalesce(domain = :domain, 1)'
    const claim = this.#sql(`SELECT rowid, owner, json ${inDomain}
      AND owner IN (VALUES (?), (?), (?) UNION ALL SELECT owner ${inDomain} AND email = ? AND owner GLOB :lacking)`)
    const named = this.#sql(
      'SELECT DISTINCT domain FROM rows WHERE (owner IN (?, ?, ?) OR email = ?) AND domain NOT NULL',
    )
    const meet = this.#sql('INSERT OR IGNORE INTO met VALUES (?)')
    const complete = (draft: Draft): Draft => {
      const { id, name, domain, email = '' } = draft.fields
      const keys = [id ? `id ${id}` : null, `name ${fold(name)}`, `name ${fold(email)}`, id ? null : folded(email)]
      const domains = domain ? [] : named.all(...keys).map((row) => row.domain)
      const own = domains.length > 1 ? domains.find((one) => one === fold(defaultDomain)) : folded(domain)
      const rows = claim.all({ domain: own ?? null, lacking: name === email ? '*' : 'id *' }, ...keys)
      for (const { rowid = 0 } of rows) meet.run(rowid)
      if (own === undefined) throw new RowError(SEVERAL_DOMAINS)
      const byEmail = rows.map(({ owner }) => String(owner)).filter((owner) => !keys.includes(owner))
      if (new Set(byEmail).size > 1) throw new RowError(SEVERAL_OWNERS)
      return merge(draft, ...rows.map(({ json }) => JSON.parse(String(json))))
    }
    return drafts.map((draft) => orBadRow(draft, complete))
  }

  /** Warns of the accounts that the files name, and that `complete` has not met. */
  check(): string | undefined {
    const unmet = this.#sql('SELECT count(DISTINCT owner) AS count, line, min(rowid) FROM rows WHERE rowid NOT IN met')
    const { count, line } = unmet.get() ?? {}
    if (!count) return undefined
    if (!this.#sql('SELECT 1 FROM met').get()) {
      throw new FileError('it has none of the accounts that --join names; check the ids and user names')
    }
    return `Accounts that --join names, and that are not loaded from this file: ${count}, the first on line ${line}.`
  }
}

function readRow(cells: Cells) {
  const [owner, email, domain] = [ownerOf(cells), cells.read('email'), cells.read('domain')]
  const password = cells.read('passwordHash') ?? cells.read('password')
  // A product's list of users holds roles and factors too, but not in columns of these names.
  const isAccount = password !== undefined || !GRANTING.some((meaning) => cells.has(meaning, true))
  const facts = readFacts(cells, isAccount)
  if (cells.read('smsEnrolled')) facts.limits.push('mfa')
  const off = !isAccount && (facts.factors.length > 0 || cells.has('roles')) && switchedOffBy(cells)
  if (!isAccount && hasEnded(cells)) facts.roles = []
  else if (off) facts.doubts.push(`${off} in a joined file may end a role or a factor, or be a lock; ${SORT_OUT}`)
  const tells = TELLING.some((one) => cells.has(one)) || Object.values(facts).flat().length > facts.remarks.length
  return { line: cells.line, owner, email, domain, facts, tells }
}

/** `id` comes last, because in a table of factors it is the factor's own. */
function ownerOf(cells: Cells): string {
  const userId = cells.read('owner')
  const name = userId ? undefined : (cells.read('userName') ?? cells.read('email') ?? cells.read('name'))
  if (name) return `name ${fold(name)}`
  const id = userId ?? cells.read('id')
  if (id) return `id ${id}`
  throw new RowError('it has no user_id, username or email')
}
