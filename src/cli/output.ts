import type { Command } from 'commander'

/** Makes users' text safe for a terminal: control and direction characters are shown as escapes, not obeyed. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  })
}

/** The same, for text whose line breaks are ours. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n')
}

export function warn(message: string): void {
  console.error(printableLines(message))
}

/** Prints a command's result: `value` under `--json`, and otherwise `text`. */
export function report(command: Command, value: unknown, text: string): void {
  console.log(printableLines(command.optsWithGlobals().json ? JSON.stringify(value, null, 2) : text))
}

/** Aligned columns under a heading. */
export function table<Row extends object>(rows: Row[], columns: (keyof Row & string)[]): string {
  if (rows.length === 0) return 'None.'
  return align([columns, ...rows.map((row) => columns.map((column) => cell(row[column])))])
}

/** One field a line. */
export function fields(record: object): string {
  return align(Object.entries(record).map(([name, value]) => [name, cell(value)]))
}

export function align(lines: string[][]): string {
  const widths: number[] = []
  for (const line of lines) {
    for (const [i, text] of line.entries()) widths[i] = Math.max(widths[i] ?? 0, text.length)
  }
  const pad = (text: string, i: number): string => text.padEnd(widths[i] ?? 0)
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n')
}

function cell(value: unknown): string {
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return printable(value.join(', ')) || '-'
  if (value === null || value === undefined) return '-'
  return printable(typeof value === 'object' ? JSON.stringify(value) : String(value))
}
