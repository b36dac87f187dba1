import type { Child } from 'hono/jsx'
import { PASSWORD } from '../../../core/users/factors.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import { takesOnlyConnections } from '../../../login/ways-in.ts'
import { Form, Submit } from '../../kit/controls.tsx'
import { chosenDomain } from '../../kit/domain.ts'
import { DomainField, NameField } from '../../kit/fields.tsx'
import { openView, useView } from '../../kit/view.ts'
import { isPost, LOGIN, redirect, type Visit, within } from '../../kit/visit.ts'
import { connectionsOn, startPath } from '../connections/buttons.tsx'
import { typedOpeners } from './openers.ts'

/** Where `default` takes no typed secret, a name can still lead to a domain that does. */
export function FindDomain(): Child {
  const { t, query } = useView()
  return (
    <Form action={LOGIN}>
      <NameField value={query.name} />
      <DomainField />
      <Submit>{t('action.continue')}</Submit>
    </Form>
  )
}

/**
 * Sends a name on to its domain's only connection, or to that domain's own screen if the form cannot log in there.
 * It goes by the domain alone, so it tells nothing of an account, and a password that came with it is not tried.
 */
export async function toDomain(visit: Visit): Promise<Response | undefined> {
  const { ctx, form, query } = visit
  const name = isPost(visit) ? form.name : query.name
  const domain = await chosenDomain(visit)
  if (!name || (domain === DEFAULT_DOMAIN && (!isPost(visit) || form.method || form.password))) return undefined
  const view = await openView(visit)
  const [only, ...others] = connectionsOn(view)
  if (only && others.length === 0 && takesOnlyConnections(view.policy())) {
    return redirect(visit, within(visit, startPath(only.id), { name }))
  }
  if (!isPost(visit)) return undefined
  const { method = PASSWORD } = form
  const isOffered = typedOpeners(ctx, view.policy()).includes(method)
  const hasSecret = form.password || form.passcode || ctx.methods.get(method)?.challenge
  return isOffered && hasSecret ? undefined : redirect(visit, within(visit, LOGIN, { name }))
}
