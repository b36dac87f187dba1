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
        {counts ? (
          <Chart counts={counts} label={label} />
        ) : (
          <p class="message caution">{t('The logins could not be counted in time.', '未能及时完成登录统计。')}</p>
        )}
      </Section>
      {foreign > 0 && (
        <Section title={t('Imported passwords', '导入的密码')}>
          <p>
            {t(
              `Accounts that still have another product's hash: ${foreign}. Each changes to bcrypt at its next login.`,
              `仍在使用其他产品密码哈希的账号：${foreign} 个。它们会在下次登录时改用 bcrypt。`,
            )}
          </p>
        </Section>
      )}
      <Section title={t('Latest events', '最新事件')} action={<a href={EVENTS}>{t('All events', '全部事件')}</a>}>
        {events}
      </Section>
    </Shell>,
  )
}
