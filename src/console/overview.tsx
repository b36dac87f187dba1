import { countLogins } from '../audit/queries.ts'
import { Section } from '../pages/frame/lists.tsx'
import { show } from '../pages/frame/page.tsx'
import type { Visit } from '../pages/frame/visit.ts'
import { DAY, HOUR, isoTime } from '../platform/time.ts'
import { CONSOLE } from './access.tsx'
import { Chart } from './chart.tsx'
import { EVENTS, eventTable } from './events.tsx'
import { Shell } from './shell.tsx'

export async function overview(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const isMonth = query.range === 'month'
  const [counts, events] = await Promise.all([
    isMonth ? countLogins(ctx, DAY, 30) : countLogins(ctx, HOUR, 24),
    eventTable(visit, { limit: 5 }, { paged: false }),
  ])
  const label = (at: number): string => (isMonth ? isoTime(at).slice(5, 10) : isoTime(at).slice(11, 16))
  const [day, month] = [t('Last 24 hours', '最近 24 小时'), t('Last 30 days', '最近 30 天')]
  const other = (
    <a class="button small" href={isMonth ? CONSOLE : `${CONSOLE}?range=month`}>
      {isMonth ? day : month}
    </a>
  )
  return show(
    visit,
    <Shell title={t('Overview', '概览')}>
      <Section title={isMonth ? month : day} lead={t('Times are in UTC.', '时间均为 UTC。')} action={other}>
        <Chart counts={counts} label={label} />
      </Section>
      <Section title={t('Latest events', '最新事件')} action={<a href={EVENTS}>{t('All events', '全部事件')}</a>}>
        {events}
      </Section>
    </Shell>,
  )
}
