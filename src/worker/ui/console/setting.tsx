import { notFound } from '../../api/http/errors.ts'
import { readSetting } from '../../core/settings/read.ts'
import { pathOf, type StorageKey, storageKey } from '../../core/settings/storage.ts'
import { deleteSetting, writeSetting } from '../../core/settings/write.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField, parse } from '../../platform/errors.ts'
import { confirmed } from '../kit/confirm.tsx'
import { Field } from '../kit/controls.tsx'
import { submitted } from '../kit/page.tsx'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Editor, TextArea } from './inputs.tsx'
import { Shell } from './shell.tsx'

export const SETTINGS = `${CONSOLE}/settings`

export const rowPath = (key?: StorageKey, page = 'edit'): string =>
  withQuery(`${SETTINGS}/${page}`, { key: key && pathOf(key) })

function readKey(path = ''): StorageKey {
  const [nameSpace, groupId, ...rest] = path.trim().split('/')
  return parse(storageKey, { nameSpace, groupId, dataId: rest.join('/') }, ['key'])
}

/** Keeps a form for something new from overwriting what is there. `field` is where its key was typed. */
export async function requireFree(ctx: Context, key: StorageKey, field: string): Promise<StorageKey> {
  if ((await readSetting(ctx, key)) !== null) throw invalidField(field, 'is already in use')
  return key
}

/** Any one row as text, or without `key` a new one. */
export async function editSetting(visit: Visit): Promise<Response> {
  const { ctx, t, form, query } = visit
  const key = query.key ? readKey(query.key) : undefined
  const value = key && ((await readSetting(ctx, key)) ?? notFound())
  const remove = key && (
    <a class="button danger" href={rowPath(key, 'delete')}>
      {t('action.delete')}
    </a>
  )
  const screen = (
    <Shell title={key ? pathOf(key) : t('setting.new')}>
      <Editor action={rowPath(key)} beside={remove}>
        {!key && <Field name="key" label={t('setting.key')} hint="nameSpace/groupId/dataId" class="mono" autofocus />}
        <TextArea name="dataValue" label={t('setting.value')} value={value} />
      </Editor>
    </Shell>
  )
  return submitted(visit, screen, async () => {
    // A browser sends every line break as CR LF.
    const text = (form.dataValue ?? '').replaceAll('\r\n', '\n')
    await writeSetting(ctx, key ?? (await requireFree(ctx, readKey(form.key), 'key')), text)
    return redirect(visit, SETTINGS, 'saved')
  })
}

export function removeSetting(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const key = readKey(query.key)
  const question = { title: t('setting.deleteTitle'), lead: pathOf(key), verb: t('action.delete') }
  return confirmed(visit, { ...question, back: rowPath(key) }, async () => {
    await deleteSetting(ctx, key)
    return redirect(visit, SETTINGS, 'removed')
  })
}
