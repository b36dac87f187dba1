import type { Child } from 'hono/jsx'
import { countLogins } from '../../core/audit/queries.ts'
import { listSettings } from '../../core/settings/read.ts'
import { SYSTEM } from '../../core/settings/settings.ts'
import { type Census, takeCensus } from '../../core/users/census.ts'
import { countForeignHashes } from '../../core/users/hashes/count.ts'
import { DAY, HOUR, isoTime } from '../../platform/time.ts'
import { Section } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import type { Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Chart } from './chart.tsx'
import { EVENTS, eventTable } from './events.tsx'
import { FirstRun } from './first-run.tsx'
import { Shell } from './shell.tsx'

function Accounts({ total, sampled, withFactor }: Census): Child {
  const { t, language } = useView()
  const number = new Intl.NumberFormat(language)
  const share = new Intl.NumberFormat(language, { style: 'percent' }).format(withFactor / sampled)
  return (
    <dl class="card figures">
      <div>
        <dt>{t('user.title')}</dt>
        <dd>{total === null ? `${number.format(sampled)}+` : number.format(total)}</dd>
      </div>
      <div>
        <dt>{t('overview.withFactor')}</dt>
        <dd>{total === sampled ? `${number.format(withFactor)} (${share})` : `≈ ${share}`}</dd>
      </div>
    </dl>
  )
}

export async function overview(visit: Visit): Promise<Response> {
  const { ctx, t, language, query } = visit
  const isMonth = query.range === 'month'
  const counting = isMonth ? countLogins(ctx, DAY, 30) : countLogins(ctx, HOUR, 24)
  // Counting a very large log can pass the store's deadline. That is logged, and the page does without its chart.
  ctx.background(counting)
  const [counts, foreign, census, clients, events] = await Promise.all([
    counting.catch(() => undefined),
    countForeignHashes(ctx),
    takeCensus(ctx),
    listSettings(ctx, { nameSpace: SYSTEM, groupId: 'clients' }, { limit: 1 }),
    eventTable(visit, { limit: 5 }, { paged: false }),
  ])
  const date = new Intl.DateTimeFormat(language, { month: 'short', day: 'numeric', timeZone: 'UTC' })
  const label = (at: number): string => (isMonth ? date.format(at) : isoTime(at).slice(11, 16))
  const [day, month] = [t('overview.day'), t('overview.month')]
  const other = (
    <a class="button small" href={isMonth ? CONSOLE : `${CONSOLE}?range=month`}>
      {isMonth ? day : month}
    </a>
  )
  return show(
    visit,
    <Shell title={t('overview.title')}>
      <FirstRun hasClient={clients.items.length > 0} hasUsers={census.sampled > 1} />
      <Accounts {...census} />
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
