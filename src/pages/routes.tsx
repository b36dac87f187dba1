import { Hono } from 'hono'
import { notFound } from '../http/errors.ts'
import type { AppEnv } from '../http/operation.ts'
import { reset } from './account/reset.tsx'
import { accountPages } from './account/routes.tsx'
import { signUp } from './account/signup.tsx'
import { authorize, endpoint } from './authorize.tsx'
import { page } from './frame/page.tsx'
import { ACCOUNT, RESET, redirect, SIGN_UP } from './frame/visit.ts'
import { loginPages } from './login/routes.tsx'
import { endSession, logOutHere } from './logout.tsx'

/** The root, and the later steps of a flow when they are opened as addresses, which have nothing to show. */
const LEAD_ON = ['/', '/ui', '/ui/login/:step', '/ui/enrol/*', '/ui/logout']

export const routes = new Hono<AppEnv>()
  .on(['GET', 'POST'], '/oauth/authorize', endpoint(authorize))
  .on(['GET', 'POST'], '/oauth/logout', endpoint(endSession))
  .post('/ui/logout', page(logOutHere))
  .on(['GET', 'POST'], RESET, page(reset))
  .on(['GET', 'POST'], SIGN_UP, page(signUp))
  .route('/', loginPages)
  .route('/', accountPages)
  .on(
    'GET',
    LEAD_ON,
    page((visit) => redirect(visit, visit.next ?? ACCOUNT)),
  )
  .all('*', page(notFound))
