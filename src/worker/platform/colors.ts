type Rgb = number[]

export const DEFAULT_COLOR = '#1f6f5c'

/** Of each scheme's backgrounds, the one on which text is hardest to read. */
const BACKGROUNDS = { light: '#eceef1', dark: '#262a31' }

/** WCAG 2 asks for 4.5. */
const READABLE = 4.6

const toRgb = (hex: string): Rgb => [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16))

function luminance(color: Rgb): number {
  const [r = 0, g = 0, b = 0] = color
    .map((value) => value / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4))
  return 0.2126 * r + 0.7152 * g + 0.0722 * b
}

function contrast(a: Rgb, b: Rgb): number {
  const ratio = (luminance(a) + 0.05) / (luminance(b) + 0.05)
  return Math.max(ratio, 1 / ratio)
}

/** The colour, moved towards black or white no further than it takes to be read on the background. */
function readableOn(background: string, color: Rgb, end: 0 | 255): string {
  const shades = Array.from({ length: 21 }, (_, i) =>
    color.map((value) => Math.round(value + ((end - value) * i) / 20)),
  )
  return `rgb(${shades.find((shade) => contrast(shade, toRgb(background)) >= READABLE)})`
}

/** White or black, whichever is easier to read on this colour. */
export const textOn = (hex: string): string =>
  contrast(toRgb(hex), [255, 255, 255]) >= contrast(toRgb(hex), [0, 0, 0]) ? '#fff' : '#000'

/** The operator's colour for buttons, with the text to put on it, and its shades for links. */
export function brandStyle(hex = DEFAULT_COLOR): string {
  const color = toRgb(hex)
  const [light, dark] = [readableOn(BACKGROUNDS.light, color, 0), readableOn(BACKGROUNDS.dark, color, 255)]
  return `:root{--brand:${hex};--on-brand:${textOn(hex)};--accent-on-light:${light};--accent-on-dark:${dark}}`
}
