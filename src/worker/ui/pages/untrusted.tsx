import type { Child } from 'hono/jsx'
import { hasAllowedHost } from '../../core/third-parties/consents.ts'
import type { AuthorizationResponse } from '../../flows/oauth/response.ts'
import { redirectHostOf } from '../../flows/third-parties/consent.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { Card } from '../kit/layouts.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { addressOf, type Visit, withQuery } from '../kit/visit.ts'

/** Anyone can register a URI, and so have a link to this service lead there unasked (RFC 9700, section 4.11.2). */
export async function mayGoUnasked({ ctx, signedIn }: Visit, response: AuthorizationResponse): Promise<boolean> {
  if (response.thirdParty === undefined || !response.parameters.error) return true
  return !!signedIn && hasAllowedHost(ctx, signedIn.account.id, response.thirdParty, redirectHostOf(response))
}

function WayBack(response: AuthorizationResponse): Child {
  const { t } = useView()
  const { redirect_uri, response_mode, parameters } = response
  const label = t('consent.goBack', { host: redirectHostOf(response) })
  return (
    <Card title={t('page.failed')} lead={t('consent.goBackLead')}>
      <code lang="en">{`${parameters.error}: ${parameters.error_description}`}</code>
      {response_mode === 'query' ? (
        <a class="button" href={withQuery(redirect_uri, parameters)}>
          {label}
        </a>
      ) : (
        <form method="post" action={redirect_uri} class="stack">
          {Object.entries(parameters).map(([name, value]) => (
            <input type="hidden" name={name} value={value} />
          ))}
          <button type="submit">{label}</button>
        </form>
      )}
    </Card>
  )
}

/** Shows the error, and leaves it to the user whether to carry it to the client. */
export function offerWayBack(visit: Visit, response: AuthorizationResponse): Promise<Response> {
  visit.ctx.failure = new ApiError('invalid_request', {
    sentence: say('consent.refused'),
    detail: response.parameters.error,
  })
  return show({ ...visit, signedIn: undefined, next: addressOf(visit) }, <WayBack {...response} />)
}
