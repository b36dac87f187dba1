import { isUnclaimed } from '../../core/users/account.ts'
import type { Account } from '../../core/users/table.ts'
import { findUnlessLocked } from '../../login/lookup.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { issueTicket, openTicket, type Ticket } from '../../platform/tickets.ts'
import { DAY } from '../../platform/time.ts'

export const INVITATION_PAGE = '/ui/invitation'
export const INVITATION_MS = 7 * DAY

/** No store holds it. Its use, a newer one and a changed email each raise the credential version, and so void it. */
export interface Invitation extends Ticket {
  userId: string
  version: number
  clientId?: string
  /** Only in the link that was mailed, and never in the one that the administrator sees. */
  mailed?: true
}

/** An invitation that still holds, and its account. */
export interface Invited {
  invitation: Invitation
  account: Account
}

/** The token is in the query, which neither the log nor a `Referer` of our pages carries. */
export async function invitationUrl(
  ctx: Context,
  { id: userId, version }: Account,
  more: Pick<Invitation, 'clientId' | 'mailed'>,
): Promise<string> {
  const token = await issueTicket(ctx, 'invitation', { userId, version, ...more }, ctx.now() + INVITATION_MS)
  return `${ctx.config.ISSUER}${INVITATION_PAGE}?token=${token}`
}

export const holds = ({ version }: Invitation, account: Account): boolean =>
  account.enabled && account.version === version && isUnclaimed(account)

/** Reads, and spends nothing. */
export async function openInvitation(ctx: Context, token: string): Promise<Invited> {
  const invitation = await openTicket<Invitation>(ctx, 'invitation', token)
  const account = await findUnlessLocked(ctx, invitation && { id: invitation.userId })
  if (invitation && account && holds(invitation, account)) return { invitation, account }
  throw new ApiError('conflict', { sentence: say('error.invitationVoid') })
}
