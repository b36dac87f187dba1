import { readParameters } from '../../api/http/body.ts'
import { connections } from '../../core/connections/kind.ts'
import { meetsAcr, wasSpared } from '../../core/sessions/assurance.ts'
import { rowIds } from '../../core/settings/kind.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { findUsable } from '../../flows/connections/usable.ts'
import { maySignOn, readAuthorization } from '../../flows/oauth/authorize.ts'
import { readIdTokenHint } from '../../flows/oauth/logout.ts'
import { responseTo } from '../../flows/oauth/response.ts'
import { grantAuthorization } from '../../flows/oauth/response-types.ts'
import { consentTo } from '../../flows/third-parties/consent.ts'
import { toApiError } from '../../platform/failures.ts'
import { readFields } from '../kit/csrf.ts'
import { openPage, show } from '../kit/page.tsx'
import { noteUse, whoIsHere } from '../kit/session.ts'
import { LOGIN, languageIn, redirect, type Visit, withQuery } from '../kit/visit.ts'
import { BadRequest } from './bad-request.tsx'
import { startPath } from './connections/buttons.tsx'
import { FRESH } from './connections/start.tsx'
import { askConsent } from './consent.tsx'
import { askToStepUp } from './step-up.ts'
import { toClient } from './to-client.tsx'

/** An endpoint to which an application sends the browser. A malformed request gets a page, and is sent nowhere. */
export const endpoint = (serve: (visit: Visit, parameters: Record<string, string>) => Promise<Response>) =>
  openPage(async (visit) => {
    const { c, ctx } = visit
    try {
      // A POST from another site comes without our cookie. The GET that follows has it.
      if (c.req.method === 'POST') return redirect(visit, withQuery(c.req.path, await readFields(c)))
      return await serve(visit, readParameters(new URL(c.req.url).searchParams))
    } catch (error) {
      ctx.failure = toApiError(error)
      if (ctx.failure.code !== 'invalid_request') throw error
      return show(visit, <BadRequest />)
    }
  })

/** OpenID Connect Core, section 3.1.2. */
export async function authorize(visit: Visit, parameters: Record<string, string>): Promise<Response> {
  const { ctx, c } = visit
  const [request, signedIn] = await Promise.all([readAuthorization(ctx, parameters), whoIsHere(visit)])
  if ('refusal' in request) return toClient(visit, request.refusal)

  // The login that follows meets these three. Were they kept, the way back would ask for another.
  const { prompt: _prompt, max_age: _maxAge, id_token_hint, consented, connection, ...rest } = parameters
  const wantsFresh =
    request.max_age !== undefined || request.prompt.some((value) => /^(login|select_account)$/.test(value))
  const changesAccounts = request.client.audience === ctx.config.ISSUER
  const fresh = wantsFresh && (changesAccounts || (await rowIds(ctx, connections)).length > 0) && { [FRESH]: '1' }
  const afterLogin = { ...rest, ...fresh, prompt: request.prompt.find((value) => value === 'consent') }
  const next = withQuery(c.req.path, afterLogin)
  const refuse = (error: string, error_description: string) =>
    toClient(visit, responseTo(ctx, request, { error, error_description }))
  if (connection && !(await findUsable(ctx, connection)))
    return refuse('invalid_request', 'There is no such connection.')
  const isExpected = !id_token_hint || (await readIdTokenHint(ctx, id_token_hint))?.sub === signedIn?.account.id
  if (signedIn && isExpected && maySignOn(ctx, request, signedIn)) {
    visit.domain = signedIn.account.domain
    await noteUse(visit, signedIn)
    // Such a client asks for a fresh login so that it may change the account, which a remembered device does not allow.
    const confirms = changesAccounts && (wantsFresh || FRESH in parameters) && wasSpared(signedIn.session)
    const acr = confirms ? 'mfa' : request.acr
    if (!meetsAcr(signedIn.session, acr)) {
      if (request.prompt.includes('none')) return refuse('login_required', 'A second factor is needed.')
      const page = await askToStepUp(visit, signedIn, acr, next)
      return page ?? refuse('unmet_authentication_requirements', 'This user cannot give a second factor.')
    }
    const question = { request, hosted: signedIn }
    const stamp = request.thirdParty && (await consentTo(ctx, question, consented))
    if (request.thirdParty && !stamp) return askConsent(visit, question, next)
    const granted = await grantAuthorization(ctx, { ...request, stamp }, signedIn)
    if (granted) return toClient(visit, granted)
  }
  if (request.prompt.includes('none')) return refuse('login_required', 'A login is needed.')
  const lang = languageIn(await settingsOf(ctx), parameters.ui_locales)
  const hints = { name: request.login_hint, domain: parameters.domain, lang }
  return redirect(visit, withQuery(connection ? startPath(connection) : LOGIN, { next, ...hints }))
}
