import { raw } from 'hono/html'
import type { Child } from 'hono/jsx'
import type { AuthorizationResponse } from '../../flows/oauth/response.ts'
import { Submit } from '../kit/controls.tsx'
import { Card } from '../kit/layouts.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { addressOf, redirect, type Visit, withQuery } from '../kit/visit.ts'
import { mayGoUnasked, offerWayBack } from './untrusted.tsx'

/** The button is only for browsers without scripts: a click beside the script would send the code twice. */
function FormPost({ redirect_uri, parameters }: AuthorizationResponse): Child {
  const { t, nonce } = useView()
  return (
    <Card title={t('page.returning')}>
      <form method="post" action={redirect_uri} class="stack" id="response">
        {Object.entries(parameters).map(([name, value]) => (
          <input type="hidden" name={name} value={value} />
        ))}
        <noscript>
          <Submit autofocus>{t('action.continue')}</Submit>
        </noscript>
      </form>
      <script nonce={nonce}>{raw("document.getElementById('response').submit()")}</script>
    </Card>
  )
}

/** Has the browser carry a response to the client, in the mode that the client asked for. */
export async function toClient(visit: Visit, response: AuthorizationResponse): Promise<Response> {
  if (!(await mayGoUnasked(visit, response))) return offerWayBack(visit, response)
  if (response.response_mode === 'query') return redirect(visit, withQuery(response.redirect_uri, response.parameters))
  return show({ ...visit, signedIn: undefined, next: addressOf(visit) }, <FormPost {...response} />)
}
