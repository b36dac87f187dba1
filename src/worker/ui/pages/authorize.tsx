import { readParameters } from '../../api/http/body.ts'
import { maySignOn, readAuthorization, resultUrl } from '../../flows/oauth/authorize.ts'
import { issueCode } from '../../flows/oauth/codes.ts'
import { readIdTokenHint } from '../../flows/oauth/logout.ts'
import { toApiError } from '../../platform/failures.ts'
import { readFields } from '../kit/csrf.ts'
import { Card } from '../kit/layouts.tsx'
import { faultsOf } from '../kit/messages.tsx'
import { openPage, show } from '../kit/page.tsx'
import { noteUse, whoIsHere } from '../kit/session.ts'
import { LOGIN, languageIn, redirect, type Visit, withQuery } from '../kit/visit.ts'

/** An endpoint to which an application sends the browser. A malformed request gets a page, and is sent nowhere. */
export const endpoint = (serve: (visit: Visit, parameters: Record<string, string>) => Promise<Response>) =>
  openPage(async (visit) => {
    const { c, ctx, t } = visit
    try {
      // A POST from another site comes without our cookie. The GET that follows has it.
      if (c.req.method === 'POST') return redirect(visit, withQuery(c.req.path, await readFields(c)))
      return await serve(visit, readParameters(new URL(c.req.url).searchParams))
    } catch (error) {
      ctx.failure = toApiError(error)
      if (ctx.failure.code !== 'invalid_request') throw error
      const lead = t(
        'The application that sent you here is not set up correctly. Tell whoever runs it.',
        '将您引导至此的应用配置有误，请联系其管理员。',
      )
      return show(
        visit,
        <Card title={t('This link does not work', '此链接无效')} lead={lead}>
          {faultsOf(ctx.failure).map(({ path, cause }) => (
            <code lang="en">{`${path} ${cause}`}</code>
          ))}
        </Card>,
      )
    }
  })

/** OpenID Connect Core, section 3.1.2. */
export async function authorize(visit: Visit, parameters: Record<string, string>): Promise<Response> {
  const { ctx, c } = visit
  const [request, signedIn] = await Promise.all([readAuthorization(ctx, parameters), whoIsHere(visit)])
  if ('refusal' in request) return redirect(visit, request.refusal)

  // The login that follows meets these three. Were they kept, the way back would ask for another.
  const { prompt: _prompt, max_age: _maxAge, id_token_hint, ...afterLogin } = parameters
  const isExpected = !id_token_hint || (await readIdTokenHint(ctx, id_token_hint))?.sub === signedIn?.account.id
  if (signedIn && isExpected && maySignOn(ctx, request, signedIn)) {
    await noteUse(visit, signedIn)
    return redirect(visit, resultUrl(ctx, request, { code: await issueCode(ctx, request, signedIn) }))
  }
  if (request.prompt.includes('none')) {
    return redirect(
      visit,
      resultUrl(ctx, request, { error: 'login_required', error_description: 'A login is needed.' }),
    )
  }
  const hints = { name: request.login_hint, domain: parameters.domain, lang: languageIn(parameters.ui_locales) }
  return redirect(visit, withQuery(LOGIN, { next: withQuery(c.req.path, afterLogin), ...hints }))
}
