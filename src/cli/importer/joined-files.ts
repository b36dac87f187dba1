import { fold } from '../../worker/platform/text.ts'
import type { Draft } from './draft.ts'
import { merge } from './facts.ts'
import { readJoinedRow } from './joined-row.ts'
import { type BadRow, FileError, orBadRow, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { type Reading, recognise } from './reading.ts'
import { scratch } from './scratch.ts'

const TELL_APART = 'give the two different user names and emails, or give both files ids'
const SEVERAL_DOMAINS = 'the joined files have it in several domains; name its own with --domain or a column'
const SEVERAL_OWNERS = 'the joined files have its name or email under several ids or names; give its own in a column'

const folded = (text?: string) => (text ? fold(text) : null)

/** What the files of `--join` hold, by the id, name or email of its account, and by its domain if both name one. */
export class JoinedFiles {
  readonly readings: Reading[] = []
  readonly #sql = scratch(`CREATE TABLE rows (owner TEXT, name TEXT, email TEXT, domain TEXT, line INTEGER, json TEXT);
    CREATE TABLE met (row INTEGER PRIMARY KEY, isExact INTEGER)`)

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    const reading = recognise(file)
    this.readings.push(reading)
    const insert = this.#sql('INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?)')
    let tellsAnything: boolean | undefined
    for (const row of reading.rows(readJoinedRow)) {
      if ('cause' in row) throw new FileError(`line ${row.line}: ${row.cause}`)
      const { owner, name, email, domain, line, facts } = row
      insert.run(owner, folded(name), folded(email), folded(domain), line, JSON.stringify({ facts }))
      tellsAnything ||= row.tells
    }
    if (tellsAnything !== false) return
    const wanted = 'roles or factors, passwords or links, such as authority, totp_secret or password_hash'
    throw new FileError(`it has no column of ${wanted}, but only ${reading.columns.join(', ')}; name one with --map`)
  }

  /** Adds to each draft what the files hold for it. Its user name or its email stands in for an id that it lacks. */
  complete(drafts: IteratorObject<Draft | BadRow>, defaultDomain = 'default'): Iterable<Draft | BadRow> {
    if (this.readings.length === 0) return drafts
    for (const column of ['owner', 'name', 'email']) this.#sql(`CREATE INDEX by_${column} ON rows (${column})`).run()
    const inDomain = 'FROM rows WHERE coalesce(domain = :domain, 1)'
    const isAlike = '(name = :name OR email = :email AND coalesce(name = :name, 1))'
    const claim = this.#sql(`SELECT rowid, owner, line, json ${inDomain}
      AND owner IN (VALUES (?), (?), (?), (?), (?) UNION ALL SELECT owner ${inDomain} AND ${isAlike})`)
    const named = this.#sql(
      `SELECT DISTINCT domain FROM rows WHERE (owner IN (?, ?, ?, ?, ?) OR ${isAlike}) AND domain NOT NULL`,
    )
    const meet = this.#sql('INSERT INTO met VALUES (?, ?) ON CONFLICT DO UPDATE SET row = row RETURNING isExact')
    const complete = (draft: Draft): Draft => {
      const { id, name, domain, email = '' } = draft.fields
      const exact = [id ? `id ${id}` : null, `name ${fold(name)}`, `email ${fold(email)}`]
      // One table may call an email what another calls a user name.
      const keys = [...exact, `name ${fold(email)}`, `email ${fold(name)}`]
      const alike = { name: id || name === email ? null : fold(name), email: id ? null : folded(email) }
      const domains = domain ? [] : named.all(alike, ...keys).map((row) => row.domain)
      const own = domains.length > 1 ? domains.find((one) => one === fold(defaultDomain)) : folded(domain)
      const rows = claim.all({ domain: own ?? null, ...alike }, ...keys)
      for (const { rowid = 0, owner, line } of rows) {
        const isExact = exact.includes(String(owner))
        if (meet.get(rowid, +isExact)?.isExact || !isExact) continue
        throw new FileError(
          `line ${line} of a joined file fits both line ${draft.line} and an earlier account; ${TELL_APART}`,
        )
      }
      if (own === undefined) throw new RowError(SEVERAL_DOMAINS)
      const others = rows.map(({ owner }) => String(owner)).filter((owner) => !keys.includes(owner))
      if (new Set(others).size > 1) throw new RowError(SEVERAL_OWNERS)
      return merge(draft, ...rows.map(({ json }) => JSON.parse(String(json))))
    }
    return drafts.map((draft) => orBadRow(draft, complete))
  }

  /** Warns of the accounts that the files name, and that `complete` has not met. */
  check(): string | undefined {
    const unmet = 'FROM rows WHERE rowid NOT IN (SELECT row FROM met)'
    const { count, line } = this.#sql(`SELECT count(DISTINCT owner) AS count, line, min(rowid) ${unmet}`).get() ?? {}
    if (!count) return undefined
    if (!this.#sql('SELECT 1 FROM met').get()) {
      throw new FileError('it has none of the accounts that --join names; check the ids and user names')
    }
    return `Accounts that --join names, and that are not loaded from this file: ${count}, the first on line ${line}.`
  }
}
