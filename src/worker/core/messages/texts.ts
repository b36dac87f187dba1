import type { Context } from '../../platform/context.ts'
import { sentence } from '../../platform/sentences.ts'
import { settingsOf } from '../settings/settings.ts'
import type { Contact, Message } from './message.ts'

const uses = {
  login: sentence('log in', '登录'),
  confirm: sentence('confirm this contact', '确认联系方式'),
  signup: sentence('sign up', '注册账号'),
  reset: sentence('reset your password', '重置密码'),
}

const changes = {
  password: sentence('Your password was changed.', '您的密码已更改。'),
  email: sentence('Your email address was changed.', '您的邮箱已更改。'),
  phone: sentence('Your phone number was changed.', '您的手机号已更改。'),
  factorAdded: sentence('A way to log in was added to your account.', '您的账号新增了一种验证方式。'),
  factorRemoved: sentence('A way to log in was removed from your account.', '您的账号移除了一种验证方式。'),
  recoveryCodes: sentence('Your recovery codes were replaced.', '您的恢复码已重新生成。'),
  deleted: sentence('Your account was deleted.', '您的账号已删除。'),
}

export type CodeUse = keyof typeof uses
export type Notice = keyof typeof changes

const titleOf = async (ctx: Context): Promise<string> =>
  (await settingsOf(ctx)).get('console/consoleConfig').stageName.replace(/\s+/g, ' ')

export async function codeMessage(ctx: Context, contact: Contact, use: CodeUse, code: string): Promise<Message> {
  const title = await titleOf(ctx)
  const text = sentence(
    `${code} is your ${title} code to ${uses[use].en}. It lasts 5 minutes. Do not share it.`,
    `【${title}】验证码 ${code}，用于${uses[use].zh}，5 分钟内有效，请勿告诉他人。`,
  )[ctx.language]
  // WebOTP: a browser offers to fill in the code if this is the very last line.
  const lastLine = contact.channel === 'sms' ? `\n\n@${new URL(ctx.config.ISSUER).hostname} #${code}` : ''
  const subject = sentence(`Your ${title} code`, `${title} 验证码`)[ctx.language]
  return { ...contact, subject, text: text + lastLine, code }
}

export async function noticeMessage(ctx: Context, contact: Contact, notice: Notice): Promise<Message> {
  const title = await titleOf(ctx)
  const text = sentence(
    `${title}: ${changes[notice].en} If this was not you, contact us at once.`,
    `【${title}】${changes[notice].zh}如非本人操作，请立即联系我们。`,
  )[ctx.language]
  const subject = sentence(`A change to your ${title} account`, `${title} 账号变更提醒`)[ctx.language]
  return { ...contact, subject, text }
}
