import { type Cells, toList } from '../cells.ts'
import type { Source } from './source.ts'

/** The CSV from Clerk's dashboard. */
export const clerk: Source = {
  title: 'Clerk users',
  recognises: (has) => has('verifiedemailaddresses') || (has('primaryemailaddress') && has('passwordhasher')),
  adapt(cells) {
    adaptContact(cells, 'email', 'verifiedemailaddresses')
    adaptContact(cells, 'phone', 'verifiedphonenumbers')
  },
}

/** Clerk marks no contact as verified: it lists the ones that are. */
function adaptContact(cells: Cells, contact: 'email' | 'phone', listKey: string): void {
  const verified = toList(cells.at(listKey), listKey)
  const primary = cells.text(contact) ?? verified[0]
  cells.set(contact, primary)
  cells.set(
    `${contact}Verified`,
    verified.some((other) => other.toLowerCase() === primary?.toLowerCase()),
  )
}
