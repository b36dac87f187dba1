import type { Child } from 'hono/jsx'
import { listSettings } from '../../core/settings/read.ts'
import { SYSTEM } from '../../core/settings/settings.ts'
import { pathOf } from '../../core/settings/storage.ts'
import { nearestKnownKey } from '../../core/settings/unknown-key.ts'
import { DEFAULT_COLOR } from '../../platform/colors.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { Field } from '../kit/controls.tsx'
import { Section } from '../kit/lists.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { Editor } from './inputs.tsx'
import { rowPath, SETTINGS } from './setting.tsx'
import { Shell } from './shell.tsx'
import { readFieldsOf, systemKey, writeJson } from './system-rows.ts'
import { Table } from './table.tsx'

const BRAND = systemKey('console', 'consoleConfig')

function BrandForm(): Child {
  const { t, brand } = useView()
  const idle = t('brand.idleLimit')
  return (
    <Editor action={SETTINGS}>
      <h2>{t('brand.title')}</h2>
      <div class="columns">
        <Field name="stageName" label={t('brand.name')} value={brand.stageName} />
        <Field name="logo" type="url" label={t('brand.logo')} value={brand.logo} required={false} />
        <Field
          name="color"
          type="color"
          label={t('brand.color')}
          value={brand.color ?? DEFAULT_COLOR}
          required={false}
        />
        <Field name="overTime" type="number" min={0} step="any" label={idle} value={brand.overTime} />
      </div>
    </Editor>
  )
}

function UnknownKey({ path }: { path: string }): Child {
  const { t } = useView()
  const nearest = nearestKnownKey(path)
  return nearest && <p class="message caution">{t('setting.unknownKey', { path, nearest })}</p>
}

export async function settings(visit: Visit): Promise<Response> {
  const { ctx, t, form, query } = visit
  const [page, system] = await Promise.all([
    listSettings(ctx, {}, parse(pageQuery, query)),
    listSettings(ctx, { nameSpace: SYSTEM }, { limit: 1000 }),
  ])
  const add = (
    <a class="button small" href={rowPath()}>
      {t('setting.new')}
    </a>
  )
  const screen = (
    <Shell title={t('setting.title')}>
      {system.items.map((row) => (
        <UnknownKey path={pathOf(row)} />
      ))}
      <BrandForm />
      <Section title={t('setting.all')} action={add}>
        <Table
          page={page}
          columns={[
            [t('setting.key'), (row) => <a href={rowPath(row)}>{pathOf(row)}</a>],
            [t('setting.value'), ({ dataValue }) => <code>{dataValue.replace(/(?<=^.{80}).+/su, '…')}</code>],
          ]}
        />
      </Section>
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const { stageName = '', logo, color } = form
    const changes = { stageName, logo, color, overTime: Number(form.overTime) }
    await writeJson(ctx, BRAND, { ...(await readFieldsOf(ctx, BRAND)), ...changes })
    return redirect(visit, SETTINGS, 'saved')
  })
}
