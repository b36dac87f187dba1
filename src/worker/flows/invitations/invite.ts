import { and, eq, not } from 'drizzle-orm'
import * as z from 'zod'
import { listEvents } from '../../core/audit/queries.ts'
import { record } from '../../core/audit/record.ts'
import { canSend, deliver } from '../../core/messages/deliver.ts'
import { mailboxOf } from '../../core/messages/message.ts'
import { compose } from '../../core/messages/texts.ts'
import { sessions } from '../../core/sessions/table.ts'
import { unconfirmed } from '../../core/sessions/unconfirmed.ts'
import { findClient } from '../../core/settings/clients.ts'
import { isUnclaimed, raiseVersion } from '../../core/users/account.ts'
import { updateAccount } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { SECOND } from '../../platform/time.ts'
import { INVITATION_MS, invitationUrl } from './ticket.ts'

export const invitationRequest = z.strictObject({
  client_id: z.string().min(1).max(255).optional().describe('The client to whose home_uri it leads at the end'),
})

export const invitationReply = z.object({
  url: z.string().describe('To hand over yourself. Unlike the mailed link, it does not verify the email'),
  expires_in: z.int(),
  mailed: z.boolean(),
})

export type InvitationReply = z.output<typeof invitationReply>

/** A login by a factor that needs no challenge leaves no mark on the row once that factor is removed. */
async function hasLeftTraces(ctx: Context, { id, createdAt }: Account): Promise<boolean> {
  const [logins, held] = await Promise.all([
    listEvents(ctx, { user: id, type: 'login.succeeded', since: createdAt, limit: 1 }),
    ctx.db
      .select({ at: sessions.authTime })
      .from(sessions)
      .where(and(eq(sessions.userId, id), not(unconfirmed)))
      .limit(100),
  ])
  // Earlier ones were of a deleted account that had the same id.
  return logins.items.length > 0 || held.some(({ at }) => at >= createdAt)
}

export const isInvitable = async (ctx: Context, account: Account): Promise<boolean> =>
  account.enabled && isUnclaimed(account) && !(await hasLeftTraces(ctx, account))

/** False if it did not go out. The reason is logged, and the administrator still has a link to hand over. */
async function mail(ctx: Context, account: Account, clientId: string | undefined): Promise<boolean> {
  const contact = mailboxOf(account)
  if (!contact || !canSend(ctx, 'email')) return false
  const url = await invitationUrl(ctx, account, { clientId, mailed: true })
  const sending = compose(ctx, contact, account.locale, (t, service) => ({
    subject: t('message.invitationSubject', { service }),
    text: t('message.invitation', { service, name: account.name }),
    link: { label: t('message.invitationLink'), url },
  })).then((message) => deliver(ctx, 'invitation', message))
  ctx.background(sending)
  return sending.then(
    () => true,
    () => false,
  )
}

/** Voids any earlier invitation. */
export async function invite(
  ctx: Context,
  found: Account,
  { client_id: clientId }: z.output<typeof invitationRequest>,
): Promise<InvitationReply> {
  if (clientId && !(await findClient(ctx, clientId))) throw invalidField('client_id', 'is not registered')
  const account = await updateAccount(ctx, found, async (current) =>
    (await isInvitable(ctx, current)) ? raiseVersion(current) : undefined,
  )
  if (!account) throw new ApiError('conflict', { sentence: say('error.notInvitable') })
  const mailed = await mail(ctx, account, clientId)
  record(ctx, 'invitation.created', account.id, { client: clientId, mailed })
  return { url: await invitationUrl(ctx, account, { clientId }), expires_in: INVITATION_MS / SECOND, mailed }
}
