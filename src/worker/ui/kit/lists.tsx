import type { Child, PropsWithChildren } from 'hono/jsx'
import type { SessionView } from '../../core/sessions/list.ts'
import { type Client, DEFAULT_CLIENT, HOSTED_CLIENT } from '../../core/settings/clients.ts'
import { TEMPORARY } from '../../core/users/password-age.ts'
import type { Account } from '../../core/users/table.ts'
import type { FactorView } from '../../core/users/view.ts'
import { isoTime } from '../../platform/time.ts'
import { Icon } from './icon.tsx'
import { useView } from './view.ts'
import { deviceLabel, methodLabel } from './words.ts'

/** In UTC, until the page's script puts it in the visitor's zone. */
export const Time = ({ iso }: { iso: string }): Child => (
  <time datetime={iso}>{iso.replace(/T(\d\d:\d\d).*/, ' $1 UTC')}</time>
)

export const Day = ({ iso }: { iso: string }): Child => (
  <time datetime={iso} data-day>
    {iso.split('T')[0]}
  </time>
)

export function PasswordAge({ account }: { account: Account }): Child {
  const { t } = useView()
  if (!account.passwordHash) return t('account.notSet')
  if (account.passwordChangedAt === TEMPORARY) return t('password.temporary')
  return t('password.changed', { day: <Day iso={isoTime(account.passwordChangedAt)} /> })
}

export const Section = (props: PropsWithChildren<{ title: string; lead?: string; action?: Child }>): Child => (
  <section class="card">
    <div class="spread">
      <div>
        <h2>{props.title}</h2>
        {props.lead && <small>{props.lead}</small>}
      </div>
      {props.action}
    </div>
    {props.children}
  </section>
)

/** An item of `ul.rows`. Its children are what can be done to it. */
export const Item = (props: PropsWithChildren<{ icon: string; title: Child; detail?: Child }>): Child => (
  <li>
    <Icon name={props.icon} />
    <div>
      {props.title}
      <small>{props.detail}</small>
    </div>
    {props.children && <div class="actions">{props.children}</div>}
  </li>
)

export function FactorItem({ factor, children }: PropsWithChildren<{ factor: FactorView }>): Child {
  const { t } = useView()
  const { method, label, createdAt, remaining } = factor
  const detail = [
    label && [<bdi>{label}</bdi>, ' · '],
    remaining !== undefined && [t('recovery.left', { count: remaining }), ' · '],
    t('factor.added', { day: <Day iso={createdAt} /> }),
  ]
  return (
    <Item icon={method} title={methodLabel(t, method)} detail={detail}>
      {children}
    </Item>
  )
}

export function SessionItem({
  session,
  clients,
  children,
}: PropsWithChildren<{ session: SessionView; clients: Map<string, Client> }>): Child {
  const { t, brand } = useView()
  const { clientId, thirdParty, userAgent, address, country, seenAt, current } = session
  const isOwn = [HOSTED_CLIENT, DEFAULT_CLIENT].includes(clientId)
  const client = isOwn ? brand.stageName : (clients.get(clientId)?.name ?? thirdParty ?? clientId)
  const tag = current ? t('session.current') : thirdParty && t('session.thirdParty')
  const title = [deviceLabel(t, userAgent), ' ', tag && <span class="tag">{tag}</span>]
  const facts = [client, address, country].map((fact) => fact && [<bdi>{fact}</bdi>, ' · '])
  return (
    <Item icon="device" title={title} detail={[facts, <Time iso={seenAt} />]}>
      {children}
    </Item>
  )
}
