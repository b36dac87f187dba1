import { createContext, useContext } from 'hono/jsx'
import { clientsToShow } from '../../core/settings/clients.ts'
import type { Settings } from '../../core/settings/settings.ts'
import { settingsToShow, wordsFor } from '../../core/settings/words.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import { randomId } from '../../platform/crypto.ts'
import { csrfToken } from './csrf.ts'
import { domainToShow, type InDomain } from './domain.ts'
import { newSubmission } from './submission.ts'
import { HOME, type Visit } from './visit.ts'

/** A visit, with what every screen needs to draw itself. */
export interface View extends Omit<Visit, 'domain'>, InDomain {
  settings: Settings
  /** The application that sent the visitor here. A third party's name is shown only beside its host, for consent. */
  client?: { name?: string }
  nonce: string
  csrf: string
  submission: string
}

export const ViewContext = createContext<View | undefined>(undefined)

export const useView = (): View => useContext(ViewContext) as View

async function clientOf({ next, ctx }: Visit): Promise<View['client']> {
  const id =
    (next?.startsWith('/oauth/') || next?.startsWith(HOME)) &&
    new URL(next, ctx.config.ISSUER).searchParams.get('client_id')
  if (id && isThirdParty(id)) return {}
  return id ? (await clientsToShow(ctx, [id])).get(id) : undefined
}

/** Never fails, as the page that reports an outage or a corrupt setting needs a view too. */
export async function openView(visit: Visit): Promise<View> {
  const [client, settings] = await Promise.all([clientOf(visit), settingsToShow(visit.ctx)])
  const words = await wordsFor(visit.ctx.languages, settings)
  const inDomain = await domainToShow(visit, settings)
  const forForms = { csrf: csrfToken(visit.c, visit.form.csrf), submission: newSubmission(visit) }
  return { ...visit, ...words, ...inDomain, settings, client, nonce: randomId(), ...forForms }
}
