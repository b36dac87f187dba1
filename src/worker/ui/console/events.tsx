import type { Child } from 'hono/jsx'
import { listEvents } from '../../core/audit/queries.ts'
import type { AuditEvent } from '../../core/audit/table.ts'
import { EVENT_TYPES } from '../../core/audit/types.ts'
import { eventQuery } from '../../flows/admin/events.ts'
import { parse } from '../../platform/errors.ts'
import { isoTime } from '../../platform/time.ts'
import { Field, Submit } from '../kit/controls.tsx'
import { Time } from '../kit/lists.tsx'
import { attempt, show } from '../kit/page.tsx'
import type { Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { filled, Select } from './inputs.tsx'
import { Shell } from './shell.tsx'
import { Table } from './table.tsx'
import { linksTo } from './user-link.tsx'

export const EVENTS = `${CONSOLE}/events`

const detailOf = ({ detail }: AuditEvent): string =>
  Object.entries(detail)
    .map(([name, value]) => `${name}: ${[value].flat().join(', ')}`)
    .join(' · ')

export async function eventTable({ ctx, t }: Visit, filter: object, { paged = true } = {}): Promise<Child> {
  const { items, next } = await listEvents(ctx, parse(eventQuery, filter))
  const link = await linksTo(
    ctx,
    items.flatMap(({ userId, actor }) => [userId, actor]),
  )
  return (
    <Table
      page={{ items, next: paged ? next : null }}
      columns={[
        [t('event.time'), ({ at }) => <Time iso={isoTime(at)} />],
        [t('event.type'), (event) => [<code>{event.type}</code>, <small>{detailOf(event)}</small>]],
        [t('event.user'), ({ userId }) => link(userId)],
        [t('event.actor'), ({ actor }) => link(actor)],
        [
          t('console.address'),
          ({ address, country }) => [<div class="address">{address}</div>, <small>{country}</small>],
        ],
      ]}
    />
  )
}

export function events(visit: Visit): Promise<Response> {
  const { t, query } = visit
  const filter = (name: string, label: string, type?: 'date'): Child => (
    <Field name={name} label={label} type={type} value={query[name]} required={false} />
  )
  const types = EVENT_TYPES.map((type): [string, string] => [type, type])
  const screen = (table?: Child): Child => (
    <Shell title={t('event.title')}>
      <form class="card filter" method="get" action={EVENTS}>
        <Select name="type" label={t('event.type')} value={query.type} options={[['', t('event.any')], ...types]} />
        {filter('user', t('event.userId'))}
        {filter('address', t('console.address'))}
        {filter('since', `${t('event.since')} (UTC)`, 'date')}
        {filter('until', `${t('event.until')} (UTC)`, 'date')}
        <Submit class="">{t('action.filter')}</Submit>
      </form>
      {table && <div class="card">{table}</div>}
    </Shell>
  )
  return attempt(visit, screen(), async () => show(visit, screen(await eventTable(visit, filled(query)))))
}
