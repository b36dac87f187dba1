import { Hono } from 'hono'
import { notFound } from '../../api/http/errors.ts'
import type { AppEnv } from '../../api/http/operation.ts'
import { INVITATION_PAGE } from '../../flows/invitations/ticket.ts'
import { DEVICE_PAGE } from '../../flows/oauth/device.ts'
import { openPage, page } from '../kit/page.tsx'
import { ACCOUNT, HOME, RESET, redirect, SIGN_UP } from '../kit/visit.ts'
import { DONE } from './account/codes-screen.tsx'
import { WITHDRAW } from './account/consents.tsx'
import { goHome } from './account/home.tsx'
import { reset } from './account/reset.tsx'
import { accountPages } from './account/routes.tsx'
import { END_SESSIONS } from './account/sessions.tsx'
import { signUp } from './account/signup.tsx'
import { authorize, endpoint } from './authorize.tsx'
import { callback } from './connections/callback.tsx'
import { start } from './connections/start.tsx'
import { answerConsent, CONSENT } from './consent.tsx'
import { connectDevice } from './device.tsx'
import { acceptInvitation } from './invitation/page.tsx'
import { loginPages } from './login/routes.tsx'
import { endSession, logOutHere } from './logout.tsx'

/** The root, and the later steps of a flow when they are opened as addresses, which have nothing to show. */
const LEAD_ON = ['/', '/ui', '/ui/login/:step', '/ui/enrol/*', '/ui/logout', CONSENT, DONE, END_SESSIONS, WITHDRAW]

const leadOn = page((visit) => redirect(visit, visit.next ?? ACCOUNT))

export const routes = new Hono<AppEnv>()
  .on(['GET', 'POST'], '/oauth/authorize', endpoint(authorize))
  .on(['GET', 'POST'], '/oauth/logout', endpoint(endSession))
  .get('/connections/:id/start', openPage(start))
  .on(['GET', 'POST'], '/connections/:id/callback', openPage(callback))
  .post(CONSENT, page(answerConsent))
  .post('/ui/logout', page(logOutHere))
  .post(DONE, leadOn)
  .on(['GET', 'POST'], DEVICE_PAGE, page(connectDevice))
  .on(['GET', 'POST'], RESET, page(reset))
  .on(['GET', 'POST'], SIGN_UP, page(signUp))
  .on(['GET', 'POST'], INVITATION_PAGE, page(acceptInvitation))
  .get(HOME, page(goHome))
  .route('/', loginPages)
  .route('/', accountPages)
  .on('GET', LEAD_ON, leadOn)
  .all('*', page(notFound))
