import { parseAccept } from 'hono/utils/accept'
import { clientAddress } from '../../core/lockout/address.ts'
import type { Caller } from '../../platform/context.ts'
import { englishOrChinese } from '../../platform/languages.ts'

const acceptedLanguages = ({ headers }: Request): string[] =>
  parseAccept(headers.get('accept-language')?.slice(0, 256) ?? '').flatMap(({ type, q }) => (q > 0 ? type : []))

export function callerOf(request: Request): Caller {
  const country = (request as { cf?: { country?: string } }).cf?.country
  const languages = acceptedLanguages(request)
  return {
    requestId: crypto.randomUUID(),
    languages,
    language: englishOrChinese(languages),
    ...clientAddress(request.headers),
    country: country?.slice(0, 2),
    userAgent: request.headers.get('user-agent')?.slice(0, 255).toWellFormed(),
  }
}
