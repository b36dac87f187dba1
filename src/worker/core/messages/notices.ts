import type { Context } from '../../platform/context.ts'
import type { Account } from '../users/table.ts'
import { canSend, deliver } from './deliver.ts'
import type { Contact } from './message.ts'
import { type Notice, noticeMessage } from './texts.ts'

function contactOf(ctx: Context, { email, phone, domain }: Account): Contact | undefined {
  if (email && canSend(ctx, 'email')) return { channel: 'email', to: email, domain }
  return phone && canSend(ctx, 'sms') ? { channel: 'sms', to: phone, domain } : undefined
}

/** Tells the owner of a change. Pass the account as it was, so that a replaced contact is the one that hears. */
export function notify(ctx: Context, account: Account, notice: Notice): void {
  const contact = contactOf(ctx, account)
  if (!contact) return
  ctx.background(noticeMessage(ctx, contact, notice, account.locale).then((message) => deliver(ctx, 'notice', message)))
}
