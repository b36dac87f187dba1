import type { Child } from 'hono/jsx'
import { listSettings } from '../../core/settings/read.ts'
import type { RowName } from '../../core/settings/rows.ts'
import { SYSTEM, unlessCorrupt } from '../../core/settings/settings.ts'
import { pathOf } from '../../core/settings/storage.ts'
import { nearestKnownKey } from '../../core/settings/unknown-key.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { Section } from '../kit/lists.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import type { Visit } from '../kit/visit.ts'
import { Editor } from './inputs.tsx'
import { BRAND, KNOWN, KnownFields, knownPath, knownTitle, readKnown, saveKnown } from './known-settings.tsx'
import { Languages } from './languages.tsx'
import { rowPath, SETTINGS } from './setting.tsx'
import { Shell } from './shell.tsx'
import { Table } from './table.tsx'

/** A row that is one value shows it. */
function KnownItem({ name }: { name: RowName }): Child {
  const { t, settings } = useView()
  const value = unlessCorrupt(() => settings.get(name))
  const shown = typeof value === 'boolean' ? t(value ? 'row.yes' : 'row.no') : typeof value === 'number' && `${value}`
  return (
    <li>
      <div>
        <a href={knownPath(name)}>{knownTitle(t, name)}</a>
        {Array.isArray(value) && <small>{value.slice(0, 5).join(', ')}</small>}
      </div>
      {value === undefined ? <span class="tag error">{t('console.corrupt')}</span> : <span class="muted">{shown}</span>}
    </li>
  )
}

function UnknownKey({ path }: { path: string }): Child {
  const { t } = useView()
  const nearest = nearestKnownKey(path)
  return nearest && <p class="message caution">{t('setting.unknownKey', { path, nearest })}</p>
}

export async function settings(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const [page, system, brand] = await Promise.all([
    listSettings(ctx, {}, parse(pageQuery, query)),
    listSettings(ctx, { nameSpace: SYSTEM }, { limit: 1000 }),
    readKnown(visit, BRAND),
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
      <Editor action={SETTINGS}>
        <h2>{knownTitle(t, BRAND)}</h2>
        <div class="columns">
          <KnownFields name={BRAND} stored={brand} />
        </div>
      </Editor>
      <Section title={t('setting.more')}>
        <ul class="rows">{KNOWN.map((name) => name !== BRAND && <KnownItem name={name} />)}</ul>
      </Section>
      <Languages system={system.items} />
      <Section title={t('setting.all')} action={add}>
        <Table
          page={page}
          columns={[
            [
              t('setting.key'),
              (row) => (
                <a href={rowPath(row)} class="key">
                  {pathOf(row)}
                </a>
              ),
            ],
            [t('setting.value'), ({ dataValue }) => <code>{dataValue.replace(/(?<=^.{80}).+/su, '…')}</code>],
          ]}
        />
      </Section>
    </Shell>
  )
  return submitted(visit, screen, () => saveKnown(visit, BRAND, brand))
}
