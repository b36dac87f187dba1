import { logOut } from '../../core/sessions/end.ts'
import { hintedSession, isHintFor, readLogout } from '../../flows/oauth/logout.ts'
import { Away, Form, Submit } from '../kit/controls.tsx'
import { Card } from '../kit/layouts.tsx'
import { show } from '../kit/page.tsx'
import { signOnHere, signOut } from '../kit/session.ts'
import { ACCOUNT, LOGIN, redirect, type Visit, within, withQuery } from '../kit/visit.ts'

/** A logout that an application asks for. Unless its ID token is from this sign-on, the visitor is asked first. */
export async function endSession(visit: Visit, parameters: Record<string, string>): Promise<Response> {
  const { c, ctx, t } = visit
  const [request, signOn] = await Promise.all([readLogout(ctx, parameters), signOnHere(visit)])
  const { clientId, returnTo } = request
  const [signedIn] = signOn

  if (signedIn && !isHintFor(request, signOn)) {
    const lead = t('logout.lead', { name: <bdi>{signedIn.account.name}</bdi> })
    return show(
      { ...visit, signedIn: undefined, next: withQuery(c.req.path, { ...parameters, client_id: clientId }) },
      <Card title={t('logout.title')} lead={lead}>
        <Form action="/ui/logout">
          <Submit autofocus>{t('logout.submit')}</Submit>
        </Form>
        <Away to={ACCOUNT}>{t('logout.stay')}</Away>
      </Card>,
    )
  }
  const hinted = signedIn ? undefined : await hintedSession(ctx, request)
  if (hinted) await logOut(ctx, hinted)
  await signOut(visit)
  const { state } = parameters
  return returnTo ? redirect(visit, withQuery(returnTo, { state })) : redirect(visit, LOGIN, 'loggedOut')
}

/** The "Log out" button. */
export async function logOutHere(visit: Visit): Promise<Response> {
  await signOut(visit)
  const { next } = visit
  return next?.startsWith('/oauth/logout') ? redirect(visit, next) : redirect(visit, within(visit, LOGIN), 'loggedOut')
}
