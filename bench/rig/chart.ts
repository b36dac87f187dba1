import { figure, number } from './report.ts'
import { median } from './samples.ts'

export interface Comparison {
  name: string
  ours: number[]
  theirs: number[]
  /** Our median as a share of theirs. */
  ratio: number
}

const [WIDTH, MARGIN, TOP, ROW, BAR] = [720, 24, 76, 76, 18]

/** Leaves room for a label after the longest bar. */
const LONGEST = WIDTH - 2 * MARGIN - 140

// It paints its own background, as the page's theme need not be the system's.
const STYLE = `
  svg { --paper: #fff; --ink: #1f2328; --ours: #1f7a63; --theirs: #afb8c1; font: 14px system-ui, sans-serif }
  @media (prefers-color-scheme: dark) { svg { --paper: #0d1117; --ink: #e6edf3; --ours: #3fb997; --theirs: #565f6a } }
  text { fill: var(--ink) }
  .strong { font-weight: 600 }
  .paper { fill: var(--paper) }
  .ours { fill: var(--ours) }
  .theirs { fill: var(--theirs) }`

const label = (x: number, y: number, text: string, kind = 'plain'): string =>
  `<text class="${kind}" x="${Math.round(x)}" y="${y}">${text}</text>`

const bar = (kind: string, x: number, y: number, width: number, text: string): string =>
  `<rect class="${kind}" x="${x}" y="${y}" width="${Math.round(width)}" height="${BAR}" rx="3"/>${label(x + width + 8, y + 14, text)}`

/** A pair of bars for each comparison, all scaled so that the peer's have one length. */
export function drawChart(comparisons: Comparison[]): string {
  const title = 'Median time beside Better Auth. Shorter is better.'
  const unit = LONGEST / Math.max(1, ...comparisons.map(({ ratio }) => ratio))
  const height = TOP + comparisons.length * ROW + 8
  const rows = comparisons.flatMap(({ name, ours, theirs, ratio }, index) => {
    const y = TOP + index * ROW
    return [
      label(MARGIN, y, name, 'strong'),
      bar('ours', MARGIN, y + 9, ratio * unit, `${figure(median(ours))} ms (${number(ratio, 2)}×)`),
      bar('theirs', MARGIN, y + 12 + BAR, unit, `${figure(median(theirs))} ms`),
    ]
  })
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img">`,
    `<title>${title}</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="paper" width="${WIDTH}" height="${height}" rx="8"/>`,
    label(MARGIN, 36, title),
    bar('ours', WIDTH - 250, 22, BAR, 'Postern'),
    bar('theirs', WIDTH - 145, 22, BAR, 'Better Auth'),
    ...rows,
    '</svg>\n',
  ].join('\n')
}
