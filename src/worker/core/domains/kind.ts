import type { FieldError } from '../../platform/errors.ts'
import { described } from '../../platform/schema.ts'
import { domain, fold, nameKey } from '../../platform/text.ts'
import type { RowKind } from '../settings/kind.ts'
import { type Domain, domainRow } from '../settings/rows.ts'

/** Equal for every spelling of an email domain. */
export const hostKey = (host: string): string => nameKey(`_@${host}`).slice(2)

export const domains: RowKind<Domain> = {
  group: 'domains',
  schema: described(domainRow, 'Groups of accounts with a policy, a name and a look of their own'),
  mentions: ({ emailDomains }) => emailDomains.map(hostKey),
  faults({ emailDomains }, { id, others }) {
    const faults: FieldError[] = []
    if (!domain.safeParse(id).success) faults.push({ path: 'dataId', cause: 'must be up to 64 characters' })
    for (const [other, row] of others) {
      if (fold(other) === fold(id)) return [{ path: 'dataId', cause: `is the same domain as ${other}` }]
      const taken = row.emailDomains.map(hostKey)
      const index = emailDomains.findIndex((host) => taken.includes(hostKey(host)))
      if (index >= 0) faults.push({ path: `emailDomains.${index}`, cause: `belongs to the domain ${other}` })
    }
    return faults
  },
}
