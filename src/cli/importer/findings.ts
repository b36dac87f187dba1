import { judgePassword, settlePasswords } from './clear-text.ts'
import type { Draft } from './draft.ts'
import type { JoinedFiles } from './joined-files.ts'
import type { Options } from './options.ts'
import { type BadRow, shown, type Tally, tally } from './problems.ts'
import type { Reading } from './reading.ts'
import { orderOf, settleOrder } from './times.ts'

const ADMIN = 'with the role admin, which in the domain default administers Postern itself'
const FULL_NAME = / |^\p{sc=Han}{2,4}$/u
const SALTED = 'The file has salts. A hash verifies only if it holds its own salt, so try a password that you know.'

/** What only the whole file can tell: how to read its dates and passwords, and what the operator should know. */
export function examine(drafts: Iterable<Draft | BadRow>, options: Options, reading: Reading, joined: JoinedFiles) {
  const [seen, remarks]: [Tally, Tally] = [{}, {}]
  for (const draft of drafts) {
    tally(seen, 'row', draft.line)
    if ('facts' in draft) note(draft, seen, remarks)
  }
  const { dateOrder = settleOrder(seen), passwords = settlePasswords(seen) } = options

  const { encoding, source } = reading
  const example = seen.foreign ? `, which gives "${seen.foreign.text}"` : ''
  const hasFullNames = (seen.fullName?.count ?? 0) > (seen.loginName?.count ?? 0)
  const [unless = '', omitted] = source.omits ?? []
  const [unused, ...unusedJoined] = [reading, ...joined.readings].map((one) => one.unused())
  const warnings = [
    encoding.guessed && `Read as ${encoding.label}${example}. If that is wrong, give --encoding.`,
    unused && `Columns that are not used: ${unused}. To use one, give --map or --metadata.`,
    ...unusedJoined.map((columns) => columns && `Columns of a joined file that are not used: ${columns}.`),
    reading.otherKinds() && `Rows of other kinds that are not used: ${reading.otherKinds()}.`,
    seen.open && passwords === 'clear' && 'The passwords are read as clear text. If not, give --passwords hashed.',
    seen.salt && !options.firebase && (source.salted ?? SALTED),
    hasFullNames && 'The login names look like full names. If they are, give --map name=display_name.',
    ![reading, ...joined.readings].some((one) => one.hasAny(unless.split('|'))) && omitted,
    joined.check(),
    ...Object.entries(remarks).map(([text, one]) => `Accounts ${text}: ${one.count}, the first on line ${one.line}.`),
  ]
  const choices = { ...options, dateOrder, passwords, codesDiffer: 'otherCode' in seen }
  return { choices, rows: seen.row?.count ?? 0, warnings: warnings.flatMap((warning) => warning || []) }
}

function note({ line, name, fields, facts }: Draft, seen: Tally, remarks: Tally): void {
  const [[password], [code]] = [facts.passwords, facts.statusCodes]
  for (const time of [fields.createdAt, fields.passwordChangedAt ?? password?.changedAt, ...facts.lockedUntil]) {
    const [order, date] = orderOf(time ?? '')
    if (order) tally(seen, order, line, date)
  }
  if (password?.isOpen) for (const kind of ['open', judgePassword(password.text)]) tally(seen, kind, line)
  tally(seen, seen.code && seen.code.text !== code ? 'otherCode' : 'code', line, code)
  if (password?.salt) tally(seen, 'salt', line)
  tally(seen, fields.email && FULL_NAME.test(name) && !fields.displayName ? 'fullName' : 'loginName', line)
  const foreign = [name, fields.displayName].find((text = '') => /[^ -~]/.test(text) && shown(text))
  if (foreign) tally(seen, 'foreign', line, foreign)
  for (const remark of facts.remarks) tally(remarks, remark, line)
  if (facts.roles.includes('admin')) tally(remarks, ADMIN, line)
}
