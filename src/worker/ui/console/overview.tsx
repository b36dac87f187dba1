import { countLogins } from '../../core/audit/queries.ts'
import { countForeignHashes } from '../../core/users/hashes/count.ts'
import { DAY, HOUR, isoTime } from '../../platform/time.ts'
import { Section } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import type { Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Chart } from './chart.tsx'
import { EVENTS, eventTable } from './events.tsx'
import { Shell } from './shell.tsx'

export async function overview(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const isMonth = query.range === 'month'
  const counting = isMonth ? countLogins(ctx, DAY, 30) : countLogins(ctx, HOUR, 24)
  // Counting a very large log can pass the store's deadline. That is logged, and the page does without its chart.
  ctx.background(counting)
  const [counts, foreign, events] = await Promise.all([
    counting.catch(() => undefined),
    countForeignHashes(ctx),
    eventTable(visit, { limit: 5 }, { paged: false }),
  ])
  const label = (at: number): string => (isMonth ? isoTime(at).slice(5, 10) : isoTime(at).slice(11, 16))
  const [day, month] = [t('overview.day'), t('overview.month')]
  const other = (
    <a class="button small" href={isMonth ? CONSOLE : `${CONSOLE}?range=month`}>
      {isMonth ? day : month}
    </a>
  )
  return show(
    visit,
    <Shell title={t('overview.title')}>
      <Section title={isMonth ? month : day} lead={t('overview.utc')} action={other}>
        {counts ? <Chart counts={counts} label={label} /> : <p class="message caution">{t('overview.notCounted')}</p>}
      </Section>
      {foreign > 0 && (
        <Section title={t('overview.imported')}>
          <p>{t('overview.foreignHashes', { count: foreign })}</p>
        </Section>
      )}
      <Section title={t('event.latest')} action={<a href={EVENTS}>{t('event.all')}</a>}>
        {events}
      </Section>
    </Shell>,
  )
}
