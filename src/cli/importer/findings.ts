import { PasswordColumn } from './clear-text.ts'
import type { Draft } from './draft.ts'
import type { JoinedFiles } from './joined-files.ts'
import type { Choices, Options } from './options.ts'
import type { Encoding } from './read/encoding.ts'
import type { Reading } from './reading.ts'
import { DateOrders } from './times.ts'

/** What only the whole file can tell: how to read its dates and passwords, and what the operator should know. */
export class Findings {
  readonly #dates = new DateOrders()
  readonly #passwords = new PasswordColumn()
  readonly #seen = { admins: 0, open: 0, salted: 0, fullNames: 0, foreign: '' }

  note({ line, name, profile, grants }: Draft): void {
    const seen = this.#seen
    const [password] = [...profile.passwords, ...grants.passwords]
    const locks = [profile.limits, ...grants.limits].flatMap(({ until }) => until)
    for (const time of [profile.createdAt, profile.passwordChangedAt ?? password?.changedAt, ...locks]) {
      if (time) this.#dates.note(time, line)
    }
    if (password?.isOpen) this.#passwords.note(password.text, line)
    if (password?.isOpen || password?.salt) seen[password.salt ? 'salted' : 'open']++
    if (grants.roles.includes('admin')) seen.admins++
    seen.fullNames += profile.email && name.includes(' ') && !profile.displayName ? 1 : -1
    seen.foreign ||= [name, profile.displayName].find((text = '') => /[^ -~]/.test(text)) ?? ''
  }

  conclude(options: Options, { label, guessed }: Encoding, reading: Reading, joined: JoinedFiles) {
    const { dateOrder = this.#dates.settle(), passwords = this.#passwords.settle() } = options
    const { admins, open, salted, fullNames, foreign } = this.#seen
    const [unless = '', omitted] = reading.source.omits ?? []
    const [unused, ...unusedJoined] = [reading, ...joined.readings].map((one) => one.unused())
    const warnings = [
      guessed && `Read as ${label}${foreign && `, which gives "${foreign}"`}. If that is wrong, give --encoding.`,
      unused && `Columns that are not used: ${unused}. To use one, give --map or --metadata.`,
      ...unusedJoined.map((columns) => columns && `Columns of a joined file that are not used: ${columns}.`),
      open && passwords === 'clear' && 'The passwords are read as clear text. If not, give --passwords hashed.',
      salted && !options.firebase && reading.source.salted,
      fullNames > 0 && 'The login names look like full names. If they are, give --map name=display_name.',
      ![reading, ...joined.readings].some((one) => one.has(unless)) && omitted,
      joined.check(),
      admins && `Accounts with the role admin, which in the domain default administers Postern itself: ${admins}.`,
    ]
    const choices: Choices = { ...options, dateOrder, passwords }
    return { choices, warnings: warnings.flatMap((warning) => warning || []) }
  }
}
