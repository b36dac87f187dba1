import type { Child } from 'hono/jsx'
import { clientRow, DEVICE_GRANT, GRANT_TYPES, type GrantName, SCOPES } from '../../core/settings/rows.ts'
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

export function ScopeChecks({ stored }: { stored: unknown }): Child {
  const chosen = clientRow.shape.scopes.safeParse(stored).data ?? []
  return (
    <fieldset class="inline">
      <legend>{useView().t('client.scopes')}</legend>
      {SCOPES.map((scope) => (
        <Check name={`scope-${scope}`} label={scope} value={chosen.includes(scope)} />
      ))}
    </fieldset>
  )
}

/** What is stored stays if no box is ticked, or none was changed. */
export function scopesIn(form: Fields, stored: unknown): unknown {
  const ticked = SCOPES.filter((scope) => form[`scope-${scope}`])
  const before = clientRow.shape.scopes.safeParse(stored).data
  const isSame = before && SCOPES.every((scope) => before.includes(scope) === ticked.includes(scope))
  return isSame || ticked.length === 0 ? stored : ticked
}

/** Undefined if no box is ticked. */
export function grantsIn(form: Fields): GrantName[] | undefined {
  const ticked = GRANT_TYPES.filter((grant) => form[grant])
  return ticked.length > 0 ? ticked : undefined
}
