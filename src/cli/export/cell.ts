// A spreadsheet runs a cell that begins with one of these signs, and shows one that begins with an apostrophe as text.
// One that is set to another delimiter also starts a cell after a semicolon, a tab or a line break.
const RISKY_START = /(?<=^|[;\t\r\n])(?=[\t\r\n]| *[=+\-@＝＋－＠'"])/g
const GUARDED_START = /(?<=^|[;\t\r\n])'(?=[\t\r\n]| *[=+\-@＝＋－＠'"])/g
/** What the importer would take for a database's null, or for a whole number that gained a point. */
const MISREAD = /^(null|NULL|\\N|\d+\.0)$/

/** Writes a CSV cell that no spreadsheet will run. */
export function writeCell(text: string): string {
  const guarded = MISREAD.test(text) ? `'${text}` : text.replace(RISKY_START, "'")
  return /[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded
}

/** Takes away the apostrophes that `writeCell` adds. */
export function restoreCell(text: string): string {
  if (!text.includes("'")) return text
  return text.startsWith("'") && MISREAD.test(text.slice(1)) ? text.slice(1) : text.replace(GUARDED_START, '')
}
