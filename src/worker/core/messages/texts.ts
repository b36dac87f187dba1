import type { Context } from '../../platform/context.ts'
import type { Key } from '../../platform/locales/en.ts'
import type { Translate } from '../../platform/sentences.ts'
import { brandOf } from '../settings/brand.ts'
import { settingsOf } from '../settings/settings.ts'
import { wordsFor } from '../settings/words.ts'
import type { Contact, Content, Message } from './message.ts'

type Under<Prefix extends string, K = Key> = K extends `${Prefix}.${infer Name}` ? Name : never

export type CodeUse = Under<'message.code'>
export type Notice = Under<'message.notice'>

const oneLine = (text: string): string => text.replace(/\s+/g, ' ')

/** A message in the reader's `locale`, or else in the request's language. A mail gets its HTML too. */
export async function compose(
  ctx: Context,
  contact: Contact,
  locale: string | null,
  write: (t: Translate, service: string) => Content,
): Promise<Message> {
  const brand = await brandOf(ctx, contact.domain)
  const { t, language } = await wordsFor(locale ? [locale, ...ctx.languages] : ctx.languages, await settingsOf(ctx))
  const content = write(t, oneLine(brand.name))
  const { subject, text, code, link } = content
  const message = { ...contact, subject: oneLine(subject), text: link ? `${text}\n\n${link.url}` : text, code }
  if (contact.channel === 'sms') return message
  const { mailHtml } = await import('./html.ts')
  return { ...message, html: await mailHtml(brand, language, content) }
}

export function codeMessage(ctx: Context, contact: Contact, use: CodeUse, code: string): Promise<Message> {
  // WebOTP: a browser offers to fill in the code if this is the very last line.
  const lastLine = contact.channel === 'sms' ? `\n\n@${new URL(ctx.config.ISSUER).hostname} #${code}` : ''
  return compose(ctx, contact, null, (t, service) => ({
    subject: t('message.codeSubject', { service }),
    text: t(`message.code.${use}`, { code, service }) + lastLine,
    code,
  }))
}

/** In the account's own language, as whoever made the change may not be its owner. */
export const noticeMessage = (
  ctx: Context,
  contact: Contact,
  notice: Notice,
  locale: string | null,
): Promise<Message> =>
  compose(ctx, contact, locale, (t, service) => ({
    subject: t('message.noticeSubject', { service }),
    text: t(`message.notice.${notice}`, { service }),
  }))
