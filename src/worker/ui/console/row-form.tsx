import type { Child } from 'hono/jsx'
import { notFound } from '../../api/http/errors.ts'
import { fieldsOf, madeSecrets, type RowField } from '../../core/settings/fields.ts'
import type { RowKind } from '../../core/settings/kind.ts'
import { readSetting } from '../../core/settings/read.ts'
import { type Fields, fieldsIn } from '../../core/settings/secrets.ts'
import { Check } from '../kit/check.tsx'
import { Field } from '../kit/controls.tsx'
import { Section } from '../kit/lists.tsx'
import { show, submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { Editor } from './inputs.tsx'
import { RowControl, readRow } from './row-fields.tsx'
import { kindKey, kindPath, listPath } from './rows.tsx'
import { DOMAIN_RULES, requireRegistered } from './rules.tsx'
import { Secret } from './secret.tsx'
import { requireFree } from './setting.tsx'
import { kindTitle, Shell } from './shell.tsx'
import { writeJson } from './system-rows.ts'

function RowForm({ kind, id, stored }: { kind: RowKind; id?: string; stored: Fields }): Child {
  const { t } = useView()
  const toBeMade = madeSecrets(kind, stored, false)
  const noteOn = ({ name, isSecret }: RowField): string | undefined => {
    if (name in toBeMade) return t('row.secretMade')
    return isSecret && name in stored ? t('row.secretKept') : undefined
  }
  const remove = id && (
    <a class="button danger" href={kindPath(kind, id, 'delete')}>
      {t('action.delete')}
    </a>
  )
  return (
    <Editor action={kindPath(kind, id)} beside={remove}>
      {!id && <Field name="id" label="ID" autofocus />}
      {fieldsOf(kind).map((field) => (
        <RowControl field={field} stored={stored[field.name]} note={noteOn(field)} />
      ))}
      {id && kind.generate && <Check name="new-secret" label={t('client.newSecret')} />}
    </Editor>
  )
}

function SecretsScreen({ kind, id, made }: { kind: RowKind; id: string; made: string[] }): Child {
  const { t } = useView()
  return (
    <Shell title={id} action={<a href={listPath(kind)}>{kindTitle(t, kind)}</a>}>
      <Section title={t('client.secret')} lead={t('client.copySecret')}>
        {made.map((secret) => (
          <Secret text={secret} />
        ))}
      </Section>
    </Shell>
  )
}

/** A row of any kind, or without `id` a new one. A corrupt row has no fields, so that this form can fix it. */
export async function editRow(visit: Visit, kind: RowKind): Promise<Response> {
  const { ctx, t, form, query } = visit
  const known = query.id ? kindKey(kind, query.id) : undefined
  const stored = (known && fieldsIn((await readSetting(ctx, known)) ?? notFound())) ?? {}
  const screen = (
    <Shell title={known?.dataId ?? kindTitle(t, kind)}>
      <RowForm kind={kind} id={known?.dataId} stored={stored} />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const key = known ?? (await requireFree(ctx, kindKey(kind, form.id), 'id'))
    requireRegistered(visit, DOMAIN_RULES, Object(stored.policy).rules)
    const row = readRow(fieldsOf(kind), form, stored)
    const secrets = madeSecrets(kind, row, Boolean(form['new-secret']))
    await writeJson(ctx, key, { ...row, ...secrets })
    const made = Object.values(secrets)
    if (made.length === 0) return redirect(visit, listPath(kind), 'saved')
    return show(visit, <SecretsScreen kind={kind} id={key.dataId} made={made} />)
  })
}
