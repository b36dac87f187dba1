import type { Context } from '../../platform/context.ts'
import type { Key } from '../../platform/locales/en.ts'
import type { Translate } from '../../platform/sentences.ts'
import { settingsOf } from '../settings/settings.ts'
import { wordsFor } from '../settings/words.ts'
import type { Contact, Message } from './message.ts'

type Under<Prefix extends string, K = Key> = K extends `${Prefix}.${infer Name}` ? Name : never

export type CodeUse = Under<'message.code'>
export type Notice = Under<'message.notice'>

const oneLine = (text: string): string => text.replace(/\s+/g, ' ')

async function wording(ctx: Context, languages: string[]): Promise<{ t: Translate; service: string }> {
  const settings = await settingsOf(ctx)
  const { t } = await wordsFor(languages, settings)
  return { t, service: oneLine(settings.get('console/consoleConfig').stageName) }
}

export async function codeMessage(ctx: Context, contact: Contact, use: CodeUse, code: string): Promise<Message> {
  const { t, service } = await wording(ctx, ctx.languages)
  // WebOTP: a browser offers to fill in the code if this is the very last line.
  const lastLine = contact.channel === 'sms' ? `\n\n@${new URL(ctx.config.ISSUER).hostname} #${code}` : ''
  const subject = oneLine(t('message.codeSubject', { service }))
  return { ...contact, subject, text: t(`message.code.${use}`, { code, service }) + lastLine, code }
}

/** In the account's own language, as whoever made the change may not be its owner. */
export async function noticeMessage(
  ctx: Context,
  contact: Contact,
  notice: Notice,
  locale: string | null,
): Promise<Message> {
  const { t, service } = await wording(ctx, locale ? [locale, ...ctx.languages] : ctx.languages)
  const subject = oneLine(t('message.noticeSubject', { service }))
  return { ...contact, subject, text: t(`message.notice.${notice}`, { service }) }
}
