import { fold } from '../../worker/platform/text.ts'
import type { Draft } from './draft.ts'
import { merge } from './facts.ts'
import type { Found, JoinedFiles } from './joined-files.ts'
import { type BadRow, orBadRow, RowError } from './problems.ts'

const SEVERAL_DOMAINS = 'the joined files have it in several domains; name its own with --domain or a column'
const UNCLEAR = 'the joined files have its name or email under several ids or names; give its own id in a column'

/** Adds to a draft what the joined files hold for it. */
export function join(draft: Draft | BadRow, files: JoinedFiles, defaultDomain = 'default'): Draft | BadRow {
  if (files.readings.length === 0) return draft
  if (!('cause' in draft)) return orBadRow(draft, (one: Draft) => merge(one, ...rowsOf(one, files, defaultDomain)))
  // An account that is not loaded still keeps others from taking what is in its name.
  const name = fold(draft.name ?? '')
  for (const row of files.find([`name ${name}`])) files.claim(row, name, true, draft.line)
  return draft
}

function rowsOf({ line, fields }: Draft, files: JoinedFiles, defaultDomain: string): Found[] {
  const [name = '', email = '', given] = [fields.name, fields.email, fields.domain].map((text) => fold(text ?? ''))
  const exact = [`id ${fields.id ?? ''}`, `name ${name}`, `email ${email}`]
  // One table may call an email what another calls a user name.
  const keys = [...exact, `name ${email}`, `email ${name}`]
  // Without an id, it must go by a row's other names. If it has a user name, rows under another one are not its own.
  const aliases = fields.id ? [] : [`alias ${name}`, `alias ${email}`]
  const mayBeOwn = ({ owner }: Found) => keys.includes(owner) || owner.startsWith('id ') || name === email
  const candidates = files.find([...keys, ...aliases], given).filter(mayBeOwn)

  const domains = new Set(candidates.flatMap((row) => row.domain || []))
  const domain = domains.size > 1 ? fold(defaultDomain) : given
  const found = candidates.filter((row) => !domain || !row.domain || row.domain === domain)
  const guessed = found.filter(({ owner }) => !keys.includes(owner))
  const owners = [...new Set(guessed.map(({ owner }) => owner))]
  const isOther = (text?: string) => text && text !== name && text !== email
  const contradicts = (row: Found) => (name !== email && isOther(row.name)) || (email && isOther(row.email))
  const isUnclear = owners.length > 1 || guessed.some(contradicts)
  const cause = domains.size > 1 && !domains.has(domain ?? '') ? SEVERAL_DOMAINS : isUnclear && UNCLEAR
  if (cause) {
    for (const row of candidates) files.meet(row)
    throw new RowError(cause)
  }

  // A row may have been found under several keys.
  const rows = [...new Map([...found, ...files.find(owners, domain)].map((one) => [one.row, one])).values()]
  for (const row of rows) files.claim(row, name, exact.includes(row.owner), line)
  return rows.sort((a, b) => a.row - b.row)
}
