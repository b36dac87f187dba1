import { median, percentile } from './samples.ts'

export interface Options {
  /** How many samples to take, where a full run takes `full`. */
  count(full: number): number
  /** The length of the load run. */
  minutes: number
}

/** One part of the benchmark. It gives its figures as Markdown. */
export type Part = (options: Options) => Promise<string>

export const number = (value: number, digits = 0): string =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })

/** To about three figures. */
export const figure = (value: number): string => number(value, value < 10 ? 2 : value < 100 ? 1 : 0)

export const spread = (samples: number[]): string => `${figure(median(samples))} (${figure(percentile(samples, 0.99))})`

export const atMost = (target: number, ratio: number): string[] => [
  number(ratio, 2),
  `≤ ${number(target, 2)}, ${ratio <= target ? 'met' : '**missed**'}`,
]

export const atLeast = (target: number, ratio: number): string[] => [
  number(ratio, 2),
  `≥ ${number(target, 2)}, ${ratio >= target ? 'met' : '**missed**'}`,
]

export const table = (head: string[], rows: string[][]): string =>
  [head, head.map((_, column) => (column ? '---:' : '---')), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')
