import type { Child } from 'hono/jsx'
import { clientRow, DEVICE_GRANT, GRANT_TYPES, type GrantName } from '../../core/settings/rows.ts'
import { Check } from '../kit/check.tsx'
import type { Fields } from '../kit/csrf.ts'
import { useView } from '../kit/view.ts'

const LABELS = {
  authorization_code: 'client.grantCode',
  refresh_token: 'client.grantRefresh',
  client_credentials: 'client.grantService',
  [DEVICE_GRANT]: 'client.grantDevice',
} as const

export function GrantChecks({ stored }: { stored: unknown }): Child {
  const { t } = useView()
  const chosen = clientRow.shape.grant_types.safeParse(stored).data ?? []
  return GRANT_TYPES.map((grant) => <Check name={grant} label={t(LABELS[grant])} value={chosen.includes(grant)} />)
}

/** Undefined if no box is ticked. */
export function grantsIn(form: Fields): GrantName[] | undefined {
  const ticked = GRANT_TYPES.filter((grant) => form[grant])
  return ticked.length > 0 ? ticked : undefined
}
