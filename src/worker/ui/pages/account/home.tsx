import type { Child } from 'hono/jsx'
import type { SessionView } from '../../../core/sessions/list.ts'
import { type Client, findClient } from '../../../core/settings/clients.ts'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'

/** Leads to a client's `home_uri`, or to the account page if it has none. */
export async function goHome(visit: Visit): Promise<Response> {
  const { home_uri: home } = (await findClient(visit.ctx, visit.query.client_id ?? '')) ?? {}
  return redirect(visit, home ? new URL(home).href : ACCOUNT)
}

/** The way back to the client that linked here, or else to those that the user is logged in to. */
export function HomeLinks({ sessions, clients }: { sessions: SessionView[]; clients: Map<string, Client> }): Child {
  const { t, query } = useView()
  const ids = query.client_id ? [query.client_id] : sessions.map(({ clientId }) => clientId)
  const links = [...new Set(ids)].flatMap((id) => {
    const { name = id, home_uri: home } = clients.get(id) ?? {}
    return home ? [<a href={home}>{t('account.backTo', { client: <bdi>{name}</bdi> })}</a>] : []
  })
  return links.length > 0 && <p class="inline">{links}</p>
}
