import type { Child } from 'hono/jsx'
import { listSettings } from '../../core/settings/read.ts'
import { clientRow } from '../../core/settings/rows.ts'
import { SYSTEM } from '../../core/settings/settings.ts'
import { type StorageKey, storageKey } from '../../core/settings/storage.ts'
import { readTyped } from '../../core/settings/typed.ts'
import { deleteSetting } from '../../core/settings/write.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { confirmed } from '../kit/confirm.tsx'
import { show } from '../kit/page.tsx'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Shell } from './shell.tsx'
import { systemKey } from './system-rows.ts'
import { Table } from './table.tsx'

export const CLIENTS = `${CONSOLE}/clients`

export const clientPath = (id?: string, page = 'edit'): string => withQuery(`${CLIENTS}/${page}`, { id })

export const clientKey = (id: string | undefined): StorageKey =>
  systemKey('clients', parse(storageKey.shape.dataId, id, ['id']))

export async function clients(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const { items, next } = await listSettings(ctx, { nameSpace: SYSTEM, groupId: 'clients' }, parse(pageQuery, query))
  const rows = items.map(({ dataId, dataValue }) => {
    const reading = readTyped(clientRow, dataValue)
    return { id: dataId, client: reading.state === 'ok' ? reading.value : undefined }
  })
  const kind = ({ client }: (typeof rows)[number]): Child =>
    client ? (
      <span class="tag">{client.secret_sha256 ? t('client.confidential') : t('client.public')}</span>
    ) : (
      <span class="tag error">{t('console.corrupt')}</span>
    )
  const create = (
    <a class="button primary" href={clientPath()}>
      {t('client.new')}
    </a>
  )
  return show(
    visit,
    <Shell title={t('client.title')} action={create}>
      <div class="card">
        <Table
          page={{ items: rows, next }}
          columns={[
            ['ID', ({ id }) => <a href={clientPath(id)}>{id}</a>],
            [t('field.label'), ({ client }) => client?.name],
            [t('console.kind'), kind],
            [t('client.redirectUris'), ({ client }) => client?.redirect_uris.map((uri) => <small>{uri}</small>)],
          ]}
        />
      </div>
    </Shell>,
  )
}

export function removeClient(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const key = clientKey(query.id)
  const question = {
    title: t('client.deleteTitle'),
    lead: t('client.deleteLead', { client: key.dataId }),
    verb: t('action.delete'),
  }
  return confirmed(visit, { ...question, back: clientPath(key.dataId) }, async () => {
    await deleteSetting(ctx, key)
    return redirect(visit, CLIENTS, 'removed')
  })
}
