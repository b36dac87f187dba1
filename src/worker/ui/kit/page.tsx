import type { Handler } from 'hono'
import { html } from 'hono/html'
import type { Child } from 'hono/jsx'
import type { AppEnv } from '../../api/http/operation.ts'
import type { ApiError } from '../../platform/errors.ts'
import { toApiError } from '../../platform/failures.ts'
import { readOwnForm } from './csrf.ts'
import { pageHeaders } from './headers.ts'
import { Card } from './layouts.tsx'
import type { Notice } from './notices.ts'
import { once } from './once.ts'
import { keptScreen } from './screens.ts'
import { openView, ViewContext } from './view.ts'
import { ACCOUNT, addressOf, isPost, LOGIN, openVisit, redirect, type Visit, withQuery } from './visit.ts'

export type Serve = (visit: Visit) => Response | Promise<Response>

/** Draws a screen. If the visit has failed, the screen says why, and the reply has the failure's status. */
export async function show(visit: Visit, screen: Child): Promise<Response> {
  const view = await openView(visit)
  const { status = 200, retryAfter } = visit.ctx.failure ?? {}
  const document = await html`<!doctype html>${<ViewContext.Provider value={view}>{screen}</ViewContext.Provider>}`
  return visit.c.html(document, status, { ...pageHeaders(view), ...(retryAfter && { 'retry-after': `${retryAfter}` }) })
}

/** Undefined unless the failure is one that only a new login fixes. */
function loginNotice({ code, extra }: ApiError): { notice?: Notice } | undefined {
  if (code === 'invalid_token') return {}
  if (code === 'invalid_receipt') return { notice: 'expired' }
  return extra.max_age === undefined ? undefined : { notice: 'confirm' }
}

const homeOf = ({ c }: Visit): string => (c.req.path.startsWith('/console') ? '/console' : ACCOUNT)

/** Sends the visitor to log in, and afterwards back to where they were going. */
export function askToLogIn(visit: Visit, notice?: Notice): Response {
  const next = isPost(visit) ? (visit.next ?? homeOf(visit)) : addressOf(visit)
  return redirect(visit, withQuery(LOGIN, { next, notice }))
}

/**
 * Does what a form asks. If that is refused, `screen` comes back with the reason and what was typed.
 * A form that only changes the language gets `screen`, and nothing is tried.
 */
export async function attempt(visit: Visit, screen: Child, work: () => Promise<Response>): Promise<Response> {
  if (visit.form.redraw) return show(visit, screen)
  try {
    return await work()
  } catch (error) {
    visit.ctx.failure = toApiError(error)
    if (loginNotice(visit.ctx.failure)) throw error
    return show(visit, screen)
  }
}

/** A form and its action at one address: a GET shows the screen, and a POST is an attempt. */
export const submitted: typeof attempt = (visit, screen, work) =>
  isPost(visit) ? attempt(visit, screen, work) : show(visit, screen)

/** After an outage, the same page again. From a page that is forbidden, one that is not. From another host, ours. */
function wayOn(visit: Visit, { status }: ApiError): string {
  if (visit.ctx.foreignOrigin !== undefined) return visit.ctx.config.ISSUER + (visit.next ?? homeOf(visit))
  if (!isPost(visit) && status >= 500) return addressOf(visit)
  return visit.next ?? (status === 403 ? ACCOUNT : homeOf(visit))
}

function showFailure(visit: Visit, error: unknown): Response | Promise<Response> {
  const { ctx, t } = visit
  ctx.failure ??= toApiError(error)
  const login = loginNotice(ctx.failure)
  if (login) return askToLogIn(visit, login.notice)
  const isMissing = ctx.failure.code === 'not_found'
  // A screen that is gone, at an address that has no page of its own.
  if (isMissing && !isPost(visit) && visit.query.screen) return redirect(visit, visit.next ?? homeOf(visit))
  return show(
    visit,
    <Card title={isMissing ? t('page.notFound') : t('page.failed')}>
      <a class="button" href={wayOn(visit, ctx.failure)}>
        {t('action.startAgain')}
      </a>
    </Card>,
  )
}

/** Answers with a page also when `serve` fails. */
export async function served(visit: Visit, serve: Serve): Promise<Response> {
  try {
    return await serve(visit)
  } catch (error) {
    return showFailure(visit, error)
  }
}

/** A route that other sites may post to. It must change nothing on a POST. */
export const openPage =
  (serve: Serve): Handler<AppEnv> =>
  async (c) =>
    served(await openVisit(c), serve)

/**
 * A route that answers with pages, also when it fails, and takes forms only from our own. `serve` may answer a form with
 * any screen or redirect: it runs once for a double click, and the browser gets the screen by a GET.
 */
export const page = (serve: Serve): Handler<AppEnv> =>
  openPage(async (visit) => {
    if (!isPost(visit)) return (await keptScreen(visit)) ?? serve(visit)
    visit.form = await readOwnForm(visit.c)
    return once(visit, () => served(visit, serve))
  })
