import type { Translate } from '../../platform/sentences.ts'

/** A wait, such as "in 5 minutes". Rounded up, so that whoever waits that long gets in. */
export function inWords(language: string, seconds: number): string {
  const format = new Intl.RelativeTimeFormat(language)
  if (seconds < 60) return format.format(seconds, 'second')
  return seconds <= 7200
    ? format.format(Math.ceil(seconds / 60), 'minute')
    : format.format(Math.ceil(seconds / 3600), 'hour')
}

/** A custom method goes by its own name. */
export const methodLabel = (t: Translate, method: string): string =>
  new Map([
    ['password', t('field.password')],
    ['passkey', t('method.passkey')],
    ['totp', t('method.totp')],
    ['email', t('method.email')],
    ['sms', t('method.sms')],
    ['recovery', t('method.recovery')],
  ]).get(method) ?? method

// Each list runs from the particular to the general, as Edge also says "Chrome", and Chrome "Safari".
const BROWSERS = { Edge: /Edg/, Opera: /OPR/, Firefox: /Firefox|FxiOS/, Chrome: /Chrome|CriOS/, Safari: /Safari/ }
const SYSTEMS = { iOS: /iPhone|iPad/, Android: /Android/, Windows: /Windows/, macOS: /Mac OS/, Linux: /Linux|CrOS/ }

/** Enough of a user agent for its owner to know it. */
export function deviceLabel(t: Translate, userAgent: string | null): string {
  const names = [BROWSERS, SYSTEMS].flatMap(
    (known) => Object.entries(known).find(([, mark]) => mark.test(userAgent ?? ''))?.[0] ?? [],
  )
  return names.join(' · ') || userAgent?.slice(0, 40) || t('session.unknownDevice')
}
