import { listedFields } from '../../core/settings/fields.ts'
import type { RowKind } from '../../core/settings/kind.ts'
import { listSettings } from '../../core/settings/read.ts'
import { type Fields, fieldsIn } from '../../core/settings/secrets.ts'
import { SYSTEM } from '../../core/settings/settings.ts'
import { pathOf, type StorageKey, storageKey } from '../../core/settings/storage.ts'
import { deleteSetting } from '../../core/settings/write.ts'
import { webhooks } from '../../core/webhooks/kind.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { confirmed } from '../kit/confirm.tsx'
import { show } from '../kit/page.tsx'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { deliveriesPath } from './deliveries.tsx'
import { labelOf } from './labels.ts'
import { kindTitle, Shell } from './shell.tsx'
import { systemKey } from './system-rows.ts'
import { type Column, Table } from './table.tsx'

export const listPath = ({ group }: RowKind): string => `${CONSOLE}/${group}`

export const kindPath = (kind: RowKind, id?: string, page = 'edit'): string =>
  withQuery(`${listPath(kind)}/${page}`, { id })

export const kindKey = ({ group }: RowKind, id: string | undefined): StorageKey =>
  systemKey(group, parse(storageKey.shape.dataId, id, ['id']))

/** The rows of one kind. */
export async function listRows(visit: Visit, kind: RowKind): Promise<Response> {
  const { ctx, t, query } = visit
  const { items, next } = await listSettings(ctx, { nameSpace: SYSTEM, groupId: kind.group }, parse(pageQuery, query))
  const rows = items.map(({ dataId, dataValue }) => ({ id: dataId, fields: fieldsIn(dataValue) }))
  const columns: Column<{ id: string; fields?: Fields }>[] = [
    [
      'ID',
      ({ id, fields }) => [
        <a href={kindPath(kind, id)}>{id}</a>,
        ' ',
        !fields && <span class="tag error">{t('console.corrupt')}</span>,
      ],
    ],
  ]
  const textOf = (value: unknown): string =>
    typeof value === 'boolean' ? t(value ? 'row.yes' : 'row.no') : [value ?? []].flat().join(', ')
  for (const name of listedFields(kind))
    columns.push([labelOf(t, name) ?? name, ({ fields }) => textOf(fields?.[name])])
  if (kind === webhooks) {
    columns.push([t('delivery.title'), ({ id }) => <a href={deliveriesPath(`webhooks/${id}`)}>{t('delivery.see')}</a>])
  }
  const create = (
    <a class="button primary" href={kindPath(kind)}>
      {t('action.add')}
    </a>
  )
  return show(
    visit,
    <Shell title={kindTitle(t, kind)} action={create}>
      <div class="card">
        <Table page={{ items: rows, next }} columns={columns} />
      </div>
    </Shell>,
  )
}

export function removeRow(visit: Visit, kind: RowKind): Promise<Response> {
  const { ctx, t, query } = visit
  const key = kindKey(kind, query.id)
  const question = { title: t('setting.deleteTitle'), lead: pathOf(key), verb: t('action.delete') }
  return confirmed(visit, { ...question, back: kindPath(kind, key.dataId) }, async () => {
    await deleteSetting(ctx, key)
    return redirect(visit, listPath(kind), 'removed')
  })
}
