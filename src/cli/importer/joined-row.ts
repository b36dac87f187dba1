import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import { readFacts } from './facts.ts'
import { hasEnded, switchedOffBy } from './limits.ts'
import { RowError } from './problems.ts'

/** `id` comes last, because in a table of factors it is the factor's own. */
const NAMING_OWNER = ['owner', 'userName', 'email', 'name', 'id'] as const
const GRANTING = ['roles', 'totpSecret', 'factorType', 'factorList', 'provider'] as const
const TELLING = [...GRANTING, 'password', 'passwordHash', 'enabled', 'disabled', 'mfaEnabled'] as const
const IN_DOUBT =
  'may end what its row grants, or be a lock; take out the rows that no longer hold, and join locks in a file of their own'

/** Reads a row of a `--join` file. It stands for an account, or only for a role, a factor or a link of one. */
export function readJoinedRow(cells: Cells) {
  const [owner, name, email, domain] = [
    ownerOf(cells),
    cells.read('userName'),
    cells.read('email'),
    cells.read('domain'),
  ]
  const password = cells.read('passwordHash') ?? cells.read('password')
  // A product's list of users holds roles and factors too, but not in columns of these names.
  const isAccount = password !== undefined || !GRANTING.some((meaning) => cells.has(meaning, true))
  const facts = readFacts(cells, isAccount)
  if (cells.read('smsEnrolled')) facts.limits.push('mfa')

  const isWayIn = facts.factors.length + facts.links.length > 0 || cells.has('provider')
  const off = !isAccount && (isWayIn || cells.has('roles')) && switchedOffBy(cells)
  if (!isAccount && hasEnded(cells) && !isWayIn) facts.roles = []
  else if (off) facts.doubts.push(`${off} in a joined file ${IN_DOUBT}`)

  const tells = TELLING.some((one) => cells.has(one)) || Object.values(facts).flat().length > facts.remarks.length
  return { line: cells.line, owner, name, email, domain, facts, tells }
}

function ownerOf(cells: Cells): string {
  const meaning = NAMING_OWNER.find((one) => cells.read(one))
  if (!meaning) throw new RowError('it has no user_id, username or email')
  const text = cells.read(meaning) ?? ''
  return meaning === 'owner' || meaning === 'id'
    ? `id ${text}`
    : `${meaning === 'email' ? 'email' : 'name'} ${fold(text)}`
}
