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

/** A box that is always ticked, as a browser sends nothing for the others when none is. */
export const BoxesMark = (): Child => <input type="checkbox" checked hidden name="boxes" />

/** The names whose boxes are ticked, or undefined for a post that has no such boxes. */
function tickedIn<Name extends string>(form: Fields, names: readonly Name[], prefix = ''): Name[] | undefined {
  const ticked = names.filter((name) => form[prefix + name])
  return form.boxes || ticked.length > 0 ? ticked : undefined
}

/** What is stored stays if no box was changed. */
export function scopesIn(form: Fields, stored: unknown): unknown {
  const ticked = tickedIn(form, SCOPES, 'scope-')
  const before = clientRow.shape.scopes.safeParse(stored).data
  return !ticked || SCOPES.every((scope) => before?.includes(scope) === ticked.includes(scope)) ? stored : ticked
}

export const grantsIn = (form: Fields): GrantName[] | undefined => tickedIn(form, GRANT_TYPES)
