import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import { type Facts, readFacts } from './facts.ts'
import { switchedOffBy } from './limits.ts'
import { RowError } from './problems.ts'

const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList'] as const
const TELLING = [...GRANTING, 'password', 'passwordHash', 'provider', 'enabled', 'disabled', 'mfaEnabled'] as const
const IN_DOUBT =
  'may end what its row grants, or be a lock; take out the rows that no longer hold, and join locks in a file of their own'

export type JoinedRow = ReturnType<typeof readJoinedRow>

/** Reads a row of a `--join` file. It stands for an account, or only for a role, a factor or a link of one. */
export function readJoinedRow(cells: Cells) {
  const [name, email, domain] = (['userName', 'email', 'domain'] as const).map((one) => fold(cells.read(one) ?? ''))
  const owner = ownerOf(cells)
  const hasPassword = (cells.read('passwordHash') ?? cells.read('password')) !== undefined
  // A product's list of users holds roles and factors too, but not in columns of these names.
  const isAccount = hasPassword || !GRANTING.some((meaning) => cells.has(meaning, true))
  const facts = readFacts(cells, isAccount)
  if (cells.read('smsEnrolled')) facts.limits.push('mfa')
  const isLink = !hasPassword && cells.has('owner') && facts.links.length > 0
  if (!isAccount || isLink) withdraw(cells, facts)

  const hasFacts = Object.values({ ...facts, remarks: [] }).some((list) => list.length > 0)
  return {
    line: cells.line,
    owner,
    name,
    email,
    domain,
    facts,
    tells: hasFacts || TELLING.some((one) => cells.has(one)),
  }
}

/** Takes back what a deleted or revoked row grants. Its account fails if the mark could as well be a lock. */
function withdraw(cells: Cells, facts: Facts): void {
  const marks = switchedOffBy(cells)
  const mayListUsers = !cells.has('owner') && (cells.has('id') || (cells.has('userName') && cells.has('email')))
  // A table of factors may have a row that is not enabled for each person who has none.
  const isHarmless = (kind: string) =>
    kind === 'ended' || (kind === 'enabled' && !cells.has('roles') && !facts.factors[0])
  const doubt = marks.find(({ kind }) => mayListUsers || facts.links.length > 0 || !isHarmless(kind))
  if (doubt) facts.doubts.push(`${doubt.header} in a joined file ${IN_DOUBT}`)
  if (marks.length === 0) return
  if (facts.factors.length > 0) facts.limits.push('mfa')
  Object.assign(facts, { roles: [], factors: [] })
}

/** `id` comes last, because in a table of factors it is the factor's own. */
function ownerOf(cells: Cells): string {
  const meaning = (['owner', 'userName', 'email', 'name', 'id'] as const).find((one) => cells.read(one))
  if (!meaning) throw new RowError('it has no user_id, username or email')
  const text = cells.read(meaning) ?? ''
  if (meaning === 'owner' || meaning === 'id') return `id ${text}`
  return `${meaning === 'email' ? 'email' : 'name'} ${fold(text)}`
}
