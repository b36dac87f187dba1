import type { Child } from 'hono/jsx'
import { canSend } from '../../../core/messages/deliver.ts'
import type { SessionView } from '../../../core/sessions/list.ts'
import { hasRealFactor, RECOVERY } from '../../../core/users/factors.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import type { Account } from '../../../core/users/table.ts'
import { viewFactor } from '../../../core/users/view.ts'
import { isAdmin } from '../../../flows/admin/access.ts'
import { acceptsRecovery } from '../../../login/rules.ts'
import type { Page } from '../../../platform/paging.ts'
import { Action } from '../../kit/controls.tsx'
import { Wide } from '../../kit/layouts.tsx'
import { FactorItem, Item, PasswordAge, Section, SessionItem } from '../../kit/lists.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, withQuery } from '../../kit/visit.ts'

const To = ({ path, label, danger }: { path: string; label: string; danger?: boolean }): Child => (
  <a class={danger ? 'button small danger' : 'button small'} href={`${ACCOUNT}/${path}`}>
    {label}
  </a>
)

function Details({ account }: { account: Account }): Child {
  const { ctx, t } = useView()
  const verb = (isSet: unknown): string => (isSet ? t('Change', '更改') : t('Add', '添加'))
  const unset = t('Not set', '未设置')
  const contact = (value: string | null, verified: boolean): Child =>
    value
      ? [<bdi>{value}</bdi>, ' ', !verified && <span class="tag caution">{t('Unconfirmed', '未验证')}</span>]
      : unset
  return (
    <Section title={t('Login details', '登录信息')}>
      <ul class="rows">
        <Item icon="password" title={t('Password', '密码')} detail={<PasswordAge account={account} />}>
          <To path="password" label={verb(account.passwordHash)} />
        </Item>
        <Item icon="email" title={t('Email', '邮箱')} detail={contact(account.email, account.emailVerified)}>
          {canSend(ctx, 'email') && <To path="email" label={verb(account.email)} />}
          {account.email && <To path="email/remove" label={t('Remove', '移除')} />}
        </Item>
        <Item icon="phone" title={t('Phone number', '手机号')} detail={contact(account.phone, account.phoneVerified)}>
          {canSend(ctx, 'sms') && <To path="phone" label={verb(account.phone)} />}
          {account.phone && <To path="phone/remove" label={t('Remove', '移除')} />}
        </Item>
      </ul>
    </Section>
  )
}

function Factors({ account }: { account: Account }): Child {
  const { t, settings } = useView()
  const hasUseForCodes = acceptsRecovery(account, settings.policy)
  const factors = account.factors.filter(({ method }) => hasUseForCodes || method !== RECOVERY)
  const isProtected = hasRealFactor(factors)
  const lead = isProtected
    ? t('The other ways in which you prove it is you.', '用于验证您身份的其他方式。')
    : t('With a second factor, a stolen password is not enough.', '添加后，即使密码泄露他人也无法登录。')
  const add = <To path="factors" label={t('Add a factor', '添加验证方式')} />
  return (
    <Section title={t('Two-step verification', '两步验证')} lead={lead} action={add}>
      {isProtected && (
        <ul class="rows">
          {factors.map((factor) => (
            <FactorItem factor={viewFactor(factor)}>
              {factor.method === RECOVERY ? (
                <To path="recovery-codes" label={t('Replace', '重新生成')} />
              ) : (
                <To path={`factors/${factor.id}/remove`} label={t('Remove', '移除')} />
              )}
            </FactorItem>
          ))}
          {hasUseForCodes && !factors.some(({ method }) => method === RECOVERY) && (
            <Item icon={RECOVERY} title={t('Recovery code', '恢复码')} detail={t('Not set', '未设置')}>
              <To path="recovery-codes" label={t('Create', '生成')} />
            </Item>
          )}
        </ul>
      )}
    </Section>
  )
}

function Sessions({ sessions: { items, next } }: { sessions: Page<SessionView> }): Child {
  const { t } = useView()
  const end = `${ACCOUNT}/sessions/end`
  const endAll = items.some(({ current }) => !current) && (
    <Action to={end}>{t('End all others', '结束其他会话')}</Action>
  )
  return (
    <Section title={t('Sessions', '会话')} lead={t('Where you are logged in.', '您当前登录的位置。')} action={endAll}>
      <ul class="rows">
        {items.map((session) => (
          <SessionItem session={session}>
            {!session.current && (
              <Action to={end} carry={{ session: session.id }}>
                {t('End', '结束')}
              </Action>
            )}
          </SessionItem>
        ))}
      </ul>
      {next && <a href={withQuery(ACCOUNT, { cursor: next })}>{t('Older sessions', '更早的会话')}</a>}
    </Section>
  )
}

export function Overview({ account, sessions }: { account: Account; sessions: Page<SessionView> }): Child {
  const { t } = useView()
  const domain = account.domain !== DEFAULT_DOMAIN && <bdi class="muted">{account.domain}</bdi>
  const action = isAdmin(account) ? <a href="/console">{t('Console', '管理控制台')}</a> : domain
  return (
    <Wide title={t('Your account', '我的账号')} action={action}>
      <Details account={account} />
      <Factors account={account} />
      <Sessions sessions={sessions} />
      <Section
        title={t('Delete the account', '删除账号')}
        lead={t('This cannot be undone.', '此操作无法撤销。')}
        action={<To path="delete" label={t('Delete', '删除')} danger />}
      />
    </Wide>
  )
}
