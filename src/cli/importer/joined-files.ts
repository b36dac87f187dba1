import { type JoinedRow, readJoinedRow } from './joined-row.ts'
import { FileError, RowError } from './problems.ts'
import type { RowFile } from './read/file.ts'
import { type Reading, recognise } from './reading.ts'
import { scratch } from './scratch.ts'

const SCHEMA = `CREATE TABLE rows (owner TEXT, line INTEGER, json TEXT);
  CREATE TABLE keys (key TEXT, domain TEXT, row INTEGER, PRIMARY KEY (key, domain, row)) WITHOUT ROWID;
  CREATE TABLE met (row INTEGER PRIMARY KEY, account TEXT, isExact INTEGER)`
const BY_KEY = 'SELECT row, json FROM keys JOIN rows ON rows.rowid = row WHERE key = ?'
const IN_DOMAIN = `${BY_KEY} AND domain IN ('', ?)`
const TELL_APART = 'give the two different user names and emails, or give both files ids'

export type Found = JoinedRow & { row: number }

/** The rows of the `--join` files. */
export class JoinedFiles {
  readonly readings: Reading[] = []
  readonly #sql = scratch(SCHEMA)

  /** One bad row refuses the file: its account would otherwise load with a factor missing, for good. */
  add(file: RowFile): void {
    const reading = recognise(file)
    this.readings.push(reading)
    let tellsAnything: boolean | undefined
    for (const row of reading.rows(readJoinedRow)) {
      if ('cause' in row) throw new FileError(`line ${row.line}: ${row.cause}`)
      const { owner, name, email, domain = '', line } = row
      const { lastInsertRowid } = this.#sql('INSERT INTO rows VALUES (?, ?, ?)').run(owner, line, JSON.stringify(row))
      const keys = [owner, ...[name, email].flatMap((alias) => (alias ? `alias ${alias}` : []))]
      for (const key of keys) this.#sql('INSERT OR IGNORE INTO keys VALUES (?, ?, ?)').run(key, domain, lastInsertRowid)
      tellsAnything ||= row.tells
    }
    if (tellsAnything !== false) return
    const wanted = 'roles or factors, passwords or links, such as authority, totp_secret or password_hash'
    throw new FileError(`it has no column of ${wanted}, but only ${reading.columns.join(', ')}; name one with --map`)
  }

  /** A key is an owner, such as `id 7`, or `alias` and a user name or an email. A row that names no domain is in each. */
  find(keys: string[], domain?: string): Found[] {
    const found = [...new Set(keys)].flatMap((key) =>
      domain ? this.#sql(IN_DOMAIN).all(key, domain) : this.#sql(BY_KEY).all(key),
    )
    return found.map(({ row, json }) => Object.assign(JSON.parse(String(json)), { row }))
  }

  /** Notes that an account of the file may be the one that a row means. */
  meet({ row }: Found): void {
    this.#sql('INSERT OR IGNORE INTO met (row) VALUES (?)').run(row)
  }

  /** Gives a row to an account. Two accounts may share it only if it names each of them exactly. */
  claim({ row, line }: Found, account: string, isExact: boolean, accountLine: number): void {
    const earlier = this.#sql('SELECT account, isExact FROM met WHERE row = ? AND account NOT NULL').get(row)
    if (!earlier) return void this.#sql('REPLACE INTO met VALUES (?, ?, ?)').run(row, account, +isExact)
    if (earlier.account === account || (earlier.isExact && isExact)) return
    const cause = `line ${line} of a joined file fits both line ${accountLine} and an earlier account; ${TELL_APART}`
    // The earlier account has the row already, and keeps it only if it is the one that is meant.
    throw earlier.isExact ? new RowError(cause) : new FileError(cause)
  }

  /** Warns of the accounts that the files name, and that were not met. */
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
