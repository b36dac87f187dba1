import type { Child } from 'hono/jsx'
import { type LockView, listLocks, unlockAccount, unlockAddress } from '../../core/lockout/locks.ts'
import { ipAddress } from '../../flows/admin/ip-address.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import * as text from '../../platform/text.ts'
import { Action } from '../kit/controls.tsx'
import { Time } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { redirect, type Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Shell } from './shell.tsx'
import { Table } from './table.tsx'
import { linksTo } from './user-link.tsx'

export const LOCKS = `${CONSOLE}/locks`

export async function locks(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const page = await listLocks(ctx, parse(pageQuery, query))
  const link = await linksTo(
    ctx,
    page.items.map(({ userId }) => userId),
  )
  const unknown = <span class="muted">{t('lock.unknownName')}</span>
  const kinds = { address: t('console.address'), account: t('lock.account'), reset: t('lock.reset') }
  const lift = ({ address, userId }: LockView): Child =>
    (address ?? userId) && (
      <Action to={LOCKS} carry={{ address, userId }}>
        {t('lock.unlock')}
      </Action>
    )
  return show(
    visit,
    <Shell title={t('lock.title')}>
      <div class="card">
        <Table
          page={page}
          columns={[
            [t('lock.subject'), ({ address, userId }) => address ?? link(userId) ?? unknown],
            [t('console.kind'), ({ type }) => kinds[type]],
            [t('lock.until'), ({ until }) => <Time iso={until} />],
            [t('lock.action'), lift],
          ]}
        />
      </div>
    </Shell>,
  )
}

export async function unlock(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  if (form.address) await unlockAddress(ctx, parse(ipAddress, form.address).network)
  else await unlockAccount(ctx, parse(text.userId, form.userId))
  return redirect(visit, LOCKS, 'unlocked')
}
