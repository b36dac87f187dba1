import { median, percentile } from './samples.ts'

export interface Options {
  /** How many samples to take, where a full run takes `full`. */
  count(full: number): number
  /** The length of the load run. */
  minutes: number
  /** Whether the docs are to be rewritten. */
  write: boolean
}

/** One part of the benchmark. It gives its figures as Markdown. */
export type Part = (options: Options) => Promise<string>

export const number = (value: number, digits = 0): string =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })

/** To about three figures. */
export const figure = (value: number): string => number(value, value < 10 ? 2 : value < 100 ? 1 : 0)

export const spread = (samples: number[]): string => `${figure(median(samples))} (${figure(percentile(samples, 0.99))})`

export const BESIDE_PEER = ['Median (p99), in ms', 'Postern', 'Better Auth', 'Ratio', 'Samples']

/** A row for two series of times, with the first one's median as a share of the second's. */
export const compared = (name: string, [first = [], second = []]: number[][]): string[] => [
  name,
  spread(first),
  spread(second),
  number(median(first) / median(second), 2),
  number(first.length),
]

export const table = (head: string[], rows: string[][]): string =>
  [head, head.map((_, column) => (column ? '---:' : '---')), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')
