import type { Child } from 'hono/jsx'

/** Outlines on a grid of 24, named after what they stand for. */
const outlines = new Map([
  ['door', 'M3 20h3M18 20h3M6 20V5.5L14 3v18zM14 5h4v15M11 12v1'],
  ['password', 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4M12 15v2'],
  ['passkey', 'M3 16a4.5 4.5 0 1 0 9 0 4.5 4.5 0 0 0-9 0M11 13l9-9M17 7l3 3M14 10l2 2'],
  ['totp', 'M3 12a9 9 0 1 0 18 0 9 9 0 0 0-18 0M12 7v5l3 2'],
  ['sms', 'M4 5h16v12h-9l-4 4v-4H4zM8 9.5h8M8 13h5'],
  ['recovery', 'M6 3h12v18H6zM9.5 8h5M9.5 12h5M9.5 16h3'],
  ['email', 'M3 5h18v14H3zM3 7l9 6 9-6'],
  ['phone', 'M7 3h10v18H7zM11 17.5h2'],
  ['person', 'M8 8a4 4 0 1 0 8 0 4 4 0 0 0-8 0M4.5 21a7.5 6 0 0 1 15 0'],
  ['language', 'M3 12a9 9 0 1 0 18 0 9 9 0 0 0-18 0h18M12 3c-5 5-5 13 0 18 5-5 5-13 0-18'],
  ['federated', 'M10 14a4 4 0 0 0 6 0l3-3a4 4 0 0 0-6-6l-1 1M14 10a4 4 0 0 0-6 0l-3 3a4 4 0 0 0 6 6l1-1'],
  ['eye', 'M2 12c5-9 15-9 20 0-5 9-15 9-20 0M9 12a3 3 0 1 0 6 0 3 3 0 0 0-6 0'],
  ['app', 'M4 5h16v14H4zM4 9h16'],
  ['device', 'M3 5h18v11H3zM9 20h6M12 16v4'],
])

const SHIELD = 'M12 3l8 3v6c0 4-3 7.5-8 9-5-1.5-8-5-8-9V6z'

export const Icon = ({ name }: { name: string }): Child => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={outlines.get(name) ?? SHIELD} />
  </svg>
)

/** The door on the brand's colour, for the browser's tab. */
export const favicon = (color: string): string =>
  `data:image/svg+xml,${encodeURIComponent(
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="-4 -4 32 32"><rect x="-4" y="-4" width="32" height="32" rx="7" fill="${color}"/><path d="${outlines.get('door')}" fill="none" stroke="#fff" stroke-width="2"/></svg>`,
  )}`
