import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { canSend } from '../../core/messages/deliver.ts'
import { fieldsOf, type RowField } from '../../core/settings/fields.ts'
import { readSetting } from '../../core/settings/read.ts'
import { type RowName, rows } from '../../core/settings/rows.ts'
import { type Fields, fieldsIn } from '../../core/settings/secrets.ts'
import type { StorageKey } from '../../core/settings/storage.ts'
import { DEFAULT_COLOR } from '../../platform/colors.ts'
import { parse } from '../../platform/errors.ts'
import { readJson, withoutBom } from '../../platform/json.ts'
import type { Schema } from '../../platform/schema.ts'
import type { Translate } from '../../platform/sentences.ts'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { Editor } from './inputs.tsx'
import { labelOf } from './labels.ts'
import { RowControl, readRow } from './row-fields.tsx'
import { SETTINGS } from './setting.tsx'
import { Shell } from './shell.tsx'
import { systemKey, writeJson } from './system-rows.ts'

export const BRAND = 'console/consoleConfig'

/** The rows whose form is made from their schema. The policy has a page of its own. */
export const KNOWN = (Object.keys(rows) as RowName[]).filter((name) => name !== 'auth/policy')

export const knownPath = (name: RowName): string => (name === BRAND ? SETTINGS : `${SETTINGS}/${name}`)

const keyOf = (name: RowName): StorageKey => systemKey(...(name.split('/') as [string, string]))

export const knownTitle = (t: Translate, name: RowName): string => labelOf(t, keyOf(name).dataId) ?? name

const isObject = (name: RowName): boolean => fieldsOf({ schema: rows[name] }).length > 0

/** A row that is one value is edited as an object with one field, named after the row. */
const schemaOf = (name: RowName): Schema =>
  isObject(name) ? rows[name] : z.object({ [keyOf(name).dataId]: rows[name] })

const formFields = (name: RowName): RowField[] => fieldsOf({ schema: schemaOf(name) })

/** What the form begins with. A corrupt row has nothing, so that its form can fix it. */
export async function readKnown({ ctx }: Visit, name: RowName): Promise<Fields> {
  const text = withoutBom((await readSetting(ctx, keyOf(name))) ?? '')
  return isObject(name) ? (fieldsIn(text) ?? {}) : { [keyOf(name).dataId]: readJson(text) }
}

export function KnownFields({ name, stored }: { name: RowName; stored: Fields }): Child {
  return formFields(name).map((field) =>
    field.name === 'color' ? (
      <RowControl field={field} stored={stored.color ?? DEFAULT_COLOR} type="color" />
    ) : (
      <RowControl field={field} stored={stored[field.name]} />
    ),
  )
}

/** A field that was left empty takes its default. Those that the form does not have are kept. */
export async function saveKnown(visit: Visit, name: RowName, stored: Fields): Promise<Response> {
  const key = keyOf(name)
  const row = { ...stored, ...readRow(formFields(name), visit.form, stored) }
  const checked = parse(schemaOf(name), row) as Fields
  await writeJson(visit.ctx, key, isObject(name) ? row : checked[key.dataId])
  return redirect(visit, SETTINGS, 'saved')
}

function Caution({ name }: { name: RowName }): Child {
  const { ctx, t } = useView()
  if (name === 'console/under_path') return <p class="message caution">{t('setting.underPath')}</p>
  const lacksMail = name === 'auth/messages' && !canSend(ctx, 'email')
  return lacksMail && <p class="message caution">{t('setting.noMail', { variable: <code>EMAIL_PROVIDER</code> })}</p>
}

export async function editKnown(visit: Visit, name: RowName): Promise<Response> {
  const stored = await readKnown(visit, name)
  const screen = (
    <Shell title={knownTitle(visit.t, name)}>
      <Editor action={knownPath(name)} beside={<a href={SETTINGS}>{visit.t('action.cancel')}</a>}>
        <Caution name={name} />
        <KnownFields name={name} stored={stored} />
      </Editor>
    </Shell>
  )
  return submitted(visit, screen, () => saveKnown(visit, name, stored))
}
