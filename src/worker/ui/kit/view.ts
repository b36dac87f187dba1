import { createContext, useContext } from 'hono/jsx'
import { type Row, rows } from '../../core/settings/rows.ts'
import { type Settings, unlessCorrupt } from '../../core/settings/settings.ts'
import { settingsToShow, wordsFor } from '../../core/settings/words.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import { randomId } from '../../platform/crypto.ts'
import { csrfToken } from './csrf.ts'
import { newSubmission } from './submission.ts'
import { HOME, type Visit } from './visit.ts'

/** A visit, with what every screen needs to draw itself. */
export interface View extends Visit {
  settings: Settings
  brand: Row<'console/consoleConfig'>
  /** The application that sent the visitor here. A third party's name is shown only beside its host, for consent. */
  client?: { name?: string }
  nonce: string
  csrf: string
  submission: string
}

export const ViewContext = createContext<View | undefined>(undefined)

export const useView = (): View => useContext(ViewContext) as View

function clientOf({ next, ctx }: Visit, settings: Settings): View['client'] {
  const id =
    (next?.startsWith('/oauth/') || next?.startsWith(HOME)) &&
    new URL(next, ctx.config.ISSUER).searchParams.get('client_id')
  if (id && isThirdParty(id)) return {}
  const row = id && settings.client(id)
  return row ? { name: row.name ?? id } : undefined
}

/** Never fails, as the page that reports an outage or a corrupt setting needs a view too. */
export async function openView(visit: Visit): Promise<View> {
  const settings = await settingsToShow(visit.ctx)
  const words = await wordsFor(visit.ctx.languages, settings)
  const brand = unlessCorrupt(() => settings.get('console/consoleConfig')) ?? rows['console/consoleConfig'].parse({})
  const client = unlessCorrupt(() => clientOf(visit, settings))
  const forForms = { csrf: csrfToken(visit.c, visit.form.csrf), submission: newSubmission(visit) }
  return { ...visit, ...words, settings, brand, client, nonce: randomId(), ...forForms }
}
