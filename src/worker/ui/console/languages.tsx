import type { Child } from 'hono/jsx'
import { notFound } from '../../api/http/errors.ts'
import { LOCALES } from '../../core/settings/locales.ts'
import { type StorageRow, storageKey } from '../../core/settings/storage.ts'
import { parse } from '../../platform/errors.ts'
import { Field } from '../kit/controls.tsx'
import { Item, Section } from '../kit/lists.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { Editor, entriesOf, TextArea } from './inputs.tsx'
import { requireFree, rowPath, SETTINGS } from './setting.tsx'
import { Shell } from './shell.tsx'
import { readFieldsOf, systemKey, writeJson } from './system-rows.ts'

export const LANGUAGE = `${SETTINGS}/language`

/** The operator's own languages and wordings, among the `_system` rows. */
export function Languages({ system }: { system: StorageRow[] }): Child {
  const { t } = useView()
  const own = system.filter(({ groupId }) => groupId === LOCALES)
  const add = (
    <a class="button small" href={LANGUAGE}>
      {t('action.add')}
    </a>
  )
  return (
    <Section title={t('language.title')} lead={t('language.lead')} action={add}>
      {own.length > 0 && (
        <ul class="rows">
          {own.map(({ dataId: id }) => (
            <Item icon="language" title={<a href={withQuery(LANGUAGE, { id })}>{id}</a>} />
          ))}
        </ul>
      )}
    </Section>
  )
}

/** A row of sentences, one a line, or without `id` a new one. */
export async function editLanguage(visit: Visit): Promise<Response> {
  const { ctx, t, form, query } = visit
  const keyOf = (id?: string) => systemKey(LOCALES, parse(storageKey.shape.dataId, id?.trim(), ['dataId']))
  const known = query.id ? keyOf(query.id) : undefined
  const stored = known ? ((await readFieldsOf(ctx, known)) ?? notFound()) : {}
  const lines = Object.entries(stored).map(([key, text]) => `${key}=${String(text).replaceAll('\n', '\\n')}`)
  const remove = known && (
    <a class="button danger" href={rowPath(known, 'delete')}>
      {t('action.delete')}
    </a>
  )
  const hint = t('language.sentencesHint', { example: <code>login.title=Welkom</code> })
  const screen = (
    <Shell title={known?.dataId ?? t('language.title')}>
      <Editor action={withQuery(LANGUAGE, { id: known?.dataId })} beside={remove}>
        {!known && <Field name="dataId" label={t('page.language')} hint={t('user.localeHint')} autofocus />}
        <TextArea name="sentences" label={t('language.sentences')} hint={hint} value={lines.join('\n')} />
      </Editor>
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const sentences = entriesOf('sentences', form.sentences).map(([key, text]) => [key, text.replaceAll('\\n', '\n')])
    await writeJson(ctx, known ?? (await requireFree(ctx, keyOf(form.dataId), 'dataId')), Object.fromEntries(sentences))
    return redirect(visit, SETTINGS, 'saved')
  })
}
