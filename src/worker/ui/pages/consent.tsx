import type { Child } from 'hono/jsx'
import type { Api } from '../../core/apis/row.ts'
import { SHARED_SCOPES } from '../../core/third-parties/clients.ts'
import { isThirdParty, namesDocument } from '../../core/third-parties/id.ts'
import { type AuthorizationRequest, readAuthorization } from '../../flows/oauth/authorize.ts'
import { responseTo } from '../../flows/oauth/response.ts'
import { giveConsent, type Question, redirectHostOf, scopesIn, ticketFor } from '../../flows/third-parties/consent.ts'
import { isLoopback } from '../../flows/third-parties/urls.ts'
import { ApiError } from '../../platform/errors.ts'
import type { Translate } from '../../platform/sentences.ts'
import { Form, Submit } from '../kit/controls.tsx'
import { Card } from '../kit/layouts.tsx'
import { show } from '../kit/page.tsx'
import { requireSession } from '../kit/session.ts'
import { useView } from '../kit/view.ts'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { toClient } from './to-client.tsx'

export const CONSENT = '/ui/consent'
const AUTHORIZE = '/oauth/authorize'

/** What each scope allows, in the operator's words or in ours. Every token has what `openid` gives. */
export const scopeSentences = (t: Translate, scopes: string[], api: Api | undefined): string[] =>
  scopes.flatMap((scope) => {
    const shared = SHARED_SCOPES.find((name) => name === scope)
    if (shared) return shared === 'openid' ? [] : t(`consent.${shared}`)
    return (api && Object.hasOwn(api.scopes, scope) && api.scopes[scope]) || scope
  })

function ConsentScreen({ request, shown }: { request: AuthorizationRequest; shown: string }): Child {
  const { t } = useView()
  const { client, api } = request
  const lead = t('consent.lead', { client: <bdi>{client.name}</bdi>, api: <bdi>{api?.name ?? api?.resource}</bdi> })
  const origin = namesDocument(client.id)
    ? t('consent.publishedBy', { host: <strong>{new URL(client.id).host}</strong> })
    : t('consent.unverified')
  return (
    <Card title={t('consent.title')} lead={lead}>
      <ul class="rows">
        {[...scopeSentences(t, scopesIn(request), api), t('consent.identity')].map((sentence) => (
          <li>{sentence}</li>
        ))}
      </ul>
      <p>{origin}</p>
      <p>{t('consent.returnsTo', { host: <strong>{redirectHostOf(request)}</strong> })}</p>
      {isLoopback(new URL(request.redirect_uri)) && <p class="message caution">{t('consent.loopback')}</p>}
      <Form action={CONSENT} carry={{ shown }}>
        <Submit name="answer" value="allow">
          {t('consent.allow')}
        </Submit>
        <button type="submit" name="answer" value="deny">
          {t('consent.deny')}
        </button>
      </Form>
    </Card>
  )
}

/** Asks the user, unless the client wants no page shown. `next` is the authorization request, to come back to. */
export async function askConsent(visit: Visit, question: Question, next: string): Promise<Response> {
  const { ctx } = visit
  const { request } = question
  if (request.prompt.includes('none')) {
    return toClient(
      visit,
      responseTo(ctx, request, { error: 'consent_required', error_description: 'Consent is needed.' }),
    )
  }
  return show({ ...visit, next }, <ConsentScreen request={request} shown={await ticketFor(ctx, 'shown', question)} />)
}

/** Allow issues nothing: it leads back to the authorization endpoint, where every other check is made again. */
export async function answerConsent(visit: Visit): Promise<Response> {
  const { ctx, form, next = '' } = visit
  const query = Object.fromEntries(new URL(next, ctx.config.ISSUER).searchParams)
  if (!next.startsWith(AUTHORIZE) || !isThirdParty(query.client_id)) throw new ApiError('not_found')
  const hosted = await requireSession(visit)
  const request = await readAuthorization(ctx, query)
  if ('refusal' in request) return redirect(visit, next)
  if (form.answer === 'allow') {
    const consented = await giveConsent(ctx, { request, hosted }, form.shown)
    return redirect(visit, withQuery(AUTHORIZE, { ...query, consented }))
  }
  // The page named the host, so the user has chosen to go there.
  const chosen = { ...request, thirdParty: undefined }
  return toClient(visit, responseTo(ctx, chosen, { error: 'access_denied', error_description: 'The user said no.' }))
}
