import type { Handler } from 'hono'
import type { AppEnv } from '../../api/http/operation.ts'
import { wasSpared } from '../../core/sessions/assurance.ts'
import { retireSession } from '../../core/sessions/end.ts'
import type { Session } from '../../core/sessions/table.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { admit, isAdmin } from '../../flows/admin/access.ts'
import { seal, unseal } from '../../platform/data-keys.ts'
import { ApiError } from '../../platform/errors.ts'
import { issuerParts } from '../../platform/issuer.ts'
import { say } from '../../platform/sentences.ts'
import { DAY, MINUTE, SECOND } from '../../platform/time.ts'
import { readCookie, writeCookie } from '../kit/cookies.ts'
import { Card } from '../kit/layouts.tsx'
import { askToLogIn, page, type Serve, show } from '../kit/page.tsx'
import { requireSession } from '../kit/session.ts'
import { ACCOUNT, addressOf, isPost, LOGIN, type Visit, withQuery } from '../kit/visit.ts'
import { askToStepUp } from '../pages/step-up.ts'

export const CONSOLE = '/console'

const needsMfa = say('console.needsMfa')

function askForMfa(visit: Visit): Promise<Response> {
  const { ctx, t } = visit
  ctx.failure = new ApiError('forbidden', { sentence: needsMfa })
  return show(
    visit,
    <Card title={t('console.oneMoreStep')}>
      <a class="button primary" href={`${ACCOUNT}/factors`}>
        {t('account.addFactor')}
      </a>
      <a class="button" href={withQuery(LOGIN, { next: CONSOLE })}>
        {t('console.logInAgain')}
      </a>
    </Card>,
  )
}

/** When the console was last used, and when the limit of that moment runs out. */
interface LastUse {
  at: number
  until?: number
}

/** The console keeps its own clock, in a sealed cookie, because the account page and single sign-on move the session's. */
async function lastUse({ c, ctx }: Visit, { id, authTime }: Session): Promise<LastUse> {
  const cookie = readCookie(c, 'console') ?? ''
  const use = await unseal<LastUse>(ctx.config, `console use ${id}`, cookie)
  // The released format holds the time alone.
  return use ?? { at: (await unseal<number>(ctx.config, `console ${id}`, cookie)) ?? authTime }
}

/** Notes this visit, and gives the time left until the console signs out. A raised `overTime` undoes no timeout. */
async function keepAwake(visit: Visit, session: Session): Promise<number> {
  const { c, ctx, query } = visit
  const allowed = (await settingsOf(ctx)).get('console/consoleConfig').overTime * MINUTE
  const { at, until = Number.POSITIVE_INFINITY } = await lastUse(visit, session)
  const now = ctx.now()
  const left = Math.min(at + allowed, until) - now
  if (left <= 0 || query.idle) return left
  const use: LastUse = { at: now, until: Math.min(now + allowed, session.expiresAt) }
  const seconds = Math.ceil((session.expiresAt - now) / SECOND)
  writeCookie(c, 'console', await seal(ctx.config, `console use ${session.id}`, use), seconds)
  return allowed
}

/** Browsers do not keep one path of an origin from another, so the operator must first accept the site's scripts. */
async function refuseSharedOrigin({ ctx }: Visit): Promise<void> {
  if (!issuerParts(ctx.config).path || (await settingsOf(ctx)).get('console/under_path')) return
  throw new ApiError('forbidden', { sentence: say('console.underPath', { setting: '_system/console/under_path' }) })
}

/** A page for an administrator who logged in with MFA, and has not been idle for `overTime`. */
export const adminPage = (serve: Serve): Handler<AppEnv> =>
  page(async (visit) => {
    await refuseSharedOrigin(visit)
    const signedIn = await requireSession(visit)
    const { account, session } = signedIn
    if (isAdmin(account) && !session.amr.includes('mfa')) {
      const next = isPost(visit) ? CONSOLE : addressOf(visit)
      return (wasSpared(session) && (await askToStepUp(visit, signedIn, 'mfa', next))) || askForMfa(visit)
    }
    admit(visit.ctx, signedIn)
    const left = await keepAwake(visit, session)
    if (left <= 0) {
      await retireSession(visit.ctx, session.id)
      return askToLogIn(visit, 'idle')
    }
    // An unattended screen clears itself. `idle` keeps that request from counting as activity.
    visit.c.header('refresh', `${Math.ceil(Math.min(left, 7 * DAY) / SECOND) + 1}; url=${CONSOLE}?idle=1`)
    return serve(visit)
  })
