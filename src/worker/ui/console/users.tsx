import type { Child } from 'hono/jsx'
import { enrolledMethods, RECOVERY } from '../../core/users/factors.ts'
import { searchAccounts } from '../../core/users/find.ts'
import type { Account } from '../../core/users/table.ts'
import { userSearch } from '../../flows/admin/users.ts'
import { parse } from '../../platform/errors.ts'
import { Field, Submit } from '../kit/controls.tsx'
import { attempt, show } from '../kit/page.tsx'
import type { Visit } from '../kit/visit.ts'
import { methodLabel } from '../kit/words.ts'
import { filled } from './inputs.tsx'
import { Shell } from './shell.tsx'
import { type Column, Table } from './table.tsx'
import { USERS, UserLink } from './user-link.tsx'

export function users(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const status = ({ enabled }: Account): Child =>
    enabled ? <span class="tag">{t('Active', '正常')}</span> : <span class="tag error">{t('Disabled', '已停用')}</span>
  const methods = (account: Account): string =>
    enrolledMethods(account)
      .flatMap((method) => (method === RECOVERY ? [] : methodLabel(t, method)))
      .join(', ')
  const columns: Column<Account>[] = [
    [t('Name', '用户名'), ({ id, name, email }) => [<UserLink id={id} name={name} />, <small>{email}</small>]],
    [t('Domain', '域'), ({ domain }) => domain],
    [t('Methods', '验证方式'), methods],
    [t('Roles', '角色'), ({ roles }) => roles.join(', ')],
    [t('Status', '状态'), status],
  ]
  const create = (
    <a class="button primary" href={`${USERS}/new`}>
      {t('New user', '新建用户')}
    </a>
  )
  const screen = (table?: Child): Child => (
    <Shell title={t('Users', '用户')} action={create}>
      <form class="card filter" method="get" action={USERS}>
        <Field
          name="q"
          type="search"
          label={t('Name or email', '用户名或邮箱')}
          value={query.q}
          required={false}
          autofocus
        />
        <Field name="domain" label={t('Domain', '域')} value={query.domain} required={false} />
        <Submit class="">{t('Search', '搜索')}</Submit>
      </form>
      {table && <div class="card">{table}</div>}
    </Shell>
  )
  return attempt(visit, screen(), async () => {
    const page = await searchAccounts(ctx, parse(userSearch, filled(query)))
    return show(visit, screen(<Table page={page} columns={columns} />))
  })
}
