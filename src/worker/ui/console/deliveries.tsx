import type { Child } from 'hono/jsx'
import { DELIVERY_STATES, type DeliveryView } from '../../core/webhooks/view.ts'
import { deliveryId, deliveryQuery, listDeliveries, resendDelivery } from '../../flows/admin/deliveries.ts'
import { parse } from '../../platform/errors.ts'
import { Action, Field, Submit } from '../kit/controls.tsx'
import { Time } from '../kit/lists.tsx'
import { attempt, show } from '../kit/page.tsx'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { filled, Select } from './inputs.tsx'
import { Shell } from './shell.tsx'
import { Table } from './table.tsx'
import { linksTo } from './user-link.tsx'

export const DELIVERIES = `${CONSOLE}/deliveries`

export const deliveriesPath = (endpoint?: string, state?: string): string => withQuery(DELIVERIES, { endpoint, state })

async function deliveryTable({ ctx, t, query }: Visit): Promise<Child> {
  const page = await listDeliveries(ctx, parse(deliveryQuery, filled(query)))
  const link = await linksTo(
    ctx,
    page.items.map(({ userId }) => userId),
  )
  const outcome = ({ state, result, attempts, dueAt }: DeliveryView): Child => [
    <span class={state === 'failed' ? 'tag error' : 'tag'}>{t(`delivery.${state}`)}</span>,
    <small>{[t('delivery.attempts', { count: attempts }), result].filter(Boolean).join(' · ')}</small>,
    dueAt && <small>{t('delivery.due', { time: <Time iso={dueAt} /> })}</small>,
  ]
  const again = ({ id }: DeliveryView): Child => (
    <Action to={deliveriesPath(query.endpoint, query.state)} carry={{ id }}>
      {t('delivery.resend')}
    </Action>
  )
  return (
    <Table
      page={page}
      columns={[
        [t('event.time'), ({ createdAt }) => <Time iso={createdAt} />],
        [
          t('delivery.endpoint'),
          ({ endpoint }) => (
            <div class="address">
              <a href={deliveriesPath(endpoint)}>{endpoint}</a>
            </div>
          ),
        ],
        [t('event.type'), ({ type, id }) => [<code>{type}</code>, <small>{id}</small>]],
        [t('event.user'), ({ userId }) => link(userId)],
        [t('delivery.state'), outcome],
        [t('delivery.resend'), again],
      ]}
    />
  )
}

export function deliveries(visit: Visit): Promise<Response> {
  const { t, query } = visit
  const states = DELIVERY_STATES.map((state): [string, string] => [state, t(`delivery.${state}`)])
  const screen = (table?: Child): Child => (
    <Shell title={t('delivery.title')}>
      <form class="card filter" method="get" action={DELIVERIES}>
        <Field name="endpoint" label={t('delivery.endpoint')} value={query.endpoint} required={false} />
        <Select
          name="state"
          label={t('delivery.state')}
          value={query.state}
          options={[['', t('event.any')], ...states]}
        />
        <Submit class="">{t('action.filter')}</Submit>
      </form>
      {table && <div class="card">{table}</div>}
    </Shell>
  )
  return attempt(visit, screen(), async () => show(visit, screen(await deliveryTable(visit))))
}

export async function resend(visit: Visit): Promise<Response> {
  const { ctx, form, query } = visit
  await resendDelivery(ctx, parse(deliveryId, form.id, ['id']))
  return redirect(visit, deliveriesPath(query.endpoint, query.state), 'resending')
}
