import type { Child } from 'hono/jsx'
import type { LoginCount } from '../../core/audit/queries.ts'
import { useView } from '../kit/view.ts'
import { Table } from './table.tsx'

const SERIES = ['succeeded', 'failed'] as const

/** The top of the scale: a round number whose half is whole. */
function ceilingOf(highest: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, highest)))
  return ([2, 4, 6, 8].find((step) => step * power >= highest) ?? 10) * power
}

/** Bars in pairs. Lengths are percentages, so the chart takes any width and its text keeps its size. */
export function Chart({ counts, label }: { counts: LoginCount[]; label(at: number): string }): Child {
  const { t, language } = useView()
  const names = { succeeded: t('overview.logins'), failed: t('overview.failures') }
  const top = ceilingOf(Math.max(...counts.flatMap((count) => SERIES.map((series) => count[series]))))
  const across = (slots: number): string => `${((slots * 100) / counts.length).toFixed(2)}%`
  const up = (value: number): string => `${((value * 100) / top).toFixed(2)}%`
  const short = new Intl.NumberFormat('en', { notation: 'compact' })
  return (
    <>
      <dl class="totals">
        {SERIES.map((series) => (
          <div class={series}>
            <dt>{names[series]}</dt>
            <dd>{counts.reduce((sum, count) => sum + count[series], 0).toLocaleString(language)}</dd>
          </div>
        ))}
      </dl>
      <svg class="chart" role="img" aria-label={t('overview.chart')}>
        {[0, top / 2, top].map((value) => (
          <>
            <line x2="100%" y1={up(top - value)} y2={up(top - value)} />
            <text x="-8" y={up(top - value)} dy="4" text-anchor="end">
              {short.format(value)}
            </text>
          </>
        ))}
        {counts.map((count, slot) => (
          <g>
            <title>{`${label(count.at)} · ${SERIES.map((series) => `${names[series]} ${count[series]}`).join(' · ')}`}</title>
            {SERIES.map((series, i) => {
              const [x, y] = [across(slot + 0.14 + i * 0.37), up(top - count[series])]
              return <rect class={series} x={x} y={y} width={across(0.35)} height={up(count[series])} rx="1.5" />
            })}
            {(counts.length - slot) % 8 === 1 && (
              <text x={across(slot + 0.5)} y="100%" dy="20" text-anchor="middle">
                {label(count.at)}
              </text>
            )}
          </g>
        ))}
      </svg>
      <details>
        <summary>{t('overview.asTable')}</summary>
        <Table
          page={{ items: counts.toReversed(), next: null }}
          columns={[
            ['UTC', ({ at }) => label(at)],
            [names.succeeded, ({ succeeded }) => succeeded],
            [names.failed, ({ failed }) => failed],
          ]}
        />
      </details>
    </>
  )
}
