import { judgePassword, settlePasswords } from './clear-text.ts'
import type { Draft } from './draft.ts'
import type { JoinedFiles } from './joined-files.ts'
import type { Choices, Options } from './options.ts'
import { type Tally, tally } from './problems.ts'
import type { Encoding } from './read/encoding.ts'
import type { Reading } from './reading.ts'
import { orderOf, settleOrder } from './times.ts'

const ADMIN = 'with the role admin, which in the domain default administers Postern itself'
const SALTED = 'The file has salts. A hash verifies only if it holds its own salt, so try a password that you know.'

/** What only the whole file can tell: how to read its dates and passwords, and what the operator should know. */
export class Findings {
  readonly #dates: Tally = {}
  readonly #passwords: Tally = {}
  readonly #remarks: Tally = {}
  readonly #seen = { open: false, salted: false, fullNames: 0, foreign: '' }

  note({ line, name, profile: { fields, ...profile }, grants, remarks }: Draft): void {
    const seen = this.#seen
    const [password] = [...profile.passwords, ...grants.passwords]
    const locks = [profile.limits, ...grants.limits].flatMap(({ until }) => until)
    for (const time of [profile.createdAt, profile.passwordChangedAt ?? password?.changedAt, ...locks]) {
      const [order, date] = orderOf(time ?? '')
      if (order) tally(this.#dates, order, line, date)
    }
    if (password?.isOpen) tally(this.#passwords, judgePassword(password.text), line)
    for (const remark of remarks) tally(this.#remarks, remark, line)
    if (grants.roles.includes('admin')) tally(this.#remarks, ADMIN, line)
    seen.open ||= Boolean(password?.isOpen)
    seen.salted ||= Boolean(password?.salt)
    seen.fullNames += fields.email && name.includes(' ') && !fields.displayName ? 1 : -1
    seen.foreign ||= [name, fields.displayName].find((text = '') => /[^ -~]/.test(text)) ?? ''
  }

  conclude(options: Options, { label, guessed }: Encoding, reading: Reading, joined: JoinedFiles) {
    const { dateOrder = settleOrder(this.#dates), passwords = settlePasswords(this.#passwords) } = options
    const { open, salted, fullNames, foreign } = this.#seen
    const [unless = '', omitted] = reading.source.omits ?? []
    const [unused, ...unusedJoined] = [reading, ...joined.readings].map((one) => one.unused())
    const remarks = Object.entries(this.#remarks)
    const warnings = [
      guessed && `Read as ${label}${foreign && `, which gives "${foreign}"`}. If that is wrong, give --encoding.`,
      unused && `Columns that are not used: ${unused}. To use one, give --map or --metadata.`,
      ...unusedJoined.map((columns) => columns && `Columns of a joined file that are not used: ${columns}.`),
      open && passwords === 'clear' && 'The passwords are read as clear text. If not, give --passwords hashed.',
      salted && !options.firebase && (reading.source.salted ?? SALTED),
      fullNames > 0 && 'The login names look like full names. If they are, give --map name=display_name.',
      ![reading, ...joined.readings].some((one) => one.has(unless)) && omitted,
      joined.check(),
      ...remarks.map(([text, { count, line }]) => `Accounts ${text}: ${count}, the first on line ${line}.`),
    ]
    const choices: Choices = { ...options, dateOrder, passwords }
    return { choices, warnings: warnings.flatMap((warning) => warning || []) }
  }
}
