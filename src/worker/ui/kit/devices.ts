import type { Grant } from '../../core/sessions/start.ts'
import type { Browser } from '../../login/conclude.ts'
import { SECOND } from '../../platform/time.ts'
import { readCookie, writeCookie } from './cookies.ts'
import type { Visit } from './visit.ts'

/** Bounds the cookie of a browser that many people share. */
const MAX_ENTRIES = 10

interface Entry {
  secret: string
  expiresAt: number
}

/** One cookie holds a secret for each account, the latest first. Its times only tell when an entry can be dropped. */
function entriesIn({ c }: Visit): Entry[] {
  const found = [...(readCookie(c, 'devices') ?? '').matchAll(/([\w-]{32})\.(\d{1,15})/g)].slice(0, MAX_ENTRIES)
  return found.map(([, secret = '', expiresAt]) => ({ secret, expiresAt: Number(expiresAt) }))
}

/** A login that confirms a change, or that will link a waiting identity, must pass every factor. */
export const thisBrowser = (visit: Visit): Browser => ({
  secrets: entriesIn(visit).map(({ secret }) => secret),
  maySpare: !visit.form.confirm && !readCookie(visit.c, 'link'),
  remember: Boolean(visit.form.remember),
})

/** Adds the device that a login has remembered to the cookie, in place of the one that it replaces. */
export function keepDevice(visit: Visit, { device }: Grant): void {
  if (!device) return
  const now = visit.ctx.now()
  const others = entriesIn(visit).filter(
    ({ secret, expiresAt }) => expiresAt > now && !device.replaces.includes(secret),
  )
  const entries = [device, ...others].slice(0, MAX_ENTRIES)
  const seconds = Math.ceil((Math.max(...entries.map(({ expiresAt }) => expiresAt)) - now) / SECOND)
  writeCookie(visit.c, 'devices', entries.map(({ secret, expiresAt }) => `${secret}.${expiresAt}`).join('~'), seconds)
}
