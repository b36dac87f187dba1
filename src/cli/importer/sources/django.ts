import { dig } from '../cells.ts'
import type { Source } from './source.ts'

const FIELDS = {
  userName: 'username',
  email: 'email',
  passwordHash: 'password',
  enabled: 'is_active',
  createdAt: 'date_joined',
} as const

/** The output of `dumpdata auth.user`. */
export const django: Source = {
  title: 'Django users',
  recognises: (has) => ['model', 'fields'].every(has),
  adapt(cells) {
    cells.set('id', cells.at('pk'))
    for (const meaning of Object.keys(FIELDS) as (keyof typeof FIELDS)[]) {
      cells.set(meaning, dig(cells.at('fields'), FIELDS[meaning]))
    }
  },
}
