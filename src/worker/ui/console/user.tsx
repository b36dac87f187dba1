import type { Child } from 'hono/jsx'
import { accountLocks } from '../../core/lockout/locks.ts'
import { listSessions } from '../../core/sessions/list.ts'
import { clientsToShow, clientsWithHome } from '../../core/settings/clients.ts'
import { listDevices } from '../../core/users/devices.ts'
import type { Account } from '../../core/users/table.ts'
import { viewFactor, viewForAdmin } from '../../core/users/view.ts'
import { warningsOf } from '../../flows/admin/warnings.ts'
import { isInvitable } from '../../flows/invitations/invite.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { Action } from '../kit/controls.tsx'
import { DeviceList } from '../kit/device-list.tsx'
import { Day, FactorItem, PasswordAge, Section, SessionItem, Time } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { type Visit, withQuery } from '../kit/visit.ts'
import { EVENTS, eventTable } from './events.tsx'
import { Identities } from './identities.tsx'
import { InviteSection } from './invitation.tsx'
import { Shell } from './shell.tsx'
import { userPath } from './user-link.tsx'

function Facts({ account }: { account: Account }): Child {
  const { t } = useView()
  const user = viewForAdmin(account)
  const facts: [string, Child][] = [
    ['ID', <code>{user.id}</code>],
    [t('field.displayName'), user.displayName && <bdi>{user.displayName}</bdi>],
    [t('page.language'), user.locale],
    [t('user.domain'), user.domain],
    [t('user.roles'), user.roles.join(', ')],
    [
      t('field.email'),
      user.email && (user.emailVerified ? user.email : t('user.unconfirmedEmail', { email: user.email })),
    ],
    [t('field.phone'), user.phone],
    [t('field.password'), <PasswordAge account={account} />],
    [t('user.created'), <Day iso={user.createdAt} />],
    [t('user.rules'), user.rules?.map((rule) => rule.join(' + ')).join(', ')],
    [t('user.metadata'), Object.keys(user.metadata).length > 0 && <code>{JSON.stringify(user.metadata)}</code>],
  ]
  return (
    <dl class="card columns">
      {facts.map(([label, value]) => (
        <div>
          <dt class="muted side">{label}</dt>
          <dd>{value || '–'}</dd>
        </div>
      ))}
    </dl>
  )
}

export async function user(visit: Visit, account: Account): Promise<Response> {
  const { ctx, t, query, signedIn } = visit
  const { id, enabled, factors } = account
  const [locks, warnings, sessions, events, canInvite, devices] = await Promise.all([
    accountLocks(ctx, id),
    warningsOf(ctx, account),
    listSessions(ctx, { account, session: signedIn?.session }, parse(pageQuery, query)),
    eventTable(visit, { user: id, limit: 5 }, { paged: false }),
    isInvitable(ctx, account),
    listDevices(ctx, account),
  ])
  const clients = await clientsToShow(
    ctx,
    sessions.items.map(({ clientId }) => clientId),
  )
  const homes = canInvite && (await clientsWithHome(ctx))
  const to = (page: string, label: string, look = ''): Child => (
    <a class={`button small ${look}`} href={userPath(id, page)}>
      {label}
    </a>
  )
  const act = (page: string, label: string): Child => <Action to={userPath(id, page)}>{label}</Action>
  const lock = (key: 'user.lockedUntil' | 'user.resetLockedUntil', until?: string | null): Child =>
    until && (
      <div class="message caution spread">
        <p>{t(key, { time: <Time iso={until} /> })}</p>
        {act('unlock', t('lock.unlock'))}
      </div>
    )
  const actions = (
    <div class="inline">
      {to('edit', t('action.edit'))}
      {enabled ? to('disable', t('action.disable')) : act('enable', t('action.enable'))}
      {to('delete', t('action.delete'), 'danger')}
    </div>
  )
  const allEvents = <a href={withQuery(EVENTS, { user: id })}>{t('event.all')}</a>
  return show(
    visit,
    <Shell title={account.name} action={actions}>
      {!enabled && <p class="message error">{t('user.isDisabled')}</p>}
      {lock('user.lockedUntil', locks.until)}
      {lock('user.resetLockedUntil', locks.resetUntil)}
      {warnings.map(({ cause }) => (
        <p class="message caution">{cause}</p>
      ))}
      <Facts account={account} />
      {homes && <InviteSection account={account} homes={homes} />}
      <Identities account={account} />
      {factors.length > 0 && (
        <Section title={t('user.factors')} action={to('reset-factors', t('user.resetFactors'))}>
          <ul class="rows">
            {factors.map((factor) => (
              <FactorItem factor={viewFactor(factor)} />
            ))}
          </ul>
        </Section>
      )}
      <DeviceList devices={devices} forget={userPath(id, 'forget-devices')} />
      {sessions.items.length > 0 && (
        <Section title={t('session.title')} action={act('end-sessions', t('session.endAll'))}>
          <ul class="rows">
            {sessions.items.map((session) => (
              <SessionItem session={session} clients={clients} />
            ))}
          </ul>
          {sessions.next && <a href={withQuery('', { id, cursor: sessions.next })}>{t('console.nextPage')}</a>}
        </Section>
      )}
      <Section title={t('event.latest')} action={allEvents}>
        {events}
      </Section>
    </Shell>,
  )
}
