import { type Handler, Hono } from 'hono'
import { notFound } from '../../api/http/errors.ts'
import type { AppEnv } from '../../api/http/operation.ts'
import { KINDS } from '../../core/settings/kinds.ts'
import { adminPage, CONSOLE } from './access.tsx'
import { editClient } from './client-form.tsx'
import { CLIENTS, clients, removeClient } from './clients.tsx'
import { DELIVERIES, deliveries, resend } from './deliveries.tsx'
import { EVENTS, events } from './events.tsx'
import { BRAND, editKnown, KNOWN, knownPath } from './known-settings.tsx'
import { editLanguage, LANGUAGE } from './languages.tsx'
import { LOCKS, locks, unlock } from './locks.tsx'
import { overview } from './overview.tsx'
import { POLICY, policy } from './policy.tsx'
import { editRow } from './row-form.tsx'
import { listPath, listRows, removeRow } from './rows.tsx'
import { editSetting, removeSetting, SETTINGS } from './setting.tsx'
import { settings } from './settings.tsx'
import { deleteThirdParty, THIRD_PARTIES, thirdParties } from './third-parties.tsx'
import { USERS } from './user-link.tsx'
import { userPages } from './user-routes.tsx'

const rowPages = new Hono<AppEnv>()
for (const kind of KINDS) {
  const pageOf = (serve: typeof listRows): Handler<AppEnv> => adminPage((visit) => serve(visit, kind))
  rowPages
    .get(listPath(kind), pageOf(listRows))
    .on(['GET', 'POST'], `${listPath(kind)}/edit`, pageOf(editRow))
    .on(['GET', 'POST'], `${listPath(kind)}/delete`, pageOf(removeRow))
}
for (const name of KNOWN.filter((name) => name !== BRAND)) {
  rowPages.on(
    ['GET', 'POST'],
    knownPath(name),
    adminPage((visit) => editKnown(visit, name)),
  )
}

export const routes = new Hono<AppEnv>()
  .on('GET', [CONSOLE, `${CONSOLE}/`], adminPage(overview))
  .route(USERS, userPages)
  .get(LOCKS, adminPage(locks))
  .post(LOCKS, adminPage(unlock))
  .on(['GET', 'POST'], POLICY, adminPage(policy))
  .on(['GET', 'POST'], SETTINGS, adminPage(settings))
  .on(['GET', 'POST'], `${SETTINGS}/edit`, adminPage(editSetting))
  .on(['GET', 'POST'], `${SETTINGS}/delete`, adminPage(removeSetting))
  .on(['GET', 'POST'], LANGUAGE, adminPage(editLanguage))
  .get(CLIENTS, adminPage(clients))
  .on(['GET', 'POST'], `${CLIENTS}/edit`, adminPage(editClient))
  .on(['GET', 'POST'], `${CLIENTS}/delete`, adminPage(removeClient))
  .get(THIRD_PARTIES, adminPage(thirdParties))
  .on(['GET', 'POST'], `${THIRD_PARTIES}/delete`, adminPage(deleteThirdParty))
  .route('/', rowPages)
  .get(DELIVERIES, adminPage(deliveries))
  .post(DELIVERIES, adminPage(resend))
  .get(EVENTS, adminPage(events))
  .all('*', adminPage(notFound))
