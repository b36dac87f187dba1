import { Hono } from 'hono'
import { notFound } from '../../../api/http/errors.ts'
import type { AppEnv } from '../../../api/http/operation.ts'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { listWithFamilies } from '../../../core/sessions/list.ts'
import { clientsToShow } from '../../../core/settings/clients.ts'
import { deleteOwnAccount } from '../../../flows/account/close.ts'
import { removeFactor, replaceRecoveryCodes } from '../../../flows/account/factors.ts'
import { parse } from '../../../platform/errors.ts'
import { toApiError } from '../../../platform/failures.ts'
import { pageQuery } from '../../../platform/paging.ts'
import { confirmed } from '../../kit/confirm.tsx'
import { page, show } from '../../kit/page.tsx'
import { requireSession, signOut } from '../../kit/session.ts'
import { ACCOUNT, isPost, LOGIN, redirect, type Visit } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { LINKS, linkedSection, unlink } from '../connections/linked.tsx'
import { CodesScreen } from './codes-screen.tsx'
import { consentsSection, WITHDRAW, withdraw } from './consents.tsx'
import { dropContact, editContact, editPassword } from './details.tsx'
import { devicesSection, FORGET, forget } from './devices.tsx'
import { beginFactor, chooseFactor, confirmFactor, requireOwner } from './enrol.tsx'
import { Overview } from './overview.tsx'
import { editProfile, PROFILE } from './profile.tsx'
import { END_SESSIONS, endSessions } from './sessions.tsx'

/** A page that changes the account. It asks for a new login before it shows its form, so nothing is typed in vain. */
const ownerPage = (serve: (visit: Visit, owner: SignedIn) => Promise<Response>) =>
  page(async (visit) => serve(visit, await requireOwner(visit)))

/** Asks before something is removed. Back leads here afterwards, when there is nothing left to ask about. */
const removalPage: typeof ownerPage = (serve) =>
  ownerPage(async (visit, owner) => {
    try {
      return await serve(visit, owner)
    } catch (error) {
      if (isPost(visit) || toApiError(error).code !== 'not_found') throw error
      return redirect(visit, ACCOUNT)
    }
  })

async function overview(visit: Visit): Promise<Response> {
  const owner = await requireSession(visit)
  const [sessions, consents, linked, devices] = await Promise.all([
    listWithFamilies(visit.ctx, owner, parse(pageQuery, visit.query)),
    consentsSection(visit, owner),
    linkedSection(visit, owner),
    devicesSection(visit, owner),
  ])
  const ids = [visit.query.client_id ?? [], sessions.items.map(({ clientId }) => clientId)].flat()
  const clients = await clientsToShow(visit.ctx, ids)
  return show(
    visit,
    <Overview
      account={owner.account}
      sessions={sessions}
      clients={clients}
      consents={consents}
      linked={linked}
      devices={devices}
    />,
  )
}

function remove(visit: Visit, owner: SignedIn): Promise<Response> {
  const { c, ctx, t } = visit
  const { id, method, label } = owner.account.factors.find(({ id }) => id === c.req.param('id')) ?? notFound()
  const lead = t('factor.removeLead', { factor: <bdi>{label || methodLabel(t, method)}</bdi> })
  const question = { title: t('factor.removeTitle'), lead, verb: t('action.remove') }
  return confirmed(visit, { ...question, back: ACCOUNT }, async () => {
    await removeFactor(ctx, owner, id)
    return redirect(visit, ACCOUNT, 'removed')
  })
}

function replaceCodes(visit: Visit, owner: SignedIn): Promise<Response> {
  const { ctx, t } = visit
  const question = {
    title: t('recovery.replaceTitle'),
    lead: t('recovery.replaceLead'),
    verb: t('recovery.replaceVerb'),
  }
  return confirmed(visit, { ...question, back: ACCOUNT }, async () =>
    show(visit, <CodesScreen codes={await replaceRecoveryCodes(ctx, owner)} />),
  )
}

function close(visit: Visit, owner: SignedIn): Promise<Response> {
  const { ctx, t } = visit
  const question = {
    title: t('account.deleteTitle'),
    lead: t('account.deleteLead'),
    verb: t('account.deleteVerb'),
  }
  return confirmed(visit, { ...question, back: ACCOUNT }, async () => {
    await deleteOwnAccount(ctx, owner)
    await signOut({ ...visit, signedIn: undefined })
    return redirect(visit, LOGIN, 'deleted')
  })
}

const BOTH = ['GET', 'POST']

function contactPages(kind: 'email' | 'phone'): Hono<AppEnv> {
  const edit = ownerPage((visit, owner) => editContact(visit, owner, kind))
  const drop = removalPage((visit, owner) => dropContact(visit, owner, kind))
  return new Hono<AppEnv>().on(BOTH, '/', edit).on(BOTH, '/remove', drop)
}

export const accountPages = new Hono<AppEnv>()
  .get(ACCOUNT, page(overview))
  .on(BOTH, PROFILE, page(editProfile))
  .on(BOTH, `${ACCOUNT}/password`, ownerPage(editPassword))
  .route(`${ACCOUNT}/email`, contactPages('email'))
  .route(`${ACCOUNT}/phone`, contactPages('phone'))
  .get(`${ACCOUNT}/factors`, ownerPage(chooseFactor))
  .on(BOTH, `${ACCOUNT}/factors/:id/remove`, removalPage(remove))
  .on(BOTH, `${ACCOUNT}/recovery-codes`, ownerPage(replaceCodes))
  .post(END_SESSIONS, ownerPage(endSessions))
  .on(BOTH, `${LINKS}/:id/remove`, removalPage(unlink))
  .post(FORGET, page(forget))
  .post(WITHDRAW, page(withdraw))
  .on(BOTH, `${ACCOUNT}/delete`, ownerPage(close))
  .post('/ui/enrol', page(beginFactor))
  .post('/ui/enrol/confirm', page(confirmFactor))
