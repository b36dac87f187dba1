import type { Child } from 'hono/jsx'
import type { SignedIn } from '../../../core/sessions/find.ts'
import type { FamilyMember } from '../../../core/sessions/list.ts'
import type { Client } from '../../../core/settings/clients.ts'
import { endOwnSession, endSessionsElsewhere, mayBeDevice } from '../../../flows/account/sessions.ts'
import type { Page } from '../../../platform/paging.ts'
import { Action } from '../../kit/controls.tsx'
import { Item, Section, SessionItem, Time } from '../../kit/lists.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit, withQuery } from '../../kit/visit.ts'

export const END_SESSIONS = `${ACCOUNT}/sessions/end`

type Clients = Map<string, Client>

/** Ends one session and its applications, or without `id` all that are not this browser's. */
function End({ id }: { id?: string }): Child {
  const { t, query } = useView()
  return (
    <Action to={withQuery(END_SESSIONS, { client_id: query.client_id })} carry={{ session: id }}>
      {id ? t('session.end') : t('session.endOthers')}
    </Action>
  )
}

function App({ session, clients }: { session: FamilyMember; clients: Clients }): Child {
  const { t } = useView()
  const { id, clientId, thirdParty, seenAt } = session
  const name = <bdi>{clients.get(clientId)?.name ?? thirdParty ?? clientId}</bdi>
  const tag = thirdParty && <span class="tag">{t('session.thirdParty')}</span>
  return (
    <Item icon="app" title={[name, ' ', tag]} detail={<Time iso={seenAt} />}>
      <End id={id} />
    </Item>
  )
}

/** A browser, with its applications under it. If its own session has ended, one of those stands for it. */
function Place({ id, sessions, clients }: { id: string; sessions: FamilyMember[]; clients: Clients }): Child {
  const isHere = id === useView().signedIn?.session.family
  const own = sessions.find((session) => session.id === id) ?? (sessions[0] as FamilyMember)
  const apps = sessions.filter((session) => session !== own)
  return (
    <>
      <SessionItem session={{ ...own, current: isHere }} clients={clients}>
        {!isHere && <End id={id} />}
      </SessionItem>
      {apps.length > 0 && (
        <li class="apps">
          <ul class="rows">
            {apps.map((session) => (
              <App session={session} clients={clients} />
            ))}
          </ul>
        </li>
      )}
    </>
  )
}

export function Sessions({ sessions, clients }: { sessions: Page<FamilyMember>; clients: Clients }): Child {
  const { t, signedIn, query } = useView()
  const { items, next } = sessions
  const placeOf = ({ id, family, clientId }: FamilyMember): string => (mayBeDevice(clients.get(clientId)) ? id : family)
  const isHere = (id: string): boolean => id === signedIn?.session.family
  const places = [...new Set(items.map(placeOf))].sort((a, b) => Number(isHere(b)) - Number(isHere(a)))
  const endAll = (next || !places.every(isHere)) && <End />
  return (
    <Section title={t('session.title')} lead={t('session.lead')} action={endAll}>
      <ul class="rows">
        {places.map((id) => (
          <Place id={id} sessions={items.filter((session) => placeOf(session) === id)} clients={clients} />
        ))}
      </ul>
      {next && <a href={withQuery(ACCOUNT, { client_id: query.client_id, cursor: next })}>{t('session.older')}</a>}
    </Section>
  )
}

export async function endSessions(visit: Visit, owner: SignedIn): Promise<Response> {
  const { ctx, form, query } = visit
  await (form.session ? endOwnSession(ctx, owner, form.session) : endSessionsElsewhere(ctx, owner))
  return redirect(visit, withQuery(ACCOUNT, { client_id: query.client_id }), 'ended')
}
