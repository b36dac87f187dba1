import type { Child } from 'hono/jsx'
import { accountLocks } from '../../core/lockout/locks.ts'
import { listSessions } from '../../core/sessions/list.ts'
import type { Account } from '../../core/users/table.ts'
import { viewFactor, viewUser } from '../../core/users/view.ts'
import { warningsOf } from '../../flows/admin/warnings.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { Action } from '../kit/controls.tsx'
import { Day, FactorItem, PasswordAge, Section, SessionItem, Time } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { type Visit, withQuery } from '../kit/visit.ts'
import { EVENTS, eventTable } from './events.tsx'
import { Shell } from './shell.tsx'
import { userPath } from './user-link.tsx'

function Facts({ account }: { account: Account }): Child {
  const { t } = useView()
  const user = viewUser(account)
  const facts: [string, Child][] = [
    ['ID', <code>{user.id}</code>],
    [t('Domain', '域'), user.domain],
    [t('Roles', '角色'), user.roles.join(', ')],
    [t('Email', '邮箱'), user.email && user.email + (user.emailVerified ? '' : t(' (unconfirmed)', '（未验证）'))],
    [t('Phone number', '手机号'), user.phone],
    [t('Password', '密码'), <PasswordAge account={account} />],
    [t('Created', '创建于'), <Day iso={user.createdAt} />],
    [t('Rules of its own', '专属规则'), user.rules?.map((rule) => rule.join(' + ')).join(', ')],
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
  const [locks, warnings, sessions, events] = await Promise.all([
    accountLocks(ctx, id),
    warningsOf(ctx, account),
    listSessions(ctx, { account, session: signedIn?.session }, parse(pageQuery, query)),
    eventTable(visit, { user: id, limit: 5 }, { paged: false }),
  ])
  const to = (page: string, label: string, look = ''): Child => (
    <a class={`button small ${look}`} href={userPath(id, page)}>
      {label}
    </a>
  )
  const act = (page: string, label: string): Child => <Action to={userPath(id, page)}>{label}</Action>
  const lock = (label: string, until?: string | null): Child =>
    until && (
      <div class="message caution spread">
        <p>
          {label}
          <Time iso={until} />
        </p>
        {act('unlock', t('Unlock', '解锁'))}
      </div>
    )
  const actions = (
    <div class="inline">
      {to('edit', t('Edit', '编辑'))}
      {enabled ? to('disable', t('Disable', '停用')) : act('enable', t('Enable', '启用'))}
      {to('delete', t('Delete', '删除'), 'danger')}
    </div>
  )
  const allEvents = <a href={withQuery(EVENTS, { user: id })}>{t('All events', '全部事件')}</a>
  return show(
    visit,
    <Shell title={account.name} action={actions}>
      {!enabled && <p class="message error">{t('This account is disabled.', '此账号已停用。')}</p>}
      {lock(t('Locked until ', '已锁定，解锁时间：'), locks.until)}
      {lock(t('Password reset is locked until ', '重置密码已锁定，解锁时间：'), locks.resetUntil)}
      {warnings.map(({ cause }) => (
        <p class="message caution">{cause}</p>
      ))}
      <Facts account={account} />
      {factors.length > 0 && (
        <Section title={t('Factors', '验证方式')} action={to('reset-factors', t('Reset factors', '重置验证方式'))}>
          <ul class="rows">
            {factors.map((factor) => (
              <FactorItem factor={viewFactor(factor)} />
            ))}
          </ul>
        </Section>
      )}
      {sessions.items.length > 0 && (
        <Section title={t('Sessions', '会话')} action={act('end-sessions', t('End all sessions', '结束所有会话'))}>
          <ul class="rows">
            {sessions.items.map((session) => (
              <SessionItem session={session} />
            ))}
          </ul>
          {sessions.next && <a href={withQuery('', { id, cursor: sessions.next })}>{t('Next page', '下一页')}</a>}
        </Section>
      )}
      <Section title={t('Latest events', '最新事件')} action={allEvents}>
        {events}
      </Section>
    </Shell>,
  )
}
