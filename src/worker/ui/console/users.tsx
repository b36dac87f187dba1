import type { Child } from 'hono/jsx'
import { enrolledMethods, RECOVERY } from '../../core/users/factors.ts'
import { searchAccounts } from '../../core/users/list.ts'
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
    enabled ? <span class="tag">{t('user.active')}</span> : <span class="tag error">{t('user.disabled')}</span>
  const methods = (account: Account): string =>
    enrolledMethods(account)
      .flatMap((method) => (method === RECOVERY ? [] : methodLabel(t, method)))
      .join(', ')
  const columns: Column<Account>[] = [
    [t('user.name'), ({ id, name, email }) => [<UserLink id={id} name={name} />, <small>{email}</small>]],
    [t('user.domain'), ({ domain }) => domain],
    [t('user.methods'), methods],
    [t('user.roles'), ({ roles }) => roles.join(', ')],
    [t('user.status'), status],
  ]
  const create = (
    <a class="button primary" href={`${USERS}/new`}>
      {t('user.new')}
    </a>
  )
  const screen = (table?: Child): Child => (
    <Shell title={t('user.title')} action={create}>
      <form class="card filter" method="get" action={USERS}>
        <Field name="q" type="search" label={t('user.search')} value={query.q} required={false} autofocus />
        <Field name="domain" label={t('user.domain')} value={query.domain} required={false} />
        <Submit class="">{t('action.search')}</Submit>
      </form>
      {table && <div class="card">{table}</div>}
    </Shell>
  )
  return attempt(visit, screen(), async () => {
    const page = await searchAccounts(ctx, parse(userSearch, filled(query)))
    return show(visit, screen(<Table page={page} columns={columns} />))
  })
}
