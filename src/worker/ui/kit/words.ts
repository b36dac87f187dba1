import type { Language } from '../../platform/sentences.ts'
import type { Translate } from './visit.ts'

export const localeOf = (language: Language): string => (language === 'zh' ? 'zh-CN' : 'en')

/** A wait, such as "in 5 minutes". Rounded up, so that whoever waits that long gets in. */
export function inWords(language: Language, seconds: number): string {
  const format = new Intl.RelativeTimeFormat(localeOf(language))
  if (seconds < 60) return format.format(seconds, 'second')
  return seconds <= 7200
    ? format.format(Math.ceil(seconds / 60), 'minute')
    : format.format(Math.ceil(seconds / 3600), 'hour')
}

/** A custom method goes by its own name. */
export const methodLabel = (t: Translate, method: string): string =>
  new Map([
    ['password', t('Password', '密码')],
    ['passkey', t('Passkey', '通行密钥')],
    ['totp', t('Authenticator app', '身份验证器')],
    ['sms', t('Text message', '短信验证码')],
    ['recovery', t('Recovery code', '恢复码')],
  ]).get(method) ?? method

// Each list runs from the particular to the general, as Edge also says "Chrome", and Chrome "Safari".
const BROWSERS = { Edge: /Edg/, Opera: /OPR/, Firefox: /Firefox|FxiOS/, Chrome: /Chrome|CriOS/, Safari: /Safari/ }
const SYSTEMS = { iOS: /iPhone|iPad/, Android: /Android/, Windows: /Windows/, macOS: /Mac OS/, Linux: /Linux|CrOS/ }

/** Enough of a user agent for its owner to know it. */
export function deviceLabel(t: Translate, userAgent: string | null): string {
  const names = [BROWSERS, SYSTEMS].flatMap(
    (known) => Object.entries(known).find(([, mark]) => mark.test(userAgent ?? ''))?.[0] ?? [],
  )
  return names.join(' · ') || userAgent?.slice(0, 40) || t('Unknown device', '未知设备')
}
