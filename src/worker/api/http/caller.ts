import { parseAccept } from 'hono/utils/accept'
import { clientAddress } from '../../core/lockout/address.ts'
import type { Caller } from '../../platform/context.ts'
import type { Language } from '../../platform/sentences.ts'

function languageOf({ headers }: Request): Language {
  const accepted = parseAccept(headers.get('accept-language')?.slice(0, 256) ?? '')
  const best = accepted.find(({ type, q }) => q > 0 && /^(en|zh)\b/i.test(type))
  return best?.type.toLowerCase().startsWith('zh') ? 'zh' : 'en'
}

export function callerOf(request: Request): Caller {
  const country = (request as { cf?: { country?: string } }).cf?.country
  return {
    requestId: crypto.randomUUID(),
    language: languageOf(request),
    ...clientAddress(request.headers),
    country: country?.slice(0, 2),
    userAgent: request.headers.get('user-agent')?.slice(0, 255).toWellFormed(),
  }
}
